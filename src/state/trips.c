// SPDX-License-Identifier: MIT
/* What rules require, and which lines must be switched off because a rule no longer holds. */
#include <stdio.h>
#include <string.h>

#include "internal.h"

const struct choice comparison_names[] = {
	{ "<", LESS }, { "<=", LESS_OR_EQUAL }, { ">", GREATER }, { ">=", GREATER_OR_EQUAL }, { 0 }
};

void rule_input_name(const struct board_settings *settings, const struct line_rule *rule,
		     char name[static RULE_TEXT_SIZE])
{
	const bool own = !rule->source || !strcmp(rule->source->name, settings->name);

	snprintf(name, RULE_TEXT_SIZE, "%s%s%s", own ? "" : rule->source->name, own ? "" : ".",
		 rule->analog ? rule->analog->name : rule->other->name);
}

void rule_text(const struct board_settings *settings, const struct line_rule *rule,
	       char text[static RULE_TEXT_SIZE])
{
	char name[RULE_TEXT_SIZE];
	char *end;

	rule_input_name(settings, rule, name);
	end = stpcpy(stpcpy(text, rule->value ? "" : "!"), name);
	if (rule->analog)
		*put_fixed(stpcpy(end, choice_name(comparison_names, (int)rule->comparison)),
			   rule->limit, 6) = '\0';
}

bool rule_line_holds(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const other = rule->other;
	const struct port_timing *const timing = timing_of(state, other->port);

	if (state->health != HEALTH_OK)
		return false;
	if (line_is_driven(state, other))
		return line_is_on(state, other) == rule->value;
	return line_is_sensed(state, other) && (timing->known & BIT(other->bit)) &&
	       line_value(other, timing->inputs) == rule->value;
}

bool rule_value_holds(const struct line_rule *rule, int64_t value)
{
	if (value == rule->limit)
		return rule->comparison == LESS_OR_EQUAL || rule->comparison == GREATER_OR_EQUAL;
	return (value < rule->limit) == (rule->comparison < GREATER);
}

enum truth rule_truth(const struct board_state *state, const struct line_rule *rule)
{
	if (rule->source)
		return state->conditions[rule - state->settings->line_rules];
	return rule_line_holds(state, rule) ? TRUTH_TRUE : TRUTH_FALSE;
}

bool rule_follows_output(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind == RULE_REQUIRES && !rule->source && line_is_driven(state, rule->other);
}

/* The first reason is the one that is recorded. */
static void trip(struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	struct port_timing *const timing = timing_of(state, line->port);
	const size_t number = (size_t)(rule - state->settings->line_rules);
	struct trip *const why = &timing->trip[line->bit];

	if (timing->tripped & BIT(line->bit))
		return;
	timing->tripped |= (uint8_t)BIT(line->bit);
	timing->latched |= (uint8_t)(line->latch ? BIT(line->bit) : 0);
	*why = (struct trip){ .kind = (uint8_t)rule->kind };
	if (rule->source) {
		why->port = (uint8_t)(TRIP_CONDITION | number >> 8);
		why->bit = (uint8_t)number;
	} else if (rule->other) {
		why->port = (uint8_t)rule->other->port;
		why->bit = (uint8_t)rule->other->bit;
	}
}

bool trips_are_due(const struct board_state *state)
{
	for (unsigned port = 0; port < state->settings->ruled_ports; port++)
		if (timing_of(state, port)->tripped)
			return true;
	return false;
}

static bool lacks_input(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind == RULE_REQUIRES && line_is_claimed(state, rule->line) &&
	       rule_truth(state, rule) == TRUTH_FALSE;
}

/* When the line's max_on expires. It is NEVER if the line is off, or its pulse ends by then. */
static int64_t runs_out(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const struct port_state *const port = &state->port[line->port];
	const int64_t end = line_since(state, line) + rule->time;

	if (rule->kind != RULE_MAX_ON || !line_is_on(state, line))
		return NEVER;
	return (port->pulsing & BIT(line->bit)) && port->pulse_end[line->bit] <= end ? NEVER : end;
}

/*
 * Whether two lines that exclude each other are both on. That happens only if the rule is new, or
 * another program left the board in that state.
 */
static bool clashes(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind == RULE_EXCLUDES && line_is_claimed(state, rule->line) &&
	       line_is_claimed(state, rule->other);
}

static int64_t *lost_at(const struct board_state *state, const struct line_settings *line)
{
	return &timing_of(state, line->port)->lost_at[line->bit];
}

