/* SPDX-License-Identifier: MIT */
/* The process that serves the mounts. */
#ifndef BOARDFS_DAEMON_H
#define BOARDFS_DAEMON_H

#include "boardfs/config.h"

struct daemon_options {
	bool cold;
	/* Called once, when every mount answers. It may move the log to syslog. */
	void (*ready)(struct log *log, void *context);
	void *context;
};

/* Runs until it is signalled or nothing is mounted. Returns whether all went well. */
bool daemon_run(const struct config *config, struct daemon_options options, struct diag *diag);

/* Ownership: locks.c. A lock ends with its process, however that ends. */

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

/*
 * helper.c: a second process for what the daemon cannot do. A daemon that calls into its own
 * mount can deadlock, and one that has dropped root cannot unmount.
 */

struct helper {
	int socket;
	pid_t pid;
};

/* Call before any mount or port is open, so that the helper holds none. */
int helper_start(struct helper *helper, const struct config *config, struct error *err);
/* Makes the kernel raise inotify on the events file of board @index. Never waits. */
void helper_touch(const struct helper *helper, unsigned index);
/* Unmounts board @index, whose session must be closed. It is done when helper_stop() returns. */
void helper_unmount(const struct helper *helper, unsigned index);
void helper_stop(struct helper *helper);

/* The process itself: process.c */

/* Closes every descriptor from 3 on, but for @keep. */
void process_close_others(int keep);
/* Points standard input, output and error at /dev/null. */
void process_silence(void);
/* Keeps only the capabilities of @mask, of the first 32. */
int process_limit_capabilities(uint32_t mask);
/* Becomes the configured user, with no capabilities and no way back. */
int process_drop_privileges(const struct config *config, struct error *err);
/* Tells systemd, if it is listening. */
void process_notify(const char *message);

#endif
