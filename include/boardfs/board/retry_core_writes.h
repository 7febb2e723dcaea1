/* SPDX-License-Identifier: MIT */
/*
 * A user's write either reaches the hardware or is undone. The daemon's own changes, such as the
 * end of a pulse, are never undone: they stay desired until the hardware has them.
 */
#ifndef BOARDFS_BOARD_RETRY_CORE_WRITES_H
#define BOARDFS_BOARD_RETRY_CORE_WRITES_H

#include "boardfs/board/board_board_board.h"

/* Comes before a write's first commit. Until board_end_write(), further calls do nothing. */
void board_begin_write(struct board *board);
/* Confirms the commits since then, or else undoes them. Returns @rc, unless they were undone. */
int board_end_write(struct board *board, int rc);
/* After a kill: opens the write that was under way again, if there was one. */
void board_reopen_write(struct board *board);

#endif
