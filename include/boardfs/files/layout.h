/* SPDX-License-Identifier: MIT */
/* Which files and folders a board has. */
#ifndef BOARDFS_FILES_LAYOUT_H
#define BOARDFS_FILES_LAYOUT_H

#include "boardfs/files/tree_files_tree.h"

/* Follow with tree_close() always. */
int tree_open(struct tree *tree, struct board *board, struct sim *sim, struct user_limits limits);
void tree_close(struct tree *tree);

#endif
