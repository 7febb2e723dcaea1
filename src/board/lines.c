// SPDX-License-Identifier: MIT
/* The events of named lines, their debounce, and the pins that open files poll. */
#include <string.h>

#include "internal.h"

/* The pins of @mask have settled at @levels. The caller saves the state. */
static void pins_settled(struct board *board, unsigned port, unsigned mask, unsigned levels)
{
	struct port_pins *const pins = &board->state->port[port].pins;
	const unsigned changed = (pins->steady ^ levels) & mask & pins->known;

	pins->known |= (uint8_t)mask;
	pins->steady = merge_bits(pins->steady, mask, levels);
	for (unsigned lines = changed; lines; lines &= lines - 1)
		pins->changes[__builtin_ctz(lines)]++;
	if (changed && port < board->settings->named_ports) {
		board->waiters.changed[port] |= (uint8_t)changed;
		board->waiters.any_changed = true;
	}
	if (changed && (board->waiters.any_changed || pins->polled || pins->exported))
		board_wake_readers(board);
	if (board->change_log)
		change_log_inputs(board, port, mask);
}

void pins_update_outputs(struct board *board, uint64_t ports)
{
	for (; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);

		pins_settled(board, port,
			     pins_driven(board->state, port) &
				     ~(unsigned)board->state->port[port].unconfirmed,
			     board->state->port[port].level);
	}
}

void pins_begin(struct board *board, unsigned port, unsigned fresh, unsigned live)
{
	struct port_state *const state = &board->state->port[port];
	const unsigned watched = state->monitored | pins_driven(board->state, port);

	pins_settled(board, port, state->monitored & (fresh | ~(unsigned)state->pins.known), live);
	pins_update_outputs(board, BIT64(port));
	/* Whoever waits on a pin that can no longer be watched must hear of that. */
	if (state->pins.known & ~watched)
		board_wake_readers(board);
	state->pins.known &= (uint8_t)watched;
	meters_observe_now(board);
}

static bool has_changed(const struct port_state *port, const struct line_settings *line,
			uint8_t value)
{
	return (value ^ port->lines_reported) & port->lines_active & port->monitored &
	       BIT(line->bit);
}

static bool is_its_edge(const struct line_settings *line, uint8_t value)
{
	return line->edge & (line_value(line, value) ? EDGE_RISING : EDGE_FALLING);
}

static bool gives_record(const struct board *board, const struct line_settings *line, uint8_t value)
{
	return has_changed(&board->state->port[line->port], line, value) &&
	       is_its_edge(line, value);
}

static void report(struct board *board, const struct line_settings *line, bool unordered)
{
	struct port_state *const port = &board->state->port[line->port];
	struct line_tracker *const tracker = line_tracker_of(board, line);
	const bool wanted = gives_record(board, line, port->seen);
	const struct event event = { .keys = EVENT_LEVEL,
				     .source = line->name,
				     .value = line_value(line, port->seen),
				     .missed = tracker->missed,
				     .unordered = unordered };

	pins_settled(board, line->port, BIT(line->bit) & port->monitored, port->seen);
	if (has_changed(port, line, port->seen))
		port->lines_reported ^= (uint8_t)BIT(line->bit);
	if (!wanted)
		return;
	tracker->missed = 0;
	board_event(board, &event);
}

unsigned lines_due(const struct board *board, unsigned port, uint8_t value)
{
	const struct port_state *const state = &board->state->port[port];
	unsigned due = 0;

	for (unsigned lines = (value ^ state->seen) & state->lines_active; lines;
	     lines &= lines - 1) {
		const struct line_settings *const line =
			line_at(board->settings, port, (unsigned)__builtin_ctz(lines));

		due += line && !line->debounce && gives_record(board, line, value);
	}
	return due;
}

/* When the next debounce ends, or NEVER. */
static int64_t next_debounce_end(const struct board *board)
{
	int64_t next = NEVER;

	for (unsigned i = 0; i < board->settings->line_count; i++) {
		const int64_t due =
			line_tracker_of(board, &board->settings->lines[i])->debounce_end;

		next = due ? MIN(next, due) : next;
	}
	return next;
}

void lines_changed(struct board *board, unsigned port, unsigned lines, int64_t now, bool unordered)
{
	for (; lines; lines &= lines - 1) {
		const struct line_settings *const line =
			line_at(board->settings, port, (unsigned)__builtin_ctz(lines));

		if (line && line->debounce) {
			line_tracker_of(board, line)->debounce_end = now + line->debounce;
			timer_start(&board->clock, &board->inputs->debounce,
				    next_debounce_end(board));
		} else if (line) {
			report(board, line, unordered);
		} else {
			pins_settled(board, port, lines & -lines, board->state->port[port].seen);
		}
	}
}

/* Debounces that end together began in the same sample. */
static void end_debounces(struct board *board, int64_t time)
{
	const struct line_settings *const lines = board->settings->lines;
	const bool there = !board_check(board);
	unsigned records = 0;

	for (unsigned i = 0; i < board->settings->line_count; i++)
		if (line_tracker_of(board, &lines[i])->debounce_end == time)
			records += gives_record(board, &lines[i],
						board->state->port[lines[i].port].seen);
	board_begin_batch(board);
	for (unsigned i = 0; i < board->settings->line_count; i++) {
		struct line_tracker *const tracker = line_tracker_of(board, &lines[i]);

		if (tracker->debounce_end != time)
			continue;
		tracker->debounce_end = 0;
		if (there)
			report(board, &lines[i], records > 1);
	}
	meters_observe(board, time);
	board_save(board);
	board_end_batch(board);
}

