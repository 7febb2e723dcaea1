/* SPDX-License-Identifier: MIT */
/* Reading the counters. */
#ifndef BOARDFS_BOARD_COUNTERS_BOARD_COUNTS_H
#define BOARDFS_BOARD_COUNTERS_BOARD_COUNTS_H

#include "boardfs/board/board_board_board.h"

/* -EIO if a kill has left the order of the count's bytes unknown. */
int counter_check_order(struct board *board, unsigned counter);
/* With the count as users mean it: the preset until that is loaded, and 65536 rather than 0. */
int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading);

/* Reads one counter so that OUT agrees with the count. Returns the instant. */
int64_t counter_look(struct board *board, unsigned counter, struct i8254_reading *reading);
/* Reads the counters of @mask at one instant, which it returns. A failure shows in the health. */
int64_t counters_snapshot(struct board *board, unsigned mask,
			  struct i8254_reading readings[static COUNTERS]);

#endif
