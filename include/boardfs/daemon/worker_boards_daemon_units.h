/* SPDX-License-Identifier: MIT */
/* All the units of a worker, and the threads of their buses. */
#ifndef BOARDFS_DAEMON_WORKER_BOARDS_DAEMON_UNITS_H
#define BOARDFS_DAEMON_WORKER_BOARDS_DAEMON_UNITS_H

#include "boardfs/daemon/worker_boards.h"

/* Makes a unit for each mount, and one for each board that a reload removes. It opens no board. */
int units_list(struct workshop *shop, struct error *err);
/*
 * Has each unit's own thread do @act, and returns when all have. Slow buses do it side by side,
 * and the main loop goes on meanwhile, so no board waits for another's bus.
 */
void units_do(struct workshop *shop, void (*act)(struct unit *unit));
void unit_do(struct unit *unit, void (*act)(struct unit *unit));
/*
 * Returns, with the lock held, once no call to a bus is under way. Nothing touches a board from
 * then until units_resume().
 */
void units_pause(struct workshop *shop);
void units_resume(struct workshop *shop);

#endif
