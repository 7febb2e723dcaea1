// SPDX-License-Identifier: MIT
/* The rules on named lines: when each went on or off, and which writes they refuse. */
#include <inttypes.h>
#include <string.h>

#include "internal.h"

static uint8_t latching_lines(const struct board_settings *settings, unsigned port)
{
	unsigned lines = 0;

	for_each_rule(rule, settings)
		if (rule->kind == RULE_LATCH && rule->line->port == port)
			lines |= BIT(rule->line->bit);
	return (uint8_t)lines;
}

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
		timing->latched &= latching_lines(settings, port);
		timing->known = 0;
		timing->untimed = timing->tracked;
	}
	for_each_rule(rule, settings)
		if (rule->kind == RULE_MAX_ON)
			timing_of(state, rule->line->port)->untimed &=
				(uint8_t)~BIT(rule->line->bit);
}

/*
 * This compares with draft->before, because start-up collects many steps in one draft and sends
 * only the result.
 */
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
	 * If the line may still be on at its pin, send its port with the next levels, so that it
	 * goes off before a line that excludes it comes on.
	 */
	if (leaving && !draft->hw.configure && (was_on || draft->hw.send.levels))
		draft->hw.send.levels |= BIT64(line->port);
}

void history_note(struct draft *draft)
{
	const struct board_settings *const settings = draft->state->settings;

	if (!settings->line_rule_count)
		return;
	trips_follow_outputs(draft);
	for (unsigned i = 0; i < settings->line_count; i++)
		if (settings->ruled_lines[settings->lines[i].port] & BIT(settings->lines[i].bit))
			note_line(draft, &settings->lines[i]);
}

void history_settle(struct board_state *state, uint64_t ports, const uint8_t *unsent, int64_t now)
{
	for (unsigned port = 0; port < state->settings->ruled_ports; port++) {
		struct port_timing *const timing = timing_of(state, port);
		const uint8_t left = unsent ? timing->leaving & unsent[port] : 0;

		if (!(ports & BIT64(port)))
			continue;
		for (unsigned lines = timing->leaving & ~(unsigned)left; lines; lines &= lines - 1)
			timing->since[__builtin_ctz(lines)] = now;
		timing->leaving = left;
	}
}

/* Whether a required output is about to lose the value that its pin was last known to have. */
static bool is_withdrawn(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const other = rule->other;
	const struct port_pins *const pins = &state->port[other->port].pins;

	return line_is_on(state, other) != rule->value && (pins->known & BIT(other->bit)) &&
	       line_value(other, pins->steady) == rule->value;
}

uint64_t history_waiting(const struct board_state *state, uint8_t lines[static MAX_PORTS])
{
	uint64_t ports = 0;

	memset(lines, 0, MAX_PORTS);
	for_each_rule(rule, state->settings) {
		const struct line_settings *waits = NULL;

		if (rule->kind == RULE_EXCLUDES && line_is_on(state, rule->line) &&
		    line_is_leaving(state, rule->other))
			waits = rule->line;
		else if (line_is_leaving(state, rule->line) && rule_follows_output(state, rule) &&
			 is_withdrawn(state, rule))
			waits = rule->other;
		if (!waits)
			continue;
		lines[waits->port] |= (uint8_t)BIT(waits->bit);
		ports |= BIT64(waits->port);
	}
	return ports;
}

/* Whether the change of direction makes a line that is off glitch on. A cold start may do that. */
static bool glitches_on(const struct draft *draft, const struct line_settings *line)
{
	return draft->before->started && (draft->glitched[line->port] & BIT(line->bit)) &&
	       !line_is_on(draft->state, line);
}

static bool comes_on(const struct draft *draft, const struct line_settings *line)
{
	return glitches_on(draft, line) ||
	       (line_is_on(draft->state, line) && !line_is_on(draft->before, line)) ||
	       (line_is_claimed(draft->state, line) && !line_is_claimed(draft->before, line));
}

