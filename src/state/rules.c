// SPDX-License-Identifier: MIT
/* The rules on named lines: excludes, dead_time, requires and max_on. */
#include <inttypes.h>
#include <string.h>

#include "internal.h"

void history_begin(struct board_state *state, int64_t now)
{
	const struct board_settings *const settings = state->settings;

	for_each_rule(rule, settings) {
		const struct line_settings *const line = rule->line;
		struct port_timing *const timing = timing_of(state, line->port);

		if (!(timing->tracked & BIT(line->bit)))
			timing->since[line->bit] = line_is_on(state, line) ? now : 0;
		else if (line->max_on && (timing->untimed & BIT(line->bit)) &&
			 line_is_on(state, line))
			timing->since[line->bit] = now;
	}
	for (unsigned port = 0; port < state->settings->ruled_ports; port++) {
		struct port_timing *const timing = timing_of(state, port);

		timing->tracked = settings->ruled_lines[port];
		timing->leaving &= timing->tracked;
		timing->tripped &= timing->tracked;
		timing->known = 0;
		timing->untimed = timing->tracked;
	}
	for_each_rule(rule, settings)
		if (rule->kind == RULE_MAX_ON)
			timing_of(state, rule->line->port)->untimed &=
				(uint8_t)~BIT(rule->line->bit);
}

/* It starts from the state before, since start-up gathers many steps and sends only the last. */
static void note_line(struct draft *draft, const struct line_settings *line)
{
	struct port_timing *const timing = timing_of(draft->state, line->port);
	const bool was_on = line_is_on(draft->before, line);
	const bool on = line_is_on(draft->state, line);
	const bool flashes =
		draft->before->started && (draft->glitched[line->port] & BIT(line->bit));
	const bool leaving = !on && (was_on || flashes || line_is_leaving(draft->before, line));

	timing->since[line->bit] = on && !was_on ? draft->now : line_since(draft->before, line);
	timing->leaving = merge_bits(timing->leaving, BIT(line->bit), leaving ? 0xff : 0);
	/*
	 * A line that is still to be switched off goes with the next levels, before a line that
	 * excludes it.
	 */
	if (leaving && !draft->hw.configure && (was_on || draft->hw.send.levels))
		draft->hw.send.levels |= BIT64(line->port);
}

void history_note(struct draft *draft)
{
	const struct board_settings *const settings = draft->state->settings;

	for (unsigned i = 0; settings->line_rule_count && i < settings->line_count; i++)
		if (settings->ruled_lines[settings->lines[i].port] & BIT(settings->lines[i].bit))
			note_line(draft, &settings->lines[i]);
}

void history_settle(struct board_state *state, uint64_t ports, int64_t now)
{
	for (unsigned port = 0; port < state->settings->ruled_ports; port++) {
		struct port_timing *const timing = timing_of(state, port);

		if (!(ports & BIT64(port)))
			continue;
		for (; timing->leaving; timing->leaving &= (uint8_t)(timing->leaving - 1))
			timing->since[__builtin_ctz(timing->leaving)] = now;
	}
}

void history_waiting(const struct board_state *state, uint8_t lines[static MAX_PORTS])
{
	memset(lines, 0, MAX_PORTS);
	for_each_rule(rule, state->settings)
		if (rule->kind == RULE_EXCLUDES && line_is_on(state, rule->line) &&
		    line_is_leaving(state, rule->other))
			lines[rule->line->port] |= (uint8_t)BIT(rule->line->bit);
}

/* Whether the change of direction makes a line that is off glitch on. A cold start may do that. */
static bool flashes(const struct draft *draft, const struct line_settings *line)
{
	return draft->before->started && (draft->glitched[line->port] & BIT(line->bit)) &&
	       !line_is_on(draft->state, line);
}

static bool comes_on(const struct draft *draft, const struct line_settings *line)
{
	return flashes(draft, line) ||
	       (line_is_on(draft->state, line) && !line_is_on(draft->before, line)) ||
	       (line_is_claimed(draft->state, line) && !line_is_claimed(draft->before, line));
}

static const char *how(const struct draft *draft, const struct line_settings *line)
{
	return flashes(draft, line) ? "this change of direction would briefly switch on"
				    : "cannot switch on";
}

static int64_t whole_ms(int64_t span)
{
	return (span + MSEC - 1) / MSEC;
}

static int64_t dead_time_left(const struct draft *draft, const struct line_rule *rule)
{
	const int64_t since = line_since(draft->before, rule->other);

	if (line_is_on(draft->before, rule->other) || line_is_leaving(draft->before, rule->other))
		return rule->time;
	return since ? since + rule->time - draft->now : 0;
}

/* NULL if the excluded line is out of the way. */
static const char *obstacle(const struct draft *draft, const struct line_settings *other)
{
	if (!line_is_driven(draft->state, other))
		return "is not an output yet, so nothing holds it off";
	if (comes_on(draft, other))
		return "would be on too";
	if (line_is_on(draft->state, other))
		return "is on";
	if (line_is_claimed(draft->state, other))
		return "is pulsing or blinking, and will be on again";
	/* A mode word moves all of a chip's lines at once, so one cannot be made to go first. */
	if (draft->hw.configure && draft->before->started && line_is_on(draft->before, other))
		return "must be switched off first";
	return NULL;
}

static int check_excludes(const struct draft *draft, const struct line_rule *rule)
{
	const char *const why = obstacle(draft, rule->other);
	const int64_t left = dead_time_left(draft, rule);

	if (why)
		return error_set(draft->err, EBUSY, "%s %s: it excludes %s, which %s",
				 how(draft, rule->line), rule->line->name, rule->other->name, why);
	if (left > 0)
		return error_set(draft->err, EBUSY,
				 "%s %s: its dead_time needs %s to be off for %" PRId64 "ms more",
				 how(draft, rule->line), rule->line->name, rule->other->name,
				 whole_ms(left));
	return 0;
}

