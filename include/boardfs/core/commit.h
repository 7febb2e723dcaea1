/* SPDX-License-Identifier: MIT */
/*
 * The one door to the pins. Writes, the ends of pulses, safe values, start-up and adoption all
 * decide on a draft, and bring it here.
 */
#ifndef BOARDFS_CORE_COMMIT_H
#define BOARDFS_CORE_COMMIT_H

#include "boardfs/board/board.h"
#include "boardfs/decide/draft.h"

/* Begins a change. It ends the draft before, since they share board->next. */
struct draft board_draft(struct board *board);
/* Whether the strobed ports, which the other side fills and empties, allow a completed draft. */
int board_admit(struct board *board, const struct draft *draft);
/*
 * Checks the draft, saves it as pending, tells the driver and saves it as done. The hardware is
 * written whatever its health; what it may have missed stays pending.
 */
int board_commit(struct board *board, struct draft *draft);
/* Drafts and commits. @decide runs again if there were events to report first. */
int board_change(struct board *board, int (*decide)(struct draft *draft, const void *context),
		 const void *context);
/* Sends the levels, and the stops of counters, that are pending. */
void board_resend(struct board *board);
/* board_check(), after which a board that is back has what it missed, and the rules fresh inputs.
 */
int board_require(struct board *board);

#endif
