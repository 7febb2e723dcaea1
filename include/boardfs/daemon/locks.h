/* SPDX-License-Identifier: MIT */
/* Ownership of mount points and ports. A lock ends with its process, however that ends. */
#ifndef BOARDFS_DAEMON_LOCKS_H
#define BOARDFS_DAEMON_LOCKS_H

#include <sys/types.h>

#include "boardfs/config/config.h"

/* Each takes locks of its own, since either can outlive the other. */
enum lock_role {
	LOCK_KEEPER,
	LOCK_WORKER
};

/* Whether two boards share a mount point or a port. */
bool boards_collide(const struct board_settings *a, const struct board_settings *b);
/* Creates state_dir, and makes sure that no other user controls it. */
int state_dir_prepare(const char *state_dir, struct error *err);
/* A board's file in state_dir: by its ports on hardware, by its mount point otherwise. Free it. */
char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix);
/* Returns the descriptor that holds the keeper's lock on the board's mount point. */
int lock_mount(const char *state_dir, const struct board_settings *board, struct error *err);
/* These two take that descriptor. The second ends a worker whose keeper was killed. */
int lock_mount_for_worker(int fd, const char *mount, struct error *err);
int lock_evict_worker(int fd, const char *mount, struct error *err);
/* The process that holds it, or 0. */
pid_t lock_mount_holder(const char *state_dir, const struct board_settings *board,
			enum lock_role role);
/* Only marks this process as the one that mounted @file. Returns a descriptor, or -1. */
int lock_file(const struct config *config, const char *file);
pid_t lock_file_holder(const struct config *config, const char *file);
/* One file serves the whole machine; *@fd starts at -1 and is kept for all boards. */
int lock_ports(int *fd, enum lock_role role, const char *state_dir,
	       const struct board_settings *board, struct error *err);
void unlock_ports(int fd, enum lock_role role, const struct board_settings *board);

#endif
