/* SPDX-License-Identifier: MIT */
/*
 * The process that holds the mounts, and sees to it that there is a worker to serve them. It
 * touches no board, reads no request and never calls into a mount.
 */
#ifndef BOARDFS_DAEMON_KEEPER_H
#define BOARDFS_DAEMON_KEEPER_H

#include "boardfs/daemon/keeper_prepare.h"

/* Each runs until it is signalled or nothing is mounted, and returns whether all went well. */
bool keeper_run(struct plan *plan, struct keeper_options options);
/* Goes on where the program before left off, with the reload that it was asked for. */
bool keeper_succeed(const struct succession *succession, struct keeper_options options);

#endif
