/* SPDX-License-Identifier: MIT */
/*
 * What is left of a write that failed. It is undone, so that it cannot take effect later, except
 * where it made an output safe.
 */
#ifndef BOARDFS_STATE_DRAFT_DECIDE_UNDO_H
#define BOARDFS_STATE_DRAFT_DECIDE_UNDO_H

#include "boardfs/state/draft.h"

/* The outputs that are at their safe values, or are off and have rules. */
uint8_t port_safe_lines(const struct board_state *state, unsigned port);
/* The named outputs that are off. */
uint8_t port_off_lines(const struct board_state *state, unsigned port);

/* For a write that was never sent. Adds to @draft the outputs that are safe in @written. */
void draft_keep_safe(struct draft *draft, const struct board_state *written);
/* For one that was sent. Goes back to @before, in which all that the write touched is pending. */
void draft_undo(struct draft *draft, const struct board_state *before);

#endif
