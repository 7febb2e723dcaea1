// SPDX-License-Identifier: MIT
/* Deciding the levels of outputs: writes and safe values. */
#include "internal.h"

int port_check_write(const struct draft *draft, unsigned port, uint8_t mask)
{
	const unsigned reserved = mask & port_reserved(draft->state, port);
	const unsigned inputs = mask & ~(unsigned)draft->state->port[port].outputs;

	if (reserved)
		return error_set(
			draft->err, EBUSY,
			"port%u/bit%d carries a handshake signal; set the strobed port's mode to basic to get it back",
			port, __builtin_ctz(reserved));
	if (inputs && draft->state->model->port[port].granularity == FIXED_INPUT)
		return error_set(draft->err, EPERM, "port%u is always an input", port);
	if (inputs && draft->state->model->port[port].granularity == FIXED_OUTPUT)
		return error_set(draft->err, EPERM, "port%u has no bit%d", port,
				 __builtin_ctz(inputs));
	if (inputs && draft->state->model->port[port].granularity == PER_BIT)
		return error_set(
			draft->err, EPERM,
			"port%u/bit%d is an input; write bit%d=out to port%u/direction first", port,
			__builtin_ctz(inputs), __builtin_ctz(inputs), port);
	if (inputs && draft->state->model->port[port].granularity == PER_NIBBLE)
		return error_set(draft->err, EPERM,
				 "port%u/bit%d is an input; write 0x%02x to port%u/direction first",
				 port, __builtin_ctz(inputs),
				 draft->state->port[port].outputs | (inputs & 0x0f ? 0x0f : 0xf0),
				 port);
	if (inputs)
		return error_set(draft->err, EPERM,
				 "port%u/bit%d is an input; write out to port%u/direction first",
				 port, __builtin_ctz(inputs), port);
	if (port_handshakes(draft->state, port) && draft->at_start)
		return error_set(draft->err, EINVAL,
				 "port%u is strobed, so it takes no start-up value", port);
	return 0;
}

void port_drive(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels)
{
	struct port_state *const state = &draft->state->port[port];

	state->pulsing &= (uint8_t)~mask;
	mask &= port_writable(draft->state, port);
	state->level = merge_bits(state->level, mask, levels);
	state->unconfirmed |= mask;
	state->kept_on &= (uint8_t)~mask;
	state->edge_unsent &= (uint8_t)~mask;
	if (mask)
		draft->hw.send.levels |= BIT64(port);
}

int port_write(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels)
{
	const int rc = port_check_write(draft, port, mask);

	if (rc)
		return rc;
	if (port_handshakes(draft->state, port) && mask) {
		if (draft->hw.strobes & BIT64(port))
			return port_refuse_byte(port, draft->err);
		draft->hw.strobes |= BIT64(port);
		/* The acknowledgement of the byte before may not have been reported yet. */
		draft->hw.flush_first = true;
		draft->state->port[port].sent = true;
	}
	port_drive(draft, port, mask, levels);
	return 0;
}

int port_refuse_byte(unsigned port, struct error *err)
{
	return error_set(
		err, EBUSY,
		"port%u still holds a byte that has not been acknowledged; send one byte at a time, and wait for its event",
		port);
}

void line_switch(struct draft *draft, const struct line_settings *line, bool value)
{
	port_drive(draft, line->port, (uint8_t)BIT(line->bit), line_level(line, value));
}

void aout_write(struct draft *draft, unsigned channel, unsigned code)
{
	aout_of(draft->state, channel)->code = (uint16_t)code;
	draft->hw.send.aouts |= BIT(channel);
}

/* A named line's safe value overrides its port's. */
void outputs_make_safe(struct draft *draft)
{
	const struct board_state *const state = draft->state;
	const struct board_settings *const settings = state->settings;

	for (unsigned port = 0; port < state->model->ports; port++)
		port_drive(draft, port, state->port[port].safe_mask, state->port[port].safe);
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		if (line->safe >= 0)
			port_drive(draft, line->port, (uint8_t)BIT(line->bit),
				   line_level(line, line->safe));
	/* A port's safe value may predate the rules, and must not switch on a line that has one. */
	for_each_rule(rule, settings)
		if (line_is_on_by_port_safe(state, rule->line))
			line_switch(draft, rule->line, false);
	for (unsigned channel = 0; channel < state->model->aouts; channel++)
		if (aout_of(state, channel)->has_safe)
			aout_write(draft, channel, aout_of(state, channel)->safe);
}

void watchdog_set(struct draft *draft, int64_t period)
{
	draft->state->watchdog_period = period;
	draft->state->watchdog_due = period ? draft->now + period : 0;
}
