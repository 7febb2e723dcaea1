/* SPDX-License-Identifier: MIT */
/* Clock pulses: how many a span of time brings, and what they do to the counters. */
#ifndef BOARDFS_SIM_SIGNALS_SIM_CLOCKING_H
#define BOARDFS_SIM_SIGNALS_SIM_CLOCKING_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/sim/board.h"

/* How the gates behaved during the spans followed so far. */
struct duty {
	int64_t start;
	int64_t open[COUNTERS];
	bool moved[COUNTERS];
};

/* The pulses that reach @counter from now until @end, other than by a cascade. */
uint64_t sim_pulses_until(const struct sim *sim, unsigned counter, int64_t end);
/*
 * Clocks each counter with its @pulses and with the edges that cascade from them. With a @duty,
 * fast gates count by their share. Returns whether an OUT moved.
 */
bool sim_clock_counters(struct sim *sim, const uint64_t *pulses, bool timed,
			const struct duty *duty);
/* When @counter's OUT made its @nth edge since the span began; NEVER if it will not. */
int64_t sim_edge_time(const struct sim *sim, unsigned counter, bool rising, uint64_t nth);

#endif
