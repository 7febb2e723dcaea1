/* SPDX-License-Identifier: MIT */
/* Who may use which file. The kernel enforces what is decided here. */
#ifndef BOARDFS_FILES_LAYOUT_FILES_ACCESS_H
#define BOARDFS_FILES_LAYOUT_FILES_ACCESS_H

#include "boardfs/files/tree_files_tree.h"
#include "boardfs/util/error.h"

/* Gives every node its owner, group and mode. Reports rules that match nothing or are bypassed. */
void tree_apply_access(struct tree *tree, struct diag *diag);

#endif
