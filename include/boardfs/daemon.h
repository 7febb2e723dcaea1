/* SPDX-License-Identifier: MIT */
/* The process that serves the mounts. */
#ifndef BOARDFS_DAEMON_H
#define BOARDFS_DAEMON_H

#include <signal.h>

#include "boardfs/config.h"

struct daemon_options {
	bool cold;
	int starter; /* gets a byte once every mount answers; -1 in the foreground */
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

/* logger.c: the thread that takes the log's lines to standard error or to syslog, and may block. */

struct logger {
	struct log log;
	int queue;
	pthread_t thread;
	bool started;
};

/* Lines wait from here until logger_start(). Follow with logger_close() always. */
int logger_open(struct logger *logger, struct error *err);
int logger_start(struct logger *logger, int starter, struct error *err);
/* After the lines so far, leaves the terminal for syslog and tells the starter. */
bool logger_detach(struct logger *logger);
void logger_close(struct logger *logger);

/* The process itself: process.c */

/* Closes every descriptor from 3 on, but for @keep. */
void process_close_others(int keep);
/* Points standard input, output and error at /dev/null. */
void process_silence(void);
/* Keeps only the capabilities of @mask, of the first 32. */
int process_limit_capabilities(uint32_t mask);
/* Becomes the configured user, with no capabilities and no way back. */
int process_drop_privileges(const struct config *config, struct error *err);
/*
 * Blocks every signal that would end or suspend the process and that it can catch, so that none
 * can cut a register sequence short. Returns them in @set.
 */
void process_hold_signals(sigset_t *set);
/* Tells systemd, if it is listening. Never waits. */
void process_notify(const char *message);

#endif
