/* SPDX-License-Identifier: MIT */
/*
 * The only way to change an output. Writes, the ends of pulses, safe values, start-up and adoption
 * all decide on a draft, and bring it here.
 */
#ifndef BOARDFS_BOARD_COMMIT_H
#define BOARDFS_BOARD_COMMIT_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/draft.h"

/* Begins a change. It ends the draft before, since they share board->next. */
struct draft board_draft(struct board *board);
/* The same with a state of its own, which the caller frees. That is NULL without memory. */
struct draft board_draft_apart(struct board *board);
/* Whether the strobed ports, which the other side fills and empties, allow a completed draft. */
int board_admit(struct board *board, const struct draft *draft);
/*
 * Checks the draft, saves it as pending, tells the driver and saves it as done. The hardware is
 * written whatever its health. What it has not confirmed stays desired, and is retried.
 */
int board_commit(struct board *board, struct draft *draft);
/* Drafts and commits. @decide runs again if there were events to report first. */
int board_change(struct board *board, int (*decide)(struct draft *draft, const void *context),
		 const void *context);
/* Makes any draft of the board's state the desired state, and calls no driver. */
void board_set_desired(struct board *board, struct draft *draft);

/* Sends the directions and modes that are pending. */
int board_resend_setups(struct board *board);
/* Sends the levels and counters that are pending. */
int board_resend(struct board *board);

#endif
