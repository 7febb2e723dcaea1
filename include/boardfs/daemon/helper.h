/* SPDX-License-Identifier: MIT */
/*
 * A process for what may block: writing the log, and calling into a mount, of which it holds none.
 * It lasts as long as its keeper or a worker does.
 */
#ifndef BOARDFS_DAEMON_HELPER_H
#define BOARDFS_DAEMON_HELPER_H

#include <sys/types.h>

#include "boardfs/config/config.h"
#include "boardfs/daemon/helper_daemon_logger.h"

struct helper {
	int socket; /* -1: there is none */
	pid_t pid;
	const struct board_settings *boards;
};

/* Named lines of a configured board; or without @lines, its events file. */
struct touch {
	uint8_t board;
	uint8_t port;
	uint8_t lines;
};

/* Starts one, unless one is running for @config. Returns whether there is one. */
bool helper_provide(struct helper *helper, const struct config *config, struct logger *logger);
/* Makes the kernel raise inotify on those files. Never waits. */
void helper_touch(const struct helper *helper, struct touch touch);
/* After the last worker: waits a little for the rest of the log. */
void helper_stop(struct helper *helper);

#endif
