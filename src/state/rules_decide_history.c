// SPDX-License-Identifier: MIT
#include "boardfs/state/rules_decide_history.h"

#include <string.h>

#include "boardfs/state/state_model_rules.h"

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
		draft->before->started && (draft->disturbed[line->port] & BIT(line->bit));
	const bool leaving = !on && (was_on || flashes || line_is_leaving(draft->before, line));

	timing->since[line->bit] = on && !was_on ? draft->now : line_since(draft->before, line);
	timing->leaving = merge_bits(timing->leaving, BIT(line->bit), leaving ? 0xff : 0);
	/* An off that is still unsent goes with the next levels, before a line that it makes way
	 * for. */
	if (leaving && !draft->orders.configure && (was_on || draft->orders.send.levels))
		draft->orders.send.levels |= BIT64(line->port);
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
