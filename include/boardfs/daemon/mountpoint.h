/* SPDX-License-Identifier: MIT */
/* The folders that are mounted on. */
#ifndef BOARDFS_DAEMON_MOUNTPOINT_H
#define BOARDFS_DAEMON_MOUNTPOINT_H

#include <sys/types.h>

#include "boardfs/util/error_base_error.h"

enum mountpoint_state {
	MOUNTPOINT_FREE,
	MOUNTPOINT_DEAD,
	MOUNTPOINT_LIVE
};

enum mountpoint_state mountpoint_examine(const char *path);
/* Unmounts at once, even if files on it are open. */
int mountpoint_detach(const char *path, struct error *err);
/* Clears what a dead daemon left, and creates the folder as make_folders() does. */
int mountpoint_prepare(const char *path, unsigned *created, struct error *err);
/* How many entries a mount on @path would hide, counting up to 1,000. */
unsigned mountpoint_count_files(const char *path);
/* Sets or clears the folder's immutable flag. Returns 1 if that was a change, 0 or an error. */
int mountpoint_protect(const char *path, bool on);

/* Makes @path and its parents, and adds the number of new folders to @created. */
int make_folders(const char *path, mode_t mode, unsigned *created, struct error *err);
/* Removes those folders again, as far as they are empty. */
void remove_folders(const char *path, unsigned created);

#endif
