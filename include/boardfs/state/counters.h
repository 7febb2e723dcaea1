/* SPDX-License-Identifier: MIT */
/* One counter: its mode, its count, its clock, and its total. */
#ifndef BOARDFS_STATE_COUNTERS_H
#define BOARDFS_STATE_COUNTERS_H

#include "boardfs/state/draft.h"

/* Its gate only pauses the count. In modes 2 and 3 each rise of the gate would reload it. */
#define TOTAL_MODE 4
#define TOTAL_WRAP 65536

int counter_set_mode(struct draft *draft, unsigned counter, unsigned mode);
int counter_set_bcd(struct draft *draft, unsigned counter, bool bcd);
int counter_set_preset(struct draft *draft, unsigned counter, uint32_t preset);
int counter_set_clock(struct draft *draft, unsigned counter, enum counter_clock clock);
int counter_set_gate(struct draft *draft, unsigned counter, bool cascade);
/* Counts on from *@from, or without it from the total so far. */
int total_start(struct draft *draft, unsigned counter, const uint64_t *from);
void total_stop(struct draft *draft, unsigned counter);
/* Stops the waves of the counters whose safe is stop. */
void counters_make_safe(struct draft *draft);

/* For those who have seen that the counter is theirs. A @preset of 0 leaves it waiting. */
void counter_program(struct draft *draft, unsigned counter, enum counter_use use, unsigned mode,
		     uint32_t preset);
void counter_select_clock(struct draft *draft, unsigned counter, enum counter_clock clock);
/* Stops the counter with OUT as it is, and any that only served it. */
void counter_release(struct draft *draft, unsigned counter);

#endif
