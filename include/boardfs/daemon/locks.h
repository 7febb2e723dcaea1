/* SPDX-License-Identifier: MIT */
/* Ownership of mount points and ports. A lock ends with its process, however that ends. */
#ifndef BOARDFS_DAEMON_LOCKS_H
#define BOARDFS_DAEMON_LOCKS_H

#include <sys/types.h>

#include "boardfs/model/settings.h"

/* Creates state_dir, and makes sure that no other user controls it. */
int state_dir_prepare(const char *state_dir, struct error *err);
/* A board's file in state_dir: by its ports on hardware, by its mount point otherwise. Free it. */
char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix);
/* Returns the descriptor that holds the lock on the board's mount point. */
int lock_mount(const char *state_dir, const struct board_settings *board, struct error *err);
/* The process that holds it, or 0. */
pid_t lock_mount_holder(const char *state_dir, const struct board_settings *board);
/* One file serves the whole machine; *@fd starts at -1 and is kept for all boards. */
int lock_ports(int *fd, const char *state_dir, const struct board_settings *board,
	       struct error *err);
void unlock_ports(int fd, const struct board_settings *board);

#endif
