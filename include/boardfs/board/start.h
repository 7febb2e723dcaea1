/* SPDX-License-Identifier: MIT */
/* A board from its opening to its close. */
#ifndef BOARDFS_BOARD_START_H
#define BOARDFS_BOARD_START_H

#include "boardfs/board/board_board_board.h"

/* Prepares a board without a bus or interrupts. Follow with board_close() always. */
int board_init(struct board *board, const struct board_settings *settings, struct loop *loop,
	       struct log *log);
/* Reads the saved state, and changes nothing. @was_running: under the same keeper. */
int board_load(struct board *board, const char *path, const struct store_identity *id, bool cold,
	       bool was_running);
/*
 * Makes the state this process's own, and opens the event log. With a @kept_name the log outlasts
 * this worker, and one that an earlier worker left goes on.
 */
int board_publish(struct board *board, const char *kept_name);
/* Probes the board, and sees whether it can be adopted. Moves no pin. */
int board_probe(struct board *board);
/*
 * Adopting writes registers, which could drive the outputs that a reset has dropped. So a board
 * that a new worker finds missing or reset only has its deadlines met, until it is back. Returns
 * whether that is the case. Ask again after board_begin(), in which a failure can show.
 */
bool board_hold(struct board *board);
/* Adopts the running board, or begins a cold start. The start-up writes come next. */
int board_begin(struct board *board);
/* Ends the start, and sets the timers going. */
int board_run(struct board *board);
/* All of the above, for a board that the last worker ran with the same configuration. */
void board_resume(struct board *board);
/* Keeps the timers and rules of a board whose start-up writes have failed. */
void board_run_after_failure(struct board *board);
/* Ends pulses and applies on_exit. */
void board_stop(struct board *board);
/* For a board that a reload removes: its outputs hold, but for those that had a deadline. */
void board_dismiss(struct board *board);
void board_close(struct board *board);

#endif
