// SPDX-License-Identifier: MIT
/* Completing a draft, and undoing a write that failed. */
#include <string.h>

#include "boardfs/state/draft.h"

static bool changes_direction(const struct port_state *old, const struct port_state *next)
{
	return old->outputs != next->outputs || old->mode != next->mode;
}

/* Refuses a handshake that would take over a named output, or a named line that raises events. */
static int check_takeover(const struct draft *draft)
{
	const struct board_state *const old = draft->before;

	for (unsigned i = 0; i < old->settings->line_count && !draft->at_start; i++) {
		const struct line_settings *const line = &old->settings->lines[i];
		const unsigned taken = port_reserved(draft->state, line->port) &
				       ~(unsigned)port_reserved(old, line->port) & BIT(line->bit);
		const bool output = taken & port_writable(old, line->port);

		if (output || (taken & port_source_lines(old, line->port)))
			return error_set(draft->err, EBUSY,
					 "the handshake needs port%u/bit%u, which is %s; %s first",
					 line->port, line->bit, line->name,
					 output ? "make it an input" : "remove it from irq/enable");
	}
	return 0;
}

/*
 * Marks the ports whose set-up must be sent: those that have changed, and those whose set-up is
 * still unconfirmed.
 */
static void order_setups(struct draft *draft)
{
	struct parts *const send = &draft->hw.send;

	send->setups = draft->before->pending.setups;
	send->levels = 0;
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const struct port_state *const old = &draft->before->port[port];
		struct port_state *const next = &draft->state->port[port];

		next->level &= port_writable(draft->state, port);
		next->pulsing &=
			port_handshakes(draft->state, port) ? 0 : port_writable(draft->state, port);
		next->sent &= !changes_direction(old, next);
		next->unconfirmed = (old->unconfirmed | (old->level ^ next->level)) & next->outputs;
		if (changes_direction(old, next) || old->floating != next->floating ||
		    old->directed != next->directed)
			send->setups |= BIT64(port);
		else if (old->level != next->level)
			send->levels |= BIT64(port);
	}
}

/*
 * Finds the glitches, and the strobed buffers that an 8255's mode word empties. A port's byte may
 * be discarded only by a change to that port, so any other port is noted in hw.wiped.
 */
static void find_side_effects(struct draft *draft)
{
	const struct board_state *const old = draft->before;
	const struct model_ops *const model_ops = old->model->ops;
	struct board_state *const next = draft->state;

	for (unsigned port = 0; port < old->model->ports && model_ops->glitches; port++)
		draft->glitched[port] = model_ops->glitches(old, next, port);
	for (unsigned port = 0; port < old->model->ports && model_ops->wipes; port++) {
		if (next->port[port].mode == PORT_BASIC || !model_ops->wipes(old, next, port))
			continue;
		next->port[port].level = 0;
		if (!changes_direction(&old->port[port], &next->port[port]) && !draft->at_start)
			draft->hw.wiped |= BIT64(port);
	}
}

int draft_complete(struct draft *draft)
{
	const struct model_ops *const model_ops = draft->state->model->ops;
	struct hw_changes *const hw = &draft->hw;
	int rc;

	if (!hw->configure)
		return 0;
	order_setups(draft);
	hw->configure = hw->send.setups || hw->send.levels;
	if (!hw->configure)
		return 0;
	hw->flush_first = hw->listen = true;
	rc = model_ops->allow ? model_ops->allow(draft->state, draft->err) : 0;
	if (!rc)
		rc = check_takeover(draft);
	if (!rc)
		find_side_effects(draft);
	return rc;
}

static int check_glitch(const struct draft *draft)
{
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const unsigned lines = draft->glitched[port] & draft->before->port[port].outputs &
				       draft->state->port[port].outputs;

		if (lines)
			return error_set(
				draft->err, EBUSY,
				"this would glitch the output port%u/bit%d; set all directions at start-up, or set direction_glitch = allow",
				port, __builtin_ctz(lines));
	}
	return 0;
}

int draft_check_rules(const struct draft *draft)
{
	/* A change that is still pending has been allowed already. */
	const bool allowed = draft->before->started && draft->before->pending.setups;

	if (allowed || draft->cause)
		return 0;
	if (rules_check(draft))
		return -EBUSY;
	return draft->state->settings->refuse_glitch ? check_glitch(draft) : 0;
}

void draft_advance(struct draft *draft, struct board_state *spare)
{
	history_note(draft);
	state_copy(spare, draft->state);
	draft->before = spare;
	draft->hw = (struct hw_changes){ .strobes = draft->hw.strobes, .wiped = draft->hw.wiped };
	memset(draft->glitched, 0, spare->model->ports);
}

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

bool aout_is_safe(const struct board_state *state, unsigned channel)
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

/* Restores the port, but keeps the input readings that were taken since @before. */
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
	/* A reset has set these outputs low, and only the user may set them high again. */
	if (state->health == HEALTH_RESET && port_drops_levels(state->model, port))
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
	own->acc.doubtful |= own->use == USE_TOTAL;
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
