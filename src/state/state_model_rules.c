// SPDX-License-Identifier: MIT
#include "boardfs/state/state_model_rules.h"

#include "boardfs/state/state_model_port.h"

const struct choice rule_names[] = {
	{ "excludes", RULE_EXCLUDES },
	{ "requires", RULE_REQUIRES },
	{ "max_on", RULE_MAX_ON },
	{ 0 },
};

static bool is_plain(const struct port_state *port)
{
	return port->mode == PORT_BASIC && !port->floating;
}

bool line_is_driven(const struct board_state *state, const struct line_settings *line)
{
	return is_plain(&state->port[line->port]) &&
	       (port_writable(state, line->port) & BIT(line->bit));
}

bool line_is_sensed(const struct board_state *state, const struct line_settings *line)
{
	return is_plain(&state->port[line->port]) && !state->port[line->port].slow_clock &&
	       (port_inputs(state, line->port) & BIT(line->bit));
}

bool line_is_on(const struct board_state *state, const struct line_settings *line)
{
	return line_is_driven(state, line) && line_value(line, state->port[line->port].level);
}

bool line_is_claimed(const struct board_state *state, const struct line_settings *line)
{
	return line_is_on(state, line) ||
	       (line_is_driven(state, line) && (state->port[line->port].pulsing & BIT(line->bit)));
}

int64_t line_since(const struct board_state *state, const struct line_settings *line)
{
	return timing_of(state, line->port)->since[line->bit];
}

bool line_is_leaving(const struct board_state *state, const struct line_settings *line)
{
	return timing_of(state, line->port)->leaving & BIT(line->bit);
}

bool rule_input_holds(const struct board_state *state, const struct line_rule *rule)
{
	const struct line_settings *const input = rule->other;
	const struct port_timing *const timing = timing_of(state, input->port);

	return state->health == HEALTH_OK && line_is_sensed(state, input) &&
	       (timing->known & BIT(input->bit)) &&
	       line_value(input, timing->inputs) == rule->value;
}

bool line_is_on_by_port_safe(const struct board_state *state, const struct line_settings *line)
{
	const struct port_state *const port = &state->port[line->port];

	return line->safe < 0 && (port->safe_mask & BIT(line->bit)) && line_value(line, port->safe);
}
