/* SPDX-License-Identifier: MIT */
/*
 * The second half of a worker's start: it takes the boards from the worker before it, and starts
 * them. There is no way back, so a board that fails here fails alone.
 */
#ifndef BOARDFS_DAEMON_TAKE_OVER_H
#define BOARDFS_DAEMON_TAKE_OVER_H

#include "boardfs/daemon/unit.h"

/* Returns whether every mount is being served. */
bool take_over(struct workshop *shop);

#endif
