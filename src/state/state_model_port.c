// SPDX-License-Identifier: MIT
#include "boardfs/state/state_model_port.h"

uint8_t port_reserved(const struct board_state *state, unsigned port)
{
	return state->model->traits->reserved ? state->model->traits->reserved(state, port) : 0;
}

uint8_t port_writable(const struct board_state *state, unsigned port)
{
	return state->port[port].outputs & (uint8_t)~port_reserved(state, port);
}

uint8_t port_driven_lines(const struct board_state *state, unsigned port)
{
	const struct port_state *const own = &state->port[port];

	if (own->mode != PORT_BASIC || own->floating)
		return 0;
	return port_writable(state, port) &
	       (uint8_t)~merge_bits(own->open_source, own->level, own->open_drain);
}

void port_mark_unconfirmed(struct board_state *state, unsigned port, uint8_t lines)
{
	state->port[port].unconfirmed |= lines;
	state->pending.levels |= lines ? BIT64(port) : 0;
}

uint8_t port_byte_lines(const struct board_state *state, unsigned port)
{
	return port_writable(state, port) ? port_writable(state, port) : 0xff;
}

bool port_handshakes(const struct board_state *state, unsigned port)
{
	return state->port[port].mode != PORT_BASIC && state->model->traits->reserved;
}

uint8_t port_inputs(const struct board_state *state, unsigned port)
{
	if (port_handshakes(state, port) || state->port[port].floating)
		return 0;
	return port_lines(state->model, port) &
	       (uint8_t) ~(state->port[port].outputs | port_reserved(state, port));
}

uint8_t port_watched(const struct board_state *state, unsigned port)
{
	return state->sources.ports & BIT64(port)
		       ? state->port[port].watch & port_inputs(state, port)
		       : 0;
}

uint8_t port_source_lines(const struct board_state *state, unsigned port)
{
	return state->settings->edge_lines[port] & (uint8_t)~state->port[port].lines_muted;
}

uint8_t port_heeded_lines(const struct board_state *state, unsigned port)
{
	const struct port_pins *const pins = &state->port[port].pins;

	return port_source_lines(state, port) | state->settings->required_lines[port] |
	       pins->polled | pins->rising | pins->falling;
}

bool port_matches(const struct board_state *state, unsigned port, uint8_t value)
{
	const uint8_t mask = state->port[port].matching ? port_watched(state, port) : 0;

	return mask && !((value ^ state->port[port].match) & mask);
}

uint8_t port_upset_by(const struct port_state *old, const struct port_state *next, uint8_t via)
{
	const uint8_t pulled = merge_bits(next->level, old->pull.up | old->pull.down, old->pull.up);
	const uint8_t before = merge_bits(pulled, old->floating ? 0 : old->outputs, old->level);

	return next->floating
		       ? 0
		       : (uint8_t)(next->outputs & ~(before ^ next->level) & (via ^ next->level));
}
