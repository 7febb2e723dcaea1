/* SPDX-License-Identifier: MIT */
/* The process that reads the mount, one snapshot for each request. */
#ifndef BOARDFS_CLI_WATCH_READ_WATCH_OBSERVER_H
#define BOARDFS_CLI_WATCH_READ_WATCH_OBSERVER_H

#include <sys/types.h>

#include "boardfs/cli/watch_read.h"

/* Takes snapshots in another process, since only a fatal signal ends a call to a hung mount. */
struct observer {
	pid_t pid;
	int fd; /* readable once the snapshot that was asked for is ready */
	bool asked;
};

/* Each returns 0 or a negative errno. */
int observer_start(struct observer *observer, const char *mount);
int observer_ask(struct observer *observer);
int observer_receive(struct observer *observer, struct snapshot *snapshot);
void observer_stop(struct observer *observer);

#endif