/* Trips the line, or starts its trip_delay. */
static void lose(struct board_state *state, const struct line_rule *rule, int64_t now)
{
	int64_t *const since = lost_at(state, rule->line);

	if (!*since)
		*since = now;
	if (*since + rule->line->trip_delay <= now)
		trip(state, rule);
}

/* Cancels the trip_delay of each line that is off, or whose requirements are all met again. */
static void end_delays(struct board_state *state)
{
	uint8_t lacking[MAX_PORTS];

	memset(lacking, 0, state->settings->ruled_ports);
	for_each_rule(rule, state->settings)
		if (rule->kind == RULE_REQUIRES && *lost_at(state, rule->line) &&
		    line_is_claimed(state, rule->line) && rule_truth(state, rule) != TRUTH_TRUE)
			lacking[rule->line->port] |= (uint8_t)BIT(rule->line->bit);
	for_each_rule(rule, state->settings)
		if (!(lacking[rule->line->port] & BIT(rule->line->bit)))
			*lost_at(state, rule->line) = 0;
}

bool trips_see(struct board_state *state, unsigned port, uint8_t value, int64_t now)
{
	struct port_timing *const timing = timing_of(state, port);
	const uint8_t required = state->settings->required_lines[port];

	if (timing->known == required && !((timing->inputs ^ value) & required))
		return false;
	timing->inputs = value;
	timing->known = required;
	for_each_rule(rule, state->settings)
		if (lacks_input(state, rule) && !rule->source && rule->other->port == port)
			lose(state, rule, now);
	end_delays(state);
	return true;
}

bool trips_find(struct board_state *state, int64_t now)
{
	for_each_rule(rule, state->settings) {
		if (lacks_input(state, rule))
			lose(state, rule, now);
		else if (runs_out(state, rule) <= now || clashes(state, rule))
			trip(state, rule);
	}
	end_delays(state);
	return trips_are_due(state);
}

/* Another line may require the one that goes off, so this repeats until nothing changes. */
void trips_follow_outputs(struct draft *draft)
{
	struct board_state *const state = draft->state;

	for (bool again = state->health == HEALTH_OK; again;) {
		again = false;
		for_each_rule(rule, state->settings) {
			if (!rule_follows_output(state, rule) || !lacks_input(state, rule))
				continue;
			lose(state, rule, draft->now);
			if (!(timing_of(state, rule->line->port)->tripped & BIT(rule->line->bit)))
				continue;
			line_switch(draft, rule->line, false);
			again = draft->tripped = true;
		}
	}
	end_delays(state);
}

void trips_latch_stopped(struct draft *draft)
{
	for_each_rule(rule, draft->state->settings)
		if (rule->kind == RULE_LATCH && line_is_claimed(draft->before, rule->line) &&
		    !line_is_claimed(draft->state, rule->line))
			timing_of(draft->state, rule->line->port)->latched |=
				(uint8_t)BIT(rule->line->bit);
}

int line_reset(struct draft *draft, const struct line_settings *line)
{
	if (!line->latch)
		return error_set(draft->err, EINVAL, "%s has no latch to reset; see the key latch",
				 line->name);
	timing_of(draft->state, line->port)->latched &= (uint8_t)~BIT(line->bit);
	return 0;
}

void trips_switch_off(struct draft *draft)
{
	for_each_rule(rule, draft->state->settings)
		if (timing_of(draft->state, rule->line->port)->tripped & BIT(rule->line->bit))
			line_switch(draft, rule->line, false);
}

int64_t trips_next(const struct board_state *state)
{
	int64_t next = NEVER;

	for_each_rule(rule, state->settings) {
		next = MIN(next, runs_out(state, rule));
		if (lacks_input(state, rule) && rule->line->trip_delay &&
		    *lost_at(state, rule->line))
			next = MIN(next, *lost_at(state, rule->line) + rule->line->trip_delay);
	}
	return next;
}

static bool needs_watching(const struct board_state *state, const struct line_rule *rule)
{
	return (rule->kind == RULE_REQUIRES || rule->kind == RULE_MAX_ON) &&
	       line_is_claimed(state, rule->line);
}

bool trips_are_possible(const struct board_state *state)
{
	for_each_rule(rule, state->settings)
		if (needs_watching(state, rule))
			return true;
	return false;
}

void trips_abandon(struct draft *draft)
{
	for_each_rule(rule, draft->state->settings)
		if (needs_watching(draft->state, rule))
			line_switch(draft, rule->line, false);
}
