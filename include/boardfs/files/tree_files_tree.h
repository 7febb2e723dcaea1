/* SPDX-License-Identifier: MIT */
/* One board's files and folders, with their permissions. Node 0 is the root. */
#ifndef BOARDFS_FILES_TREE_FILES_TREE_H
#define BOARDFS_FILES_TREE_FILES_TREE_H

#include <sys/types.h>

#include "boardfs/files/tree_files_file.h"
#include "boardfs/sim/board.h"

#define TREE_PATH_MAX 64
#define MAX_USERS     256

struct node {
	char name[MAX_NAME + 1];
	const struct file *file; /* NULL for a folder */
	unsigned parent;
	unsigned first_child; /* 0: none */
	unsigned next_sibling;
	unsigned unit;
	unsigned index;
	struct access access;
	unsigned inode;	    /* 0 until the kernel has heard of it */
	unsigned rule_line; /* of the rule or named line that set its access; 0 for the board's own
			     */
};

/* What one user may hold open on one mount. */
struct user_limits {
	unsigned handles;
	unsigned readers;
};

struct user {
	uid_t uid;
	unsigned handles;
	unsigned readers;
	unsigned large;
	unsigned waiting;
	uint64_t used; /* for reusing the entry of the user who has been idle longest */
	char last_error[TREE_PATH_MAX + ERROR_MAX];
};

/* What the worker has got of what keeps it on time. */
struct standing {
	int priority; /* 0: normal */
	bool memory_locked;
	bool oom_protected;
};

struct tree {
	struct board *board;
	struct sim *sim; /* what stands in for the hardware, if anything */
	struct node *nodes;
	unsigned count;
	struct user_limits limits;
	struct user *users[MAX_USERS];
	uint64_t uses;
	struct log_limit refusals;
	unsigned first_sim_node; /* the rest belong to the simulator */
	pid_t keeper;		 /* for info */
	const char *config_path;
	const char *state_dir;
	unsigned restarts;
	const struct standing *standing; /* NULL outside a worker */
};

/* Each gives NULL if there is no such node. */
struct node *tree_child(const struct tree *tree, const struct node *folder, const char *name);
struct node *tree_find(const struct tree *tree, const char *path);
void tree_path(const struct tree *tree, const struct node *node, char path[static TREE_PATH_MAX]);
/* The writable file whose path is nearest to suggestion->word. */
void tree_suggest(const struct tree *tree, struct suggestion *suggestion);
struct request tree_request(struct tree *tree, const struct node *node);
/* False for a pin's folder in gpio/, and its files, while the pin is not exported. */
bool node_is_present(const struct tree *tree, const struct node *node);

/* Fails if @node needs a board that could not be opened. */
int tree_check_board(const struct tree *tree, const struct node *node, bool writes);

#endif
