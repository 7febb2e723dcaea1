/* SPDX-License-Identifier: MIT */
/* The process that serves the mounts. */
#ifndef BOARDFS_DAEMON_DAEMON_H
#define BOARDFS_DAEMON_DAEMON_H

#include <signal.h>

#include "boardfs/config/config.h"

struct daemon_options {
	bool cold;
	int starter; /* gets a byte once every mount answers; -1 in the foreground */
};

/* Runs until it is signalled or nothing is mounted. Returns whether all went well. */
bool daemon_run(const struct config *config, struct daemon_options options, struct diag *diag);

#endif
