/* SPDX-License-Identifier: MIT */
/* Starts a unit's board. One that is absent is reported, tried again, and started once it answers.
 */
#ifndef BOARDFS_DAEMON_WORKER_COMMIT_DAEMON_UNIT_START_H
#define BOARDFS_DAEMON_WORKER_COMMIT_DAEMON_UNIT_START_H

#include "boardfs/daemon/worker_boards.h"

/* Follows unit_commit(). Faults go to the workshop's diag. */
void unit_start(struct unit *unit);

#endif
