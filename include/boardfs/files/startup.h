/* SPDX-License-Identifier: MIT */
/* Start-up writes and initial levels. A board that is adopted gets only those that changed. */
#ifndef BOARDFS_FILES_STARTUP_H
#define BOARDFS_FILES_STARTUP_H

#include "boardfs/files/tree_files_tree.h"
#include "boardfs/util/error.h"

/* Takes a probed board through its start. Faults go to @diag; returns whether there were none. */
bool tree_start(struct tree *tree, struct diag *diag);
/* Whether a running board would take the writes that have changed. Nothing is committed. */
bool tree_rehearse(struct tree *tree, struct diag *diag);
/* A number that changes with any start-up write or initial value. */
uint64_t startup_fingerprint(const struct board_settings *settings);

#endif