void debounce_expire_until(struct board *board, int64_t time)
{
	while (next_debounce_end(board) <= time)
		end_debounces(board, next_debounce_end(board));
}

void debounce_expire(struct board *board)
{
	if (next_debounce_end(board) <= clock_now(&board->clock))
		end_debounces(board, next_debounce_end(board));
	if (next_debounce_end(board) != NEVER)
		timer_start(&board->clock, &board->inputs->debounce, next_debounce_end(board));
}

void lines_take_polarity(struct board *board)
{
	for (unsigned port = 0; port < board->model->ports; port++) {
		struct port_state *const own = &board->state->port[port];
		uint8_t inverted = 0;
		uint8_t named = 0;
		uint8_t flipped;

		for (unsigned bit = 0; bit < 8; bit++) {
			const struct line_settings *const line =
				line_at(board->settings, port, bit);

			named |= (uint8_t)(line ? BIT(bit) : 0);
			inverted |= (uint8_t)(line && line->active_low ? BIT(bit) : 0);
		}
		flipped = (own->lines_inverted ^ inverted) & own->lines_named & named;
		own->lines_reported ^= flipped;
		/* If that makes it on, its max_on counts from now. */
		if (port < board->settings->ruled_ports)
			timing_of(board->state, port)->untimed |= flipped;
		own->lines_named = named;
		own->lines_inverted = inverted;
	}
}

void lines_resume(struct board *board)
{
	const int64_t now = clock_now(&board->clock);

	for (unsigned pin = 0; pin < 8 * board->settings->named_ports; pin++) {
		const struct line_settings *const line = line_at(board->settings, pin / 8, pin % 8);
		struct line_tracker *const tracker = &board->inputs->line[pin];

		if (!line)
			*tracker = (struct line_tracker){ 0 };
		else if (tracker->debounce_end)
			tracker->debounce_end = MIN(tracker->debounce_end, now + line->debounce);
	}
	if (next_debounce_end(board) != NEVER)
		timer_start(&board->clock, &board->inputs->debounce, next_debounce_end(board));
}

void lines_catch_up(struct board *board, unsigned port, unsigned lines)
{
	for (unsigned bit = 0; bit < 8 && port < board->settings->named_ports; bit++)
		if (board->inputs->line[8 * port + bit].debounce_end)
			lines &= ~BIT(bit);
	lines_changed(board, port, lines, clock_now(&board->clock), false);
}

void lines_activate(struct board *board, unsigned port, uint8_t inputs)
{
	const struct board_state *const state = board->state;
	struct port_state *const own = &board->state->port[port];
	const uint8_t outputs =
		state->started ? port_source_lines(state, port) & port_writable(state, port) : 0;

	own->lines_reported =
		merge_bits(own->lines_reported, outputs & ~(unsigned)own->lines_active, own->level);
	own->lines_active = inputs | outputs;
}

void line_report_output(struct board *board, const struct line_settings *line, struct event event)
{
	struct port_state *const port = &board->state->port[line->port];

	port->lines_reported = merge_bits(port->lines_reported, BIT(line->bit),
					  line_level(line, line_is_on(board->state, line)));
	event.keys |= EVENT_LEVEL;
	event.source = line->name;
	event.value = line_is_on(board->state, line);
	board_event(board, &event);
}

/* A change that could not be confirmed at the time is reported later, without uid or cause. */
static void output_moved(struct board *board, const struct line_settings *line,
			 const struct board_state *old, const struct draft *draft)
{
	struct port_state *const port = &board->state->port[line->port];
	const bool own_doing = !line_is_driven(old, line) ||
			       line_is_on(old, line) != line_is_on(board->state, line);
	struct event event = { 0 };

	if (own_doing && draft->cause)
		event.cause = draft->cause;
	else if (own_doing && draft->writer)
		event = (struct event){ .keys = EVENT_UID, .uid = *draft->writer };
	if (is_its_edge(line, port->level))
		line_report_output(board, line, event);
	else
		port->lines_reported ^= (uint8_t)BIT(line->bit);
}

/* A line that has tripped gets the rule's record instead. */
static unsigned changed_outputs(const struct board_state *state, unsigned port)
{
	const struct port_state *const own = &state->port[port];
	const unsigned lines = (own->level ^ own->lines_reported) & own->lines_active &
			       own->outputs & ~(unsigned)port_floating(own);

	if (!lines || own->mode != PORT_BASIC || (state->pending.levels & BIT64(port)))
		return 0;
	return lines & port_source_lines(state, port) & port_writable(state, port) &
	       ~(port < state->settings->ruled_ports ? timing_of(state, port)->tripped : 0U);
}

void lines_report_outputs(struct board *board, const struct board_state *old,
			  const struct draft *draft)
{
	for (unsigned port = 0; port < board->settings->named_ports; port++) {
		unsigned lines = changed_outputs(board->state, port);

		if (!lines || board_confirm(board))
			continue;
		for (; lines; lines &= lines - 1)
			output_moved(board,
				     line_at(board->settings, port, (unsigned)__builtin_ctz(lines)),
				     old, draft);
		board_save(board);
	}
}
