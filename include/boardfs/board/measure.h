/* SPDX-License-Identifier: MIT */
/*
 * Frequency and pulse width, with OUT1 wired to GATE0 and CLK2. Each is a series of short looks,
 * so the rest of the board stays live.
 */
#ifndef BOARDFS_BOARD_MEASURE_H
#define BOARDFS_BOARD_MEASURE_H

#include "boardfs/board/board_board_board.h"

void measure_init(struct board *board);
/* Starts one, or joins the same kind. It is over when measure.generation moves on. */
int measure_join(struct board *board, enum measurement kind);
/* Gives up waiting. The last to leave ends the measurement. */
void measure_leave(struct board *board);
/* Puts back the clocks that a measurement switched, which may have been an earlier process's. */
void measure_return_clocks(struct board *board);

#endif
