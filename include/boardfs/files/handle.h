/* SPDX-License-Identifier: MIT */
/* An open file: what it has sampled, what it has half written, and whose it is. */
#ifndef BOARDFS_FILES_HANDLE_H
#define BOARDFS_FILES_HANDLE_H

#include <sys/types.h>

#include "boardfs/board/capture.h"
#include "boardfs/board/event_log_events_follower.h"
#include "boardfs/board/event_log_events_reader.h"
#include "boardfs/files/tree_files_tree.h"
#include "boardfs/files/write_files_assembly.h"

/* The longest write that is validated as a whole. */
#define MAX_WRITE (132 * 1024)

struct caller {
	uid_t uid;
	pid_t pid;
	bool walking;	  /* it opens every file that it finds, as grep -r does */
	uint64_t request; /* the same only when a later worker takes it up again; or 0 */
};

struct handle {
	struct tree *tree;
	const struct node *node;
	struct user *user;
	struct caller writer;
	unsigned lines; /* of the writer's request, so far */
	uint64_t edits; /* rises whenever a text may have changed */

	struct text window; /* the text that ends at file offset @window_end */
	uint64_t window_end;
	bool sampled;
	bool unread; /* the last read left some of the window */
	bool pinned; /* its length has been told, so the next reads must not sample again */

	struct assembly assembly;

	bool withheld; /* from a walker, since reading would take or start something */
	bool cut_off;  /* what it was reading ended with an earlier worker */
	bool following;
	bool measuring;
	bool measure_cut; /* it was measuring under an earlier worker */
	bool polling;	  /* for a change of its pin */
	bool revoked;	  /* its pin has been unexported */
	union {
		struct {
			struct event_reader reader;
			struct event_follower follower;
		};
		struct capture_reader capture;
		unsigned generation;
		struct {
			uint64_t changes; /* of the pin, at the last read */
			uint64_t level;
		} pin;
	};
};

/* Each gives a negative errno on failure, and then keeps the reason for the caller's last_error. */
int handle_open(struct tree *tree, const struct node *node, bool reads, bool writes,
		struct caller caller, struct handle **result);
/* Returns the number of bytes at *@data, or -EAGAIN if the read must wait. */
int handle_read(struct handle *handle, uint64_t offset, size_t size, struct caller caller,
		const char **data);
void handle_close(struct handle *handle);
bool handle_ready(const struct handle *handle);

/* The file's length, for a handle that seeks to its end. On the events file that makes a follower.
 */
uint64_t handle_seek_end(struct handle *handle);
/* The length that stat shows. */
uint64_t node_size(const struct tree *tree, const struct node *node);
/* For a file that is no stream: whether a read at @offset takes a new reading. */
static inline bool handle_samples_at(const struct handle *handle, uint64_t offset)
{
	return !handle->sampled || (!offset && !handle->pinned);
}

/* -ENODEV if the file is no longer there for this handle. */
static inline int handle_check(struct handle *handle)
{
	handle->revoked |= !node_is_present(handle->tree, handle->node);
	return handle->revoked
		       ? error_set(&handle->tree->board->error, ENODEV,
				   "the pin has been unexported; export it and open the file again")
		       : 0;
}

#endif
