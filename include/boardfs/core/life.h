/* SPDX-License-Identifier: MIT */
/* A board from its opening to its close. */
#ifndef BOARDFS_CORE_LIFE_H
#define BOARDFS_CORE_LIFE_H

#include "boardfs/board/board.h"

/* Prepares a board without a bus or interrupts. Follow with board_close() always. */
int board_init(struct board *board, const struct board_settings *settings, struct loop *loop,
	       struct log *log);
/* Opens the saved state and the event log, and touches no register. */
int board_load(struct board *board, const char *path, const struct store_identity *id, bool cold);
/* Probes the board, and sees whether it can be adopted. Moves no pin. */
int board_probe(struct board *board);
/* Adopts the running board, or begins a cold start. The start-up writes come next. */
int board_begin(struct board *board);
/* Ends the start, and sets the timers going. */
int board_run(struct board *board);
/* Ends pulses and applies on_exit. */
void board_stop(struct board *board);
void board_close(struct board *board);

#endif
