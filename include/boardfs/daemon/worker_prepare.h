/* SPDX-License-Identifier: MIT */
/*
 * The first half of a worker's start: all that can refuse it. It changes no pin, no timer and no
 * saved state, so a worker that gives up here has only to close its units.
 */
#ifndef BOARDFS_DAEMON_WORKER_PREPARE_H
#define BOARDFS_DAEMON_WORKER_PREPARE_H

#include "boardfs/daemon/worker_boards.h"

/* Each reports its faults, and returns whether the worker may go on. */

/* What can be done while another worker serves. */
bool prepare_new_boards(struct workshop *shop);
/* The rest, once that worker has paused or gone. */
bool prepare_running_boards(struct workshop *shop);

#endif
