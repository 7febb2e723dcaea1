/* SPDX-License-Identifier: MIT */
/* Counters that a measurement or a capture takes for a while. */
#ifndef BOARDFS_BOARD_MEASURE_CORE_CLAIMS_H
#define BOARDFS_BOARD_MEASURE_CORE_CLAIMS_H

#include "boardfs/board/board_board_board.h"

/* Each is a change of its own. A @preset of 0 leaves the counter waiting. */
void counter_claim(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		   uint32_t preset);
void counter_give_back(struct board *board, unsigned counter);
void counter_switch_clock(struct board *board, unsigned counter, enum counter_clock clock);
/* After a restart: finishes what was pending, and frees what a reader had claimed. */
void counters_recover(struct board *board);
/* After a failed access: finishes a read of a count that it cut short. */
void counters_resync(struct board *board);

#endif
