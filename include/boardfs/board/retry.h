/* SPDX-License-Identifier: MIT */
/*
 * The one loop that brings the hardware to the desired state after a failure. A timer runs it,
 * quickly at first and then ten times a second, until the two agree.
 */
#ifndef BOARDFS_BOARD_RETRY_H
#define BOARDFS_BOARD_RETRY_H

#include "boardfs/board/board_board_board.h"

void retry_init(struct board *board);
/* Starts reading the outputs back from time to time, if the board is to do that. */
void retry_start(struct board *board);
/* Whether an output is still to be sent to a board that may come back. */
static inline bool retry_is_needed(const struct board *board)
{
	return board->state->health != HEALTH_RESET && parts_any(&board->state->pending) &&
	       !board->clock.setting.manual;
}

/* Makes the next attempt now. */
void board_retry(struct board *board);
/* board_check(), but a missing board first gets its next attempt, without waiting for the timer. */
int board_recheck(struct board *board);
/* The same before a request, after which the rules get fresh inputs. */
int board_require(struct board *board);

#endif
