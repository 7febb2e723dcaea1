/* SPDX-License-Identifier: MIT */
/* Giving the hardware what a change orders. Only board_commit() calls this. */
#ifndef BOARDFS_BOARD_COMMIT_CORE_SEND_H
#define BOARDFS_BOARD_COMMIT_CORE_SEND_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/draft.h"

/*
 * Brings the hardware from @old to the board's state. A part that fails does not keep the others
 * from being sent, since they may be going safe. Returns the first error.
 */
int board_send(struct board *board, const struct board_state *old, const struct orders *orders);

#endif
