/* SPDX-License-Identifier: MIT */
/*
 * The second half of a worker's start: it takes the boards from the worker before it, and starts
 * them. There is no way back, so a board that fails here fails alone.
 */
#ifndef BOARDFS_DAEMON_WORKER_COMMIT_H
#define BOARDFS_DAEMON_WORKER_COMMIT_H

#include "boardfs/daemon/worker_boards.h"

/* Returns whether every mount is being served. */
bool take_over(struct workshop *shop);

#endif
