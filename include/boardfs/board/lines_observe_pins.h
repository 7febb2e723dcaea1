/* SPDX-License-Identifier: MIT */
/* The steady level of single pins, for those who wait for one to change. */
#ifndef BOARDFS_BOARD_LINES_OBSERVE_PINS_H
#define BOARDFS_BOARD_LINES_OBSERVE_PINS_H

#include "boardfs/board/board_board_board.h"

/* The pins of @mask have settled at @levels. The caller saves the state. */
void pins_settled(struct board *board, unsigned port, unsigned mask, unsigned levels);
/* Takes the levels of the outputs of @ports. */
void pins_driven(struct board *board, uint64_t ports);
/* Takes up the @fresh inputs at their @live levels, and forgets those that nobody watches. */
void pins_begin(struct board *board, unsigned port, unsigned fresh, unsigned live);

#endif