static int check_requires(const struct draft *draft, const struct line_rule *rule)
{
	const char *why = rule->value ? "it is off" : "it is on";

	if (rule_input_holds(draft->state, rule))
		return 0;
	if (!draft->before->started)
		why = "no input is read before start-up is over";
	else if (!line_is_sensed(draft->state, rule->other))
		why = "that is not a plain input";
	return error_set(draft->err, EBUSY, "%s %s: it requires %s to be %s, but %s",
			 how(draft, rule->line), rule->line->name, rule->other->name,
			 rule->value ? "on" : "off", why);
}

/* The longest time for which a pulse or a blink keeps the line on. */
static int64_t longest_on(const struct draft *draft, const struct line_settings *line)
{
	const struct blink *const blink = blink_of(draft->state, line->port, line->bit);
	const int64_t end = draft->state->port[line->port].pulse_end[line->bit];

	if (line_is_on(draft->state, line))
		return end - (line_is_on(draft->before, line) ? line_since(draft->before, line)
							      : draft->now);
	return line_level(line, true) ==
			       (draft->state->port[line->port].rest & BIT(line->bit) ? 0xff : 0)
		       ? blink_period(blink) - blink_length(blink)
		       : blink_length(blink);
}

static int check_max_on(const struct draft *draft, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;

	if (!(draft->pulsed[line->port] & draft->state->port[line->port].pulsing &
	      BIT(line->bit)) ||
	    longest_on(draft, line) <= rule->time)
		return 0;
	return error_set(draft->err, EBUSY,
			 "%s would be on for %" PRId64 "ms, but its max_on is %" PRId64 "ms",
			 line->name, whole_ms(longest_on(draft, line)), rule->time / MSEC);
}

/* A new drive can leave an output to its pull, and a new pull can stand in for an input. */
static bool pad_changes(const struct draft *draft, const struct line_settings *line)
{
	const struct port_state *const old = &draft->before->port[line->port];
	const struct port_state *const next = &draft->state->port[line->port];
	const unsigned lines = (old->pull.up ^ next->pull.up) | (old->pull.down ^ next->pull.down) |
			       (old->open_drain ^ next->open_drain) |
			       (old->open_source ^ next->open_source);

	return draft->state->model->sets_pads && !draft->at_start && (lines & BIT(line->bit));
}

/* No write may put a line where its rules cannot act on it. */
static int check_reach(const struct draft *draft, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const char *const kind = choice_name(rule_names, (int)rule->kind);

	if (line_is_driven(draft->before, line) && !line_is_driven(draft->state, line))
		return error_set(draft->err, EBUSY,
				 "%s has the rule %s, so port%u/bit%u must stay a driven output",
				 line->name, kind, line->port, line->bit);
	if (rule->kind == RULE_REQUIRES && line_is_sensed(draft->before, rule->other) &&
	    !line_is_sensed(draft->state, rule->other))
		return error_set(draft->err, EBUSY,
				 "%s requires %s, so port%u/bit%u must stay a plain input",
				 line->name, rule->other->name, rule->other->port,
				 rule->other->bit);
	if (pad_changes(draft, line) ||
	    (rule->kind == RULE_REQUIRES && pad_changes(draft, rule->other)))
		return error_set(
			draft->err, EBUSY,
			"%s has the rule %s, so only the configuration may change the pull or drive of %s",
			line->name, kind,
			pad_changes(draft, line) ? line->name : rule->other->name);
	if (line_is_on_by_port_safe(draft->state, line) &&
	    !line_is_on_by_port_safe(draft->before, line))
		return error_set(draft->err, EBUSY,
				 "this safe value would switch on %s, which has the rule %s",
				 line->name, kind);
	return 0;
}

static int check_rule(const struct draft *draft, const struct line_rule *rule)
{
	if (rule->kind == RULE_MAX_ON)
		return check_max_on(draft, rule);
	if (!comes_on(draft, rule->line))
		return 0;
	return rule->kind == RULE_EXCLUDES ? check_excludes(draft, rule)
					   : check_requires(draft, rule);
}

/* Whether the change can bear on a line's rules. Most values of a long pattern do not. */
static bool concerns(const struct draft *draft, const struct line_settings *line)
{
	const struct port_state *const old = &draft->before->port[line->port];
	const struct port_state *const next = &draft->state->port[line->port];
	const unsigned lines = (old->level ^ next->level) | (old->safe ^ next->safe) |
			       (old->safe_mask ^ next->safe_mask) | draft->pulsed[line->port];

	return draft->hw.configure || draft->hw.listen || draft->hw.send.setups ||
	       (lines & BIT(line->bit));
}

int rules_check(const struct draft *draft)
{
	for_each_rule(rule, draft->state->settings)
		if (concerns(draft, rule->line) &&
		    (check_reach(draft, rule) || check_rule(draft, rule)))
			return -EBUSY;
	return 0;
}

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

/* It is also NEVER if a pulse ends the line's time soon enough. */
static int64_t runs_out(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const struct port_state *const port = &state->port[line->port];
	const int64_t end = line_since(state, line) + rule->time;

	if (rule->kind != RULE_MAX_ON || !line_is_on(state, line))
		return NEVER;
	return (port->pulsing & BIT(line->bit)) && port->pulse_end[line->bit] <= end ? NEVER : end;
}

/* This can only happen with a new rule, or on a board that another program has left so. */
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
