/* SPDX-License-Identifier: MIT */
/*
 * Replacing a worker that serves, for a reload or to open a board again. The successor prepares
 * while that worker serves, and finishes while it is paused. If the successor then gives up, the
 * old worker goes on and nothing has changed. If it commits, it becomes the keeper's worker.
 */
#ifndef BOARDFS_DAEMON_RELOAD_H
#define BOARDFS_DAEMON_RELOAD_H

#include "boardfs/daemon/keeper_prepare.h"

/* Takes the client's configuration as the candidate, or refuses it. */
void reload_begin(struct keeper *keeper);
/* The candidate becomes the keeper's plan, or is dropped. The client is not answered yet. */
void reload_end(struct keeper *keeper, bool accepted);
/* Takes the successor's news. */
void successor_hear(struct keeper *keeper);
/* Starts, advances or ends a successor, as the keeper's state requires. */
void successor_advance(struct keeper *keeper);

#endif
