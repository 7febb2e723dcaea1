/* SPDX-License-Identifier: MIT */
/* 64-bit totals. The counter wraps at 65536, so it is read several times in each wrap. */
#ifndef BOARDFS_BOARD_COUNTERS_OBSERVE_TOTAL_H
#define BOARDFS_BOARD_COUNTERS_OBSERVE_TOTAL_H

#include "boardfs/board/board_board_board.h"

/* Adds a reading of a counter that wraps at 65536. @known_rate is negative if there is none. */
void tally_add(struct tally *tally, struct i8254_reading reading, int64_t time, double known_rate);
/* The count that the chip showed at the tally's latest reading. */
uint32_t tally_count(const struct tally *tally);
/* Adds what @counter has counted since @tally last saw it. */
void total_look(struct board *board, unsigned counter, struct tally *tally);
int total_read(struct board *board, unsigned counter, uint64_t *total);
/* Looks at every running total, and plans the next look. */
void totals_update(struct board *board);
/* The same after pulses that took no time, and so say nothing of the rate. */
void totals_add_burst(struct board *board);

#endif
