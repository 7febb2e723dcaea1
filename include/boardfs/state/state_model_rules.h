/* SPDX-License-Identifier: MIT */
/* The rules on named lines, and what a state says about the lines that they name. */
#ifndef BOARDFS_STATE_STATE_MODEL_RULES_H
#define BOARDFS_STATE_STATE_MODEL_RULES_H

#include "boardfs/state/model_model_settings.h"
#include "boardfs/state/state.h"

/* The numbers are part of the saved state, as the reason why a line is switched off. */
enum rule_kind {
	RULE_EXCLUDES = 1,
	RULE_REQUIRES,
	RULE_MAX_ON
};

/* One condition for @line to be on. Two lines that exclude each other have a rule each. */
struct line_rule {
	enum rule_kind kind;
	const struct line_settings *line;
	const struct line_settings *other; /* the excluded output, or the required input */
	bool value;			   /* that the input must have */
	int64_t time;			   /* dead_time or max_on */
};

#define for_each_rule(rule, settings) \
	for (const struct line_rule *(rule) = (settings)->line_rules; \
	     (rule) && (rule) < (settings)->line_rules + (settings)->line_rule_count; (rule)++)

extern const struct choice rule_names[];

/* Whether the pin has the level that the state gives it. */
bool line_is_driven(const struct board_state *state, const struct line_settings *line);
/* Whether it is an input whose changes can be seen without delay. */
bool line_is_sensed(const struct board_state *state, const struct line_settings *line);
bool line_is_on(const struct board_state *state, const struct line_settings *line);
/* On, or sure to come on when a pulse ends or a blink goes on. */
bool line_is_claimed(const struct board_state *state, const struct line_settings *line);
/* When a line with rules last went on or off. 0 if it has never been on. */
int64_t line_since(const struct board_state *state, const struct line_settings *line);
/* Whether it is off in the state, but perhaps not yet at its pin. */
bool line_is_leaving(const struct board_state *state, const struct line_settings *line);
/* Whether a required input was as it must be at the last look. One that cannot be read is not. */
bool rule_input_holds(const struct board_state *state, const struct line_rule *rule);
/* Whether its port's safe value would switch on a line that has none of its own. */
bool line_is_on_by_port_safe(const struct board_state *state, const struct line_settings *line);

#endif
