/* SPDX-License-Identifier: MIT */
/* Ownership of mount points and ports. A lock ends with its process, however that ends. */
#ifndef BOARDFS_DAEMON_LOCKS_H
#define BOARDFS_DAEMON_LOCKS_H

#include <signal.h>
#include <sys/types.h>

#include "boardfs/config/config.h"

/*
 * On this signal a keeper makes its files in state_dir again, and an orphan (a worker whose keeper
 * has gone) closes the boards that another keeper has locked. Other processes ignore it.
 */
#define SIGNAL_CHECK_LOCKS SIGURG

/* Each takes locks of its own, since either can outlive the other. */
enum lock_role {
	LOCK_KEEPER,
	LOCK_WORKER
};

/* Whether two boards share a mount point or a port. */
bool boards_collide(const struct board_settings *a, const struct board_settings *b);
/* Creates state_dir as make_folders() does, and makes sure that no other user controls it. */
int state_dir_prepare(const char *state_dir, unsigned *created, struct error *err);

/* Paths in state_dir, which the caller frees. A board's goes by its ports or its mount point. */
char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix);
char *mount_lock_path(const char *state_dir, const char *mount);
char *file_lock_path(const char *state_dir, const char *file);

/*
 * Takes the keeper's lock in the file at @path, which stands for @what, and returns its descriptor.
 * It sets @created if the file is new.
 */
int lock_take(const char *path, const char *what, bool *created, struct error *err);
/* Whether the file of that descriptor has been deleted. */
bool lock_is_lost(int fd);
/* Replaces *@fd with the keeper's lock at @path, if that can be had. It frees @path. */
void lock_again(int *fd, char *path);
/* Each gives the other process that holds the lock, or 0. The first frees @path. */
pid_t lock_holder_at(char *path, enum lock_role role);
pid_t lock_holder(int fd, enum lock_role role);
pid_t lock_ports_holder(int fd, enum lock_role role, const struct board_settings *board);

/* The keeper's. One file serves the whole machine; *@fd starts at -1 and is kept for all boards. */
int lock_ports(int *fd, const char *state_dir, const struct board_settings *board,
	       struct error *err);
void unlock_ports(int fd, enum lock_role role, const struct board_settings *board);

/* These take the keeper's descriptors for the board's mount point and for the ports. */
int lock_for_worker(int mount, int ports, const struct board_settings *board, struct error *err);
/* Asks the orphan that holds the board to close it, and kills one that does not. */
void lock_evict_orphan(int mount, int ports, const struct board_settings *board);

#endif
