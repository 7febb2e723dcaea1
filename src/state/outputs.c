// SPDX-License-Identifier: MIT
/* Deciding the levels of outputs: writes, pulses, blinks and safe values. */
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

/* Lines that are not outputs are skipped. */
static void drive(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels)
{
	struct port_state *const state = &draft->state->port[port];

	state->pulsing &= (uint8_t)~mask;
	mask &= port_writable(draft->state, port);
	state->level = merge_bits(state->level, mask, levels);
	state->unconfirmed |= mask;
	state->kept_on &= (uint8_t)~mask;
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
	drive(draft, port, mask, levels);
	return 0;
}

int port_refuse_byte(unsigned port, struct error *err)
{
	return error_set(
		err, EBUSY,
		"port%u still holds a byte that has not been acknowledged; send one byte at a time, and wait for its event",
		port);
}

/* The end is saved together with the beginning, so a pulse always ends. */
int pulse_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length)
{
	struct port_state *const state = &draft->state->port[port];
	const uint8_t line = (uint8_t)BIT(bit);
	const int rc = port_check_write(draft, port, line);

	if (rc)
		return rc;
	if (port_handshakes(draft->state, port))
		return error_set(draft->err, EBUSY,
				 "port%u is strobed, so its lines cannot be pulsed", port);
	drive(draft, port, line, level ? 0xff : 0);
	state->pulsing |= line;
	state->rest = merge_bits(state->rest, line, level ? 0 : 0xff);
	state->pulse_end[bit] = draft->now + length;
	draft->pulsed[port] |= line;
	if (port < draft->state->settings->named_ports)
		*blink_of(draft->state, port, bit) = (struct blink){ 0 };
	return 0;
}

bool pulse_rest_level(const struct board_state *state, unsigned port, unsigned bit)
{
	const struct port_state *const own = &state->port[port];

	return merge_bits(own->level, own->pulsing, own->rest) & BIT(bit);
}

static bool blinks(const struct board_state *state, unsigned port, unsigned bit)
{
	return port < state->settings->named_ports && (state->port[port].pulsing & BIT(bit)) &&
	       blink_of(state, port, bit)->period;
}

void pulses_end(struct draft *draft, int64_t time)
{
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const struct port_state *const state = &draft->state->port[port];

		for (unsigned bit = 0; state->pulsing >> bit; bit++)
			if ((state->pulsing & BIT(bit)) && state->pulse_end[bit] <= time &&
			    (time == NEVER || !blinks(draft->state, port, bit)))
				drive(draft, port, (uint8_t)BIT(bit), state->rest);
	}
}

int blink_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length,
		int64_t period)
{
	const struct blink blink = { .period = (uint32_t)(period / USEC),
				     .length = (uint32_t)(length / USEC) };
	int rc;

	if (period < length + MIN_BLINK)
		return error_set(draft->err, ERANGE,
				 "the period must be at least 1ms longer than the pulse");
	rc = pulse_start(draft, port, bit, level, blink.length * USEC);
	if (!rc)
		*blink_of(draft->state, port, bit) = blink;
	return rc;
}

/* Each edge is timed from when the last one was due, so a late one delays no other. */
static void blink_step(struct draft *draft, unsigned port, unsigned bit)
{
	struct port_state *const state = &draft->state->port[port];
	const int64_t period = blink_of(draft->state, port, bit)->period * USEC;
	const int64_t length = blink_of(draft->state, port, bit)->length * USEC;
	const bool resting = !((state->level ^ state->rest) & BIT(bit));
	const int64_t phase =
		(draft->now - state->pulse_end[bit] + (resting ? 0 : length)) % period;

	drive(draft, port, (uint8_t)BIT(bit), phase < length ? (uint8_t)~state->rest : state->rest);
	state->pulsing |= (uint8_t)BIT(bit);
	state->pulse_end[bit] = draft->now - phase + (phase < length ? length : period);
}

void blinks_step(struct draft *draft)
{
	const struct board_state *const state = draft->state;

	for (unsigned port = 0; port < state->settings->named_ports; port++)
		for (unsigned bit = 0; state->port[port].pulsing >> bit; bit++)
			if (blinks(state, port, bit) &&
			    state->port[port].pulse_end[bit] <= draft->now)
				blink_step(draft, port, bit);
}

int64_t blinks_pace(const struct board_state *state)
{
	int64_t pace = NEVER;

	for (unsigned port = 0; port < state->settings->named_ports; port++)
		for (unsigned bit = 0; state->port[port].pulsing >> bit; bit++)
			if (blinks(state, port, bit))
				pace = MIN(pace, blink_of(state, port, bit)->period * USEC / 2);
	return pace == NEVER ? 0 : pace;
}

void line_switch(struct draft *draft, const struct line_settings *line, bool value)
{
	drive(draft, line->port, (uint8_t)BIT(line->bit), line_level(line, value));
}

void aout_write(struct draft *draft, unsigned channel, unsigned code)
{
	aout_of(draft->state, channel)->code = (uint16_t)code;
	draft->hw.send.aouts |= BIT(channel);
}

/* A named line's safe value goes before its port's. */
void outputs_make_safe(struct draft *draft)
{
	const struct board_state *const state = draft->state;
	const struct board_settings *const settings = state->settings;

	for (unsigned port = 0; port < state->model->ports; port++)
		drive(draft, port, state->port[port].safe_mask, state->port[port].safe);
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		if (line->safe >= 0)
			drive(draft, line->port, (uint8_t)BIT(line->bit),
			      line_level(line, line->safe));
	/* A port's safe value may be older than the rules. */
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
