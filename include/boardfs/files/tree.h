/* SPDX-License-Identifier: MIT */
/* What each user has open, and the reason for their latest refusal. */
#ifndef BOARDFS_FILES_TREE_H
#define BOARDFS_FILES_TREE_H

#include <sys/types.h>

#include "boardfs/files/handle.h"

/* NULL if the table is full of users with open files. */
struct user *user_find(struct tree *tree, uid_t uid);
/* Keeps board->error for the caller's last_error, and logs it at a bounded rate. Returns @rc. */
int user_refused(struct tree *tree, const struct node *node, struct caller caller, int rc);
/* Counts an open file against its user's limits, and gives it back. */
int user_take(struct tree *tree, struct user *user, const struct file *file);
void user_give_back(struct user *user, const struct file *file);
/* Counts a file that is open already, whatever the limits are now. */
void user_count(struct user *user, const struct file *file);

#endif
