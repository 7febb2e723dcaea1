/* SPDX-License-Identifier: MIT */
/* The folders that are mounted on. */
#ifndef BOARDFS_FS_MOUNTPOINT_H
#define BOARDFS_FS_MOUNTPOINT_H

#include <sys/types.h>

#include "boardfs/base/error.h"

enum mountpoint_state {
	MOUNTPOINT_FREE,
	MOUNTPOINT_DEAD,
	MOUNTPOINT_LIVE
};

enum mountpoint_state mountpoint_examine(const char *path);
/* Unmounts at once, even if files on it are open. */
int mountpoint_detach(const char *path, struct error *err);
/* Clears what a dead daemon left, and creates the folder if it is missing. */
int mountpoint_prepare(const char *path, struct error *err);
int make_folders(const char *path, mode_t mode, struct error *err);

#endif
