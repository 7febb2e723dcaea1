// SPDX-License-Identifier: MIT
/* What the files of src/state share. */
#ifndef BOARDFS_STATE_INTERNAL_H
#define BOARDFS_STATE_INTERNAL_H

#include "boardfs/state/draft.h"

/* Divisors for a cascade of 16-bit counters. */

#define MIN_DIVISOR 2.0
#define MAX_DIVISOR 65536.0

/* Splits @total into @count divisors whose product is near it, smallest first. */
void split_divisor(double total, unsigned count, uint32_t *divisors);

/* Sets the outputs among the lines of @mask, and cancels their pulses. It checks nothing. */
void port_drive(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels);

/* Questions about the lines that rules name. */

/* Whether it is an input whose changes can be seen without delay. */
bool line_is_sensed(const struct board_state *state, const struct line_settings *line);
/* Whether the line is on, or a running pulse or blink will switch it on. */
bool line_is_claimed(const struct board_state *state, const struct line_settings *line);
/* When a line with rules last went on or off. 0 if it has never been on. */
int64_t line_since(const struct board_state *state, const struct line_settings *line);
/* Whether it is off in the state, but perhaps not yet at its pin. */
bool line_is_leaving(const struct board_state *state, const struct line_settings *line);
/* Whether the rule's requirement is met, according to the last samples. */
enum truth rule_truth(const struct board_state *state, const struct line_rule *rule);
/* Whether the rule requires an output of its own board. */
bool rule_follows_output(const struct board_state *state, const struct line_rule *rule);
/* Trips the lines whose required outputs a draft changes, and switches them off in that draft. */
void trips_follow_outputs(struct draft *draft);
/* Whether its port's safe value would switch on a line that has none of its own. */
bool line_is_on_by_port_safe(const struct board_state *state, const struct line_settings *line);

/* What a state says about a counter. */

/* -EBUSY if the counter is being used for something that its own files must not disturb. */
int counter_check_unclaimed(const struct board_state *state, unsigned counter, struct error *err);

#endif