static const char *how(const struct draft *draft, const struct line_settings *line)
{
	return glitches_on(draft, line) ? "this change of direction would briefly switch on"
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

/* Returns why the excluded line @other prevents the change, or NULL if it does not. */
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
	/* An 8255's mode word switches all of its lines at once, so neither can go first. */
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

static int check_condition(const struct draft *draft, const struct line_rule *rule)
{
	const enum truth truth = rule_truth(draft->state, rule);
	char text[RULE_TEXT_SIZE];

	if (truth == TRUTH_TRUE)
		return 0;
	rule_text(draft->state->settings, rule, text);
	return error_set(draft->err, EBUSY, "%s %s: it requires %s, which %s",
			 how(draft, rule->line), rule->line->name, text,
			 truth == TRUTH_UNKNOWN ? "is not known before start-up is over"
						: "does not hold, or cannot be read");
}

static int check_requires(const struct draft *draft, const struct line_rule *rule)
{
	const bool output = rule_follows_output(draft->state, rule);
	const char *why = rule->value ? "it is off" : "it is on";

	if (rule_line_holds(draft->state, rule)) {
		/* Of two outputs that change together, either may reach its pin first. */
		if (!output || rule_line_holds(draft->before, rule))
			return 0;
		why = "that takes a write of its own first";
	} else if (!output && !draft->before->started) {
		why = "no input is read before start-up is over";
	} else if (!output && !line_is_sensed(draft->state, rule->other)) {
		why = "that is not a plain input";
	}
	return error_set(draft->err, EBUSY, "%s %s: it requires %s to be %s, but %s",
			 how(draft, rule->line), rule->line->name, rule->other->name,
			 rule->value ? "on" : "off", why);
}

/*
 * Refuses a change of direction that switches a required output. An 8255's mode word switches all
 * of its lines at once, so the line that requires it could not be switched off first.
 */
static int check_withdrawal(const struct draft *draft, const struct line_rule *rule)
{
	if (!draft->hw.configure || draft->at_start || !rule_follows_output(draft->state, rule) ||
	    !line_is_claimed(draft->before, rule->line) ||
	    (rule_line_holds(draft->state, rule) &&
	     !(draft->glitched[rule->other->port] & BIT(rule->other->bit))))
		return 0;
	return error_set(
		draft->err, EBUSY,
		"this change of direction would switch %s, which %s requires; switch %s off first",
		rule->other->name, rule->line->name, rule->line->name);
}

/* The time for which a pulse or a blink has the line off before it comes on again, or NEVER. */
static int64_t shortest_off(const struct draft *draft, const struct line_settings *line)
{
	const struct port_state *const port = &draft->state->port[line->port];
	const struct blink *const blink = blink_of(draft->state, line->port, line->bit);

	if (!(draft->pulsed[line->port] & port->pulsing & BIT(line->bit)))
		return NEVER;
	if (line_value(line, port->rest))
		return blink_period(blink) ? blink_length(blink)
					   : port->pulse_end[line->bit] - draft->now;
	if (!blink_period(blink) || (blink->count == 1 && line_is_on(draft->state, line)))
		return NEVER;
	return blink_period(blink) - blink_length(blink);
}

static int check_min_off(const struct draft *draft, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const int64_t since = line_since(draft->before, line);
	const int64_t left = line_is_leaving(draft->before, line) ? rule->time
			     : since				  ? since + rule->time - draft->now
								  : 0;

	if (shortest_off(draft, line) < rule->time ||
	    (line_is_on(draft->before, line) && (draft->glitched[line->port] & BIT(line->bit))))
		return error_set(draft->err, EBUSY,
				 "%s would be off for less than its min_off of %" PRId64 "ms",
				 line->name, rule->time / MSEC);
	if (left <= 0 || line_is_on(draft->before, line) ||
	    !(line_is_on(draft->state, line) || glitches_on(draft, line)))
		return 0;
	return error_set(draft->err, EBUSY,
			 "%s %s: its min_off needs it to be off for %" PRId64 "ms more",
			 how(draft, line), line->name, whole_ms(left));
}

static int check_latch(const struct draft *draft, const struct line_rule *rule)
{
	if (!line_is_latched(draft->state, rule->line))
		return 0;
	return error_set(draft->err, EBUSY,
			 "%s %s: it is latched off; remove the cause, and write reset to lines/%s",
			 how(draft, rule->line), rule->line->name, rule->line->name);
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

/*
 * Whether the line's pull or drive changes. A new drive can leave an output undriven, and a new
 * pull can change what an input reads.
 */
static bool pad_changes(const struct draft *draft, const struct line_settings *line)
{
	const struct port_state *const old = &draft->before->port[line->port];
	const struct port_state *const next = &draft->state->port[line->port];
	const unsigned lines = (old->pull.up ^ next->pull.up) | (old->pull.down ^ next->pull.down) |
			       (old->open_drain ^ next->open_drain) |
			       (old->open_source ^ next->open_source);

	return draft->state->model->sets_pads && !draft->at_start && (lines & BIT(line->bit));
}

/*
 * A line that @who requires must keep its direction, pull and drive, or its value would mean
 * something else.
 */
static int check_required(const struct draft *draft, const char *who,
			  const struct line_settings *line)
{
	const bool output = line_is_driven(draft->before, line);

	/* A required output is an input until start-up has given it its direction. */
	if (output ? !line_is_driven(draft->state, line)
		   : line_is_sensed(draft->before, line) && !line_is_sensed(draft->state, line) &&
			     !(draft->at_start && line_is_output(draft->state->settings, line)))
		return error_set(draft->err, EBUSY,
				 "%s requires %s, so port%u/bit%u must stay a %s", who, line->name,
				 line->port, line->bit, output ? "driven output" : "plain input");
	if (pad_changes(draft, line))
		return error_set(
			draft->err, EBUSY,
			"%s has the rule requires, so only the configuration may change the pull or drive of %s",
			who, line->name);
	return 0;
}

/* Refuses a change that would take a line out of the control of its rules. */
static int check_reach(const struct draft *draft, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->line;
	const char *const kind = choice_name(rule_names, (int)rule->kind);

	if (line_is_driven(draft->before, line) && !line_is_driven(draft->state, line))
		return error_set(draft->err, EBUSY,
				 "%s has the rule %s, so port%u/bit%u must stay a driven output",
				 line->name, kind, line->port, line->bit);
	if (pad_changes(draft, line))
		return error_set(
			draft->err, EBUSY,
			"%s has the rule %s, so only the configuration may change the pull or drive of %s",
			line->name, kind, line->name);
	if (rule->kind == RULE_REQUIRES && !rule->source &&
	    check_required(draft, line->name, rule->other))
		return -EBUSY;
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
	if (rule->kind == RULE_MIN_OFF)
		return check_min_off(draft, rule);
	if (!comes_on(draft, rule->line))
		return check_withdrawal(draft, rule);
	if (rule->kind == RULE_LATCH)
		return check_latch(draft, rule);
	if (rule->kind == RULE_EXCLUDES)
		return check_excludes(draft, rule);
	return rule->source ? check_condition(draft, rule) : check_requires(draft, rule);
}

/* The lines that the rules of other boards require. */
static int check_required_elsewhere(const struct draft *draft)
{
	const struct board_settings *const settings = draft->state->settings;

	if (!settings->is_required ||
	    !(draft->hw.configure || draft->hw.listen || draft->hw.send.setups))
		return 0;
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		if ((settings->required_lines[line->port] & BIT(line->bit)) &&
		    check_required(draft, "a line of another board", line))
			return -EBUSY;
	return 0;
}

/* Whether the change can affect a line's rules. Most values of a long pattern do not. */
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
	return check_required_elsewhere(draft);
}
