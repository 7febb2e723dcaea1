/* SPDX-License-Identifier: MIT */
/*
 * Passing time. It is cut into spans within which no gate or wired pin moves; inside a span
 * the counters are computed in bulk.
 */
#ifndef BOARDFS_SIM_SIGNALS_SIM_TIME_H
#define BOARDFS_SIM_SIGNALS_SIM_TIME_H

#include <stdint.h>

#include "boardfs/sim/board.h"

void sim_run_until(struct sim *sim, int64_t until);
/* When time alone will next move something that could interrupt; NEVER if nothing will. */
int64_t sim_next_wake(struct sim *sim);

#endif
