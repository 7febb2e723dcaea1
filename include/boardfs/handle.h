/* SPDX-License-Identifier: MIT */
/* An open file: what it has sampled, what it has half written, and whose it is. */
#ifndef BOARDFS_HANDLE_H
#define BOARDFS_HANDLE_H

#include "boardfs/analog.h"
#include "boardfs/assembly.h"
#include "boardfs/tree.h"

/* The longest write that is validated as a whole. */
#define MAX_WRITE (132 * 1024)

struct caller {
	uid_t uid;
	pid_t pid;
	bool walking; /* it opens every file that it finds, as grep -r does */
};

struct handle {
	struct tree *tree;
	const struct node *node;
	struct user *user;
	struct caller writer;

	struct text window; /* the text that ends at file offset @window_end */
	uint64_t window_end;
	bool sampled;
	bool unread; /* the last read left some of the window */
	bool pinned; /* its length has been told, so the next reads must not sample again */

	struct assembly assembly;

	bool withheld; /* from a walker, since reading would take or start something */
	bool following;
	bool measuring;
	union {
		struct {
			struct event_reader reader;
			struct event_follower follower;
		};
		struct capture_reader capture;
		unsigned generation;
	};
};

/* Each gives a negative errno on failure, and then keeps the reason for the caller's last_error. */
int handle_open(struct tree *tree, const struct node *node, bool reads, bool writes,
		struct caller caller, struct handle **result);
/* Returns the number of bytes at *@data, or -EAGAIN if the read must wait. */
int handle_read(struct handle *handle, uint64_t offset, size_t size, struct caller caller,
		const char **data);
int handle_write(struct handle *handle, const char *data, size_t size, struct caller caller);
/* Takes any length, MAX_WRITE at a time. Returns how much was taken before any refusal. */
int handle_write_long(struct handle *handle, const char *data, size_t size, struct caller caller);
void handle_close(struct handle *handle);
bool handle_ready(const struct handle *handle);
/* The file's length, for a handle that seeks to its end. On the events file that makes a follower.
 */
uint64_t handle_seek_end(struct handle *handle);
/* The length that stat shows. */
uint64_t node_size(const struct tree *tree, const struct node *node);

/* Users: users.c */

/* NULL if the table is full of users with open files. */
struct user *user_find(struct tree *tree, uid_t uid);
/* Keeps board->error for the caller's last_error, and logs it at a bounded rate. Returns @rc. */
int user_refused(struct tree *tree, const struct node *node, struct caller caller, int rc);
/* Counts an open file against its user's limits, and gives it back. */
int user_take(struct tree *tree, struct user *user, const struct file *file);
void user_give_back(struct user *user, const struct file *file);

/* Writing: write.c */

/* Applies one line as the only one of a write. */
int node_store(struct tree *tree, const struct node *node, const char *line);
/* Applies a line that was waiting for the close. */
void handle_finish_write(struct handle *handle);

#endif
