/* SPDX-License-Identifier: MIT */
/* When each line with rules went on or off, which dead_time and max_on are counted from. */
#ifndef BOARDFS_STATE_RULES_DECIDE_HISTORY_H
#define BOARDFS_STATE_RULES_DECIDE_HISTORY_H

#include "boardfs/state/draft.h"

/* Fits a saved or a fresh state to the rules that are configured now. */
void history_begin(struct board_state *state, int64_t now);
/* Notes the lines that a completed draft switches. */
void history_note(struct draft *draft);
/* Starts the dead time of the lines that have gone off in @ports, which are known to be sent. */
void history_settle(struct board_state *state, uint64_t ports, int64_t now);
/* Gives the @lines that are on in the state, but must wait for the pin of one they exclude. */
void history_waiting(const struct board_state *state, uint8_t lines[static MAX_PORTS]);

#endif
