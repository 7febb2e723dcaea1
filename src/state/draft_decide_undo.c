// SPDX-License-Identifier: MIT
#include "boardfs/state/draft_decide_undo.h"

#include <string.h>

#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/state/state_model_port.h"
#include "boardfs/state/state_model_rules.h"

uint8_t port_off_lines(const struct board_state *state, unsigned port)
{
	unsigned lines = 0;

	for (unsigned bit = 0; bit < 8; bit++) {
		const struct line_settings *const line = line_at(state->settings, port, bit);

		if (line && line_is_driven(state, line) && !line_is_on(state, line))
			lines |= BIT(bit);
	}
	return (uint8_t)lines;
}

static bool is_safe(const struct board_state *state, unsigned port, unsigned bit)
{
	const struct line_settings *const line = line_at(state->settings, port, bit);
	const struct port_state *const own = &state->port[port];
	const bool ruled = state->settings->ruled_lines[port] & BIT(bit);

	if (ruled && !line_value(line, own->level))
		return true;
	if (line && line->safe >= 0)
		return line_value(line, own->level) == line->safe;
	return !ruled && (own->safe_mask & ~(own->safe ^ own->level) & BIT(bit));
}

uint8_t port_safe_lines(const struct board_state *state, unsigned port)
{
	const unsigned outputs = port_handshakes(state, port) ? 0 : port_writable(state, port);
	unsigned lines = 0;

	for (unsigned bit = 0; bit < 8; bit++)
		if ((outputs & BIT(bit)) && is_safe(state, port, bit))
			lines |= BIT(bit);
	return (uint8_t)lines;
}

static bool aout_is_safe(const struct board_state *state, unsigned channel)
{
	const struct analog_line *const line = analog_line_at(state->settings, true, channel);
	const struct aout_state *const aout = aout_of(state, channel);
	struct error unused;

	if (line && line->safe.given)
		return aout->code ==
		       analog_line_code(state->model, line, line->safe.value, &unused);
	return aout->has_safe && aout->code == aout->safe;
}

/* @state has the outputs as they were before the write that led to @written. */
static void keep_safe(struct board_state *state, const struct board_state *written)
{
	for (unsigned port = 0; port < state->model->ports; port++) {
		const struct port_state *const wish = &written->port[port];
		struct port_state *const own = &state->port[port];
		const uint8_t changed = (own->level ^ wish->level) | (own->pulsing ^ wish->pulsing);
		const uint8_t kept =
			changed & port_safe_lines(written, port) & port_writable(state, port);

		own->level = merge_bits(own->level, kept, wish->level);
		own->pulsing &= (uint8_t)~kept;
		port_mark_unconfirmed(state, port, kept);
	}
	for (unsigned channel = 0; channel < state->model->aouts; channel++) {
		if (aout_of(state, channel)->code == aout_of(written, channel)->code ||
		    !aout_is_safe(written, channel))
			continue;
		aout_of(state, channel)->code = aout_of(written, channel)->code;
		state->pending.aouts |= BIT(channel);
	}
}

void draft_keep_safe(struct draft *draft, const struct board_state *written)
{
	keep_safe(draft->state, written);
}

/* What has been seen on the port meanwhile stays. */
static void undo_port(struct board_state *state, const struct board_state *before, unsigned port)
{
	const struct port_state now = state->port[port];
	struct port_state *const own = &state->port[port];

	*own = before->port[port];
	own->matched = now.matched;
	own->monitored = now.monitored;
	own->seen = now.seen;
	own->taken = now.taken;
	own->lines_active = now.lines_active;
	own->lines_reported = now.lines_reported;
	own->safe_mask = now.safe_mask;
	own->safe = now.safe;
	own->pins = now.pins;
	own->pins.rising = before->port[port].pins.rising;
	own->pins.falling = before->port[port].pins.falling;
	/* A reset has dropped these, and only the user may raise them again. */
	if (state->health == HEALTH_RESET && state->model->port[port].grain == GRAIN_FIXED_OUT)
		own->level = 0;
	if (port < state->settings->named_ports)
		memcpy(blink_of(state, port, 0), blink_of(before, port, 0),
		       sizeof(struct blink[8]));
	own->unconfirmed &= own->outputs;
	port_mark_unconfirmed(state, port, own->unconfirmed);
}

static void undo_counter(struct board_state *state, const struct board_state *before,
			 unsigned index)
{
	const struct counter_state *const old = &before->counter[index];
	struct counter_state *const own = &state->counter[index];

	own->clock = old->clock;
	if (!(before->pending.counters & BIT(index)))
		return;
	*own = *old;
	/* Programming the counter again loses the pulses since its last reading. */
	own->tally.doubtful |= own->use == USE_TOTAL;
}

void draft_undo(struct draft *draft, const struct board_state *before)
{
	const struct board_state *const written = draft->before;
	struct board_state *const state = draft->state;
	const struct model *const model = state->model;

	state->sources = before->sources;
	state->pending = before->pending;
	state->progress.doubtful = true;
	for (unsigned port = 0; port < model->ports; port++)
		undo_port(state, before, port);
	for (unsigned i = 0; i < model->counters; i++)
		undo_counter(state, before, i);
	memcpy(ain_of(state, 0), ain_of(before, 0), model->ains * sizeof(struct ain_state));
	for (unsigned channel = 0; channel < model->aouts; channel++)
		aout_of(state, channel)->code = aout_of(before, channel)->code;
	keep_safe(state, written);
	for (unsigned port = 0; port < state->settings->named_ports; port++)
		state->port[port].kept_on = port_off_lines(written, port) &
					    ~port_off_lines(state, port) &
					    state->port[port].unconfirmed;
}
