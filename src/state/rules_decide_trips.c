// SPDX-License-Identifier: MIT
#include "boardfs/state/rules_decide_trips.h"

#include "boardfs/state/outputs.h"
#include "boardfs/state/state_model_rules.h"

/* The first reason is the one that is recorded. */
static void trip(struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	struct port_timing *const timing = timing_of(state, line->port);

	if (timing->tripped & BIT(line->bit))
		return;
	timing->tripped |= (uint8_t)BIT(line->bit);
	timing->trip[line->bit].kind = (uint8_t)rule->kind;
	timing->trip[line->bit].port = rule->other ? (uint8_t)rule->other->port : 0;
	timing->trip[line->bit].bit = rule->other ? (uint8_t)rule->other->bit : 0;
}

static bool any_tripped(const struct board_state *state)
{
	for (unsigned port = 0; port < state->settings->ruled_ports; port++)
		if (timing_of(state, port)->tripped)
			return true;
	return false;
}

static bool lacks_input(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind == RULE_REQUIRES && line_is_claimed(state, rule->line) &&
	       !rule_input_holds(state, rule);
}

/* NEVER also if a pulse ends the line's time soon enough. */
static int64_t runs_out(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const struct port_state *const port = &state->port[line->port];
	const int64_t end = line_since(state, line) + rule->time;

	if (rule->kind != RULE_MAX_ON || !line_is_on(state, line))
		return NEVER;
	return (port->pulsing & BIT(line->bit)) && port->pulse_end[line->bit] <= end ? NEVER : end;
}

/* Only a rule that is new, or a board that another program has left so, can bring this about. */
static bool clashes(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind == RULE_EXCLUDES && line_is_claimed(state, rule->line) &&
	       line_is_claimed(state, rule->other);
}

bool trips_see(struct board_state *state, unsigned port, uint8_t value)
{
	struct port_timing *const timing = timing_of(state, port);
	const uint8_t required = state->settings->required_lines[port];

	if (timing->known == required && !((timing->inputs ^ value) & required))
		return false;
	timing->inputs = value;
	timing->known = required;
	for_each_rule(rule, state->settings)
		if (lacks_input(state, rule) && rule->other->port == port)
			trip(state, rule);
	return any_tripped(state);
}

bool trips_find(struct board_state *state, int64_t now)
{
	for_each_rule(rule, state->settings)
		if (lacks_input(state, rule) || runs_out(state, rule) <= now ||
		    clashes(state, rule))
			trip(state, rule);
	return any_tripped(state);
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

	for_each_rule(rule, state->settings)
		next = MIN(next, runs_out(state, rule));
	return next;
}

static bool needs_watching(const struct board_state *state, const struct line_rule *rule)
{
	return rule->kind != RULE_EXCLUDES && line_is_claimed(state, rule->line);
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
