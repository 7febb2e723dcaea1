/* SPDX-License-Identifier: MIT */
/*
 * A second process for what the daemon cannot do. A daemon that calls into its own mount can
 * deadlock, and one that has dropped root cannot unmount.
 */
#ifndef BOARDFS_DAEMON_HELPER_H
#define BOARDFS_DAEMON_HELPER_H

#include <sys/types.h>

#include "boardfs/config/config.h"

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

#endif
