/* SPDX-License-Identifier: MIT */
/*
 * Lines that a rule switches off. A trip is noted in the state first, so that neither the return
 * of an input nor a kill can undo it, and it stays there until it has had its record.
 */
#ifndef BOARDFS_STATE_RULES_DECIDE_TRIPS_H
#define BOARDFS_STATE_RULES_DECIDE_TRIPS_H

#include "boardfs/state/draft.h"

/* Takes a reading of a port with required inputs. Returns whether a line has tripped. */
bool trips_see(struct board_state *state, unsigned port, uint8_t value);
/* Trips the lines whose rules do not hold at @now. Returns whether any line has tripped. */
bool trips_find(struct board_state *state, int64_t now);
/* Switches off the lines that have tripped, and ends their pulses. */
void trips_switch_off(struct draft *draft);
/* When the next max_on runs out, or NEVER. */
int64_t trips_next(const struct board_state *state);
/* Whether a line is on that may be so only while the daemon watches it. */
bool trips_are_possible(const struct board_state *state);
/* Switches off all such lines. */
void trips_abandon(struct draft *draft);

#endif
