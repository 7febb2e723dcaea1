// SPDX-License-Identifier: MIT
/* Deciding pulses, blinks and counted pulses. */
#include "internal.h"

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
	port_drive(draft, port, line, level ? 0xff : 0);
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
	       blink_period(blink_of(state, port, bit));
}

void pulses_end(struct draft *draft, int64_t time)
{
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const struct port_state *const state = &draft->state->port[port];

		for (unsigned bit = 0; state->pulsing >> bit; bit++)
			if ((state->pulsing & BIT(bit)) && state->pulse_end[bit] <= time &&
			    (time == NEVER || !blinks(draft->state, port, bit)))
				port_drive(draft, port, (uint8_t)BIT(bit), state->rest);
	}
}

static bool is_resting(const struct port_state *state, unsigned bit)
{
	return !((state->level ^ state->rest) & BIT(bit));
}

/* The length of the phase that the line is in. */
static int64_t phase_length(const struct board_state *state, unsigned port, unsigned bit)
{
	const struct blink *const blink = blink_of(state, port, bit);

	return is_resting(&state->port[port], bit) ? blink_period(blink) - blink_length(blink)
						   : blink_length(blink);
}

/* Makes the next edge of counted pulses, and times the new phase from @start. */
static void make_edge(struct draft *draft, unsigned port, unsigned bit, int64_t start)
{
	struct port_state *const state = &draft->state->port[port];
	const uint8_t line = (uint8_t)BIT(bit);

	port_drive(draft, port, line, (uint8_t)~state->level);
	state->pulsing |= line;
	state->edge_unsent |= line;
	state->pulse_end[bit] = start + phase_length(draft->state, port, bit);
}

int blink_start(struct draft *draft, unsigned port, unsigned bit, struct blink_order order)
{
	struct port_state *const state = &draft->state->port[port];
	const bool active = !!(state->level & BIT(bit)) == order.level;
	const int64_t period = order.period / USEC;
	const int64_t length = order.length / USEC;
	int rc;

	if (order.period < order.length + (order.count ? MIN_COUNTED_PHASE : MIN_BLINK))
		return error_set(draft->err, ERANGE,
				 "the period must be at least %s longer than the pulse",
				 order.count ? "100us" : "1ms");
	rc = pulse_start(draft, port, bit, order.level, length * USEC);
	if (rc)
		return rc;
	*blink_of(draft->state, port, bit) =
		(struct blink){ .period = (uint32_t)period,
				.length = (uint32_t)length,
				.period_high = (uint16_t)(period >> 32),
				.length_high = (uint16_t)(length >> 32),
				.count = order.count };
	/*
	 * If the line is already at the pulse's level, start with the rest phase. Otherwise the
	 * first pulse would have no leading edge.
	 */
	if (order.count && active)
		make_edge(draft, port, bit, draft->now);
	else if (order.count)
		state->edge_unsent |= (uint8_t)BIT(bit);
	return 0;
}

/* How often counted pulses check whether their last edge has been confirmed. */
#define HOLD_INTERVAL (100 * MSEC)

/*
 * Makes one edge at a time, so none is skipped. An edge that is late by up to a quarter of the next
 * phase shortens that phase, which keeps the rate. A later one delays all that follow.
 */
static void count_step(struct draft *draft, unsigned port, unsigned bit)
{
	struct port_state *const state = &draft->state->port[port];
	struct blink *const blink = blink_of(draft->state, port, bit);
	const int64_t due = state->pulse_end[bit];
	const int64_t next = blink_period(blink) - phase_length(draft->state, port, bit);
	const bool was_reset = draft->state->health == HEALTH_RESET;

	if (!was_reset && (state->edge_unsent & BIT(bit)))
		state->pulse_end[bit] = draft->now + HOLD_INTERVAL;
	else if (was_reset || (!is_resting(state, bit) && !--blink->count))
		port_drive(draft, port, (uint8_t)BIT(bit), state->rest);
	else
		make_edge(draft, port, bit, draft->now - due <= next / 4 ? due : draft->now);
}

void pulses_resend(struct draft *draft)
{
	for (unsigned port = 0; port < draft->state->settings->named_ports; port++) {
		struct port_state *const state = &draft->state->port[port];

		for (unsigned bit = 0; state->edge_unsent >> bit; bit++)
			if (state->edge_unsent & state->pulsing & BIT(bit))
				state->pulse_end[bit] =
					draft->now + phase_length(draft->state, port, bit);
	}
}

/* Each edge is timed from when the last one was due, so a late one delays no other. */
static void blink_step(struct draft *draft, unsigned port, unsigned bit)
{
	struct port_state *const state = &draft->state->port[port];
	const int64_t period = blink_period(blink_of(draft->state, port, bit));
	const int64_t length = blink_length(blink_of(draft->state, port, bit));
	const bool resting = is_resting(state, bit);
	const int64_t phase =
		(draft->now - state->pulse_end[bit] + (resting ? 0 : length)) % period;

	port_drive(draft, port, (uint8_t)BIT(bit),
		   phase < length ? (uint8_t)~state->rest : state->rest);
	state->pulsing |= (uint8_t)BIT(bit);
	state->pulse_end[bit] = draft->now - phase + (phase < length ? length : period);
}

void blinks_step(struct draft *draft)
{
	const struct board_state *const state = draft->state;

	for (unsigned port = 0; port < state->settings->named_ports; port++)
		for (unsigned bit = 0; state->port[port].pulsing >> bit; bit++) {
			if (!blinks(state, port, bit) ||
			    state->port[port].pulse_end[bit] > draft->now)
				continue;
			if (blink_of(state, port, bit)->count)
				count_step(draft, port, bit);
			else
				blink_step(draft, port, bit);
		}
}

int64_t blinks_pace(const struct board_state *state)
{
	int64_t pace = NEVER;

	for (unsigned port = 0; port < state->settings->named_ports; port++)
		for (unsigned bit = 0; state->port[port].pulsing >> bit; bit++)
			if (blinks(state, port, bit))
				pace = MIN(pace, blink_period(blink_of(state, port, bit)) / 2);
	return pace == NEVER ? 0 : pace;
}
