/* SPDX-License-Identifier: MIT */
/* Whether the board is still there, and as it was left. */
#ifndef BOARDFS_BOARD_BOARD_H
#define BOARDFS_BOARD_BOARD_H

#include "boardfs/board/board_board_board.h"

extern const struct choice health_names[];

/*
 * Takes what a driver's operation returned, and returns it. A failed transfer becomes -EIO, and
 * the board is missing until a retry succeeds.
 */
int board_result(struct board *board, int rc);
/* Whether to repeat an operation that returned @rc. *@repeats starts at 0. */
bool board_repeats(struct board *board, int rc, unsigned *repeats);
/* Makes the board missing, for the reason @why. */
void board_fail(struct board *board, const struct error *why);
/* Records and logs the change. */
void board_set_health(struct board *board, enum health health);
/* Starts the timer of the next retry, unless it is running. */
void board_plan_retry(struct board *board);

/* Asks the driver, and changes nothing. Returns an enum health, or the driver's error. */
int board_examine(struct board *board);
/* Makes sure that the board is still there and has not been reset; -EIO otherwise. */
int board_check(struct board *board);
/* The same, after the fact: no new check is made if there has been no access since the last. */
int board_confirm(struct board *board);

#endif
