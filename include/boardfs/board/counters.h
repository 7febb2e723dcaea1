/* SPDX-License-Identifier: MIT */
/*
 * A counter's events: the end of each period, or of a one-shot. OUT can be low for a single
 * clock, which sampling would miss, so they are read from the count.
 */
#ifndef BOARDFS_BOARD_COUNTERS_H
#define BOARDFS_BOARD_COUNTERS_H

#include "boardfs/board/board_board_board.h"

/* Starts watching afresh, from a count that has just been written if @loaded. */
void counter_events_restart(struct board *board, unsigned counter, bool loaded);
void counter_events_sample(struct board *board, unsigned counter);
/* The hardware caught an edge of OUT. */
void counter_fired(struct board *board, unsigned counter, struct irq_cause cause);

#endif
