// SPDX-License-Identifier: MIT
#include "boardfs/state/rules.h"

#include <inttypes.h>

#include "boardfs/state/draft.h"
#include "boardfs/state/state_model_rules.h"

/* Whether the change of direction takes a line that is off through on. A cold start may. */
static bool flashes(const struct draft *draft, const struct line_settings *line)
{
	return draft->before->started && (draft->disturbed[line->port] & BIT(line->bit)) &&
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
	if (draft->orders.configure && draft->before->started && line_is_on(draft->before, other))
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
	return (blink->period - blink->length) * USEC;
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

/* No write may put a line out of its rules' reach. */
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

	return draft->orders.configure || draft->orders.listen || draft->orders.send.setups ||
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
