/* SPDX-License-Identifier: MIT */
/* Whether the board is still there, and as it was left. */
#ifndef BOARDFS_BOARD_HEALTH_H
#define BOARDFS_BOARD_HEALTH_H

#include "boardfs/board/board.h"

extern const struct choice health_names[];

/* Asks the driver, and changes nothing. */
enum health board_examine(struct board *board);
/* Makes sure that the board is still there and has not been reset; -EIO otherwise. */
int board_check(struct board *board);
/* The same, after the fact: no new check is made if there has been no access since the last. */
int board_confirm(struct board *board);

#endif
