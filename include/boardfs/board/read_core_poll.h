/* SPDX-License-Identifier: MIT */
/* The timers that look for events. */
#ifndef BOARDFS_BOARD_READ_CORE_POLL_H
#define BOARDFS_BOARD_READ_CORE_POLL_H

#include "boardfs/board/board_board_board.h"

void poll_init(struct board *board);

#endif
