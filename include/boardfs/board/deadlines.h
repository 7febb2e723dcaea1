/* SPDX-License-Identifier: MIT */
/*
 * The ends of pulses and the watchdog. They are timed here, so they come even if their writer
 * does not live to see them, and they are written whatever the board's health.
 */
#ifndef BOARDFS_BOARD_DEADLINES_H
#define BOARDFS_BOARD_DEADLINES_H

#include "boardfs/board/board_board_board.h"

/* Does what is due, in the order that it fell due. */
void deadlines_meet(struct board *board);
/* Ends every pulse, and applies the safe values if on_exit asks for them. */
void deadlines_end(struct board *board);
/* Meets every deadline now, the watchdog's too, since nobody will be left to feed it. */
void deadlines_forestall(struct board *board);

#endif
