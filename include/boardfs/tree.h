/* SPDX-License-Identifier: MIT */
/* One board's files and folders, with their permissions. Node 0 is the root. */
#ifndef BOARDFS_TREE_H
#define BOARDFS_TREE_H

#include "boardfs/diag.h"
#include "boardfs/files.h"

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

struct tree {
	struct board *board;
	struct node *nodes;
	unsigned count;
	struct user_limits limits;
	struct user *users[MAX_USERS];
	uint64_t uses;
	struct log_limit refusals;
};

/* Structure: tree.c */

/* Follow with tree_close() always. */
int tree_open(struct tree *tree, struct board *board, struct user_limits limits);
void tree_close(struct tree *tree);
/* Each gives NULL if there is no such node. */
struct node *tree_child(const struct tree *tree, const struct node *folder, const char *name);
struct node *tree_find(const struct tree *tree, const char *path);
void tree_path(const struct tree *tree, const struct node *node, char path[static TREE_PATH_MAX]);
/* The writable file whose path is nearest to suggestion->word. */
void tree_suggest(const struct tree *tree, struct suggestion *suggestion);
struct request tree_request(struct tree *tree, const struct node *node);

/* Permissions: access.c */

/* Gives every node its owner, group and mode. Reports rules that match nothing or are bypassed. */
void tree_apply_access(struct tree *tree, struct diag *diag);

/* Start-up writes: startup.c */

/* Takes a probed board through its start. Faults go to @diag; returns whether there were none. */
bool tree_start(struct tree *tree, struct diag *diag);

#endif
