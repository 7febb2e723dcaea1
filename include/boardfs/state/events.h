/* SPDX-License-Identifier: MIT */
/* What raises events. */
#ifndef BOARDFS_STATE_EVENTS_H
#define BOARDFS_STATE_EVENTS_H

#include "boardfs/state/draft.h"

/* The sources that are to be on: the board's own, and the named lines by port. */
struct source_choice {
	struct source_set fixed;
	uint8_t lines[MAX_PORTS];
};

struct source_choice irq_sources(const struct board_state *state);
int irq_set_sources(struct draft *draft, const struct source_choice *choice);
/* Sets the lines that raise the port's events, and the pattern to wait for (negative: none). */
void port_set_watch(struct draft *draft, unsigned port, uint8_t watch, int match);
int port_set_slow_clock(struct draft *draft, unsigned port, bool slow);

#endif
