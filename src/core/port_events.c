// SPDX-License-Identifier: MIT
/* From what was seen on a port to the records of the port and of its named lines. */
#include <inttypes.h>

#include "boardfs/port.h"

static uint8_t byte_of(uint64_t pins, unsigned port)
{
	return (uint8_t)(pins >> 8 * port);
}

static uint8_t inputs_of(const struct board *board, unsigned port)
{
	const struct port_setup *const setup = &board->state.setup;

	if (port_handshakes(board, port) || setup->floating[port])
		return 0;
	return (uint8_t) ~(setup->outputs[port] | port_reserved(board, port));
}

/* The lines that raise the port's own events. */
static uint8_t watched(const struct board *board, unsigned port)
{
	return irq_enabled(board, SOURCE_PORT + port)
		       ? board->state.port[port].watch & inputs_of(board, port)
		       : 0;
}

bool port_has_active_lines(const struct board *board, unsigned port)
{
	return byte_of(irq_sources(board).lines, port);
}

static void report_line(struct line_watch *watch)
{
	struct board *const board = watch->board;
	const struct line_settings *const line = watch->settings;
	const uint64_t pin = BIT64(line_pin(line));
	const bool level = board->state.port[line->port].seen & BIT(line->bit);
	const bool value = level != line->active_low;

	if (!(board->state.lines_active & pin) || level == !!(board->state.lines_reported & pin))
		return;
	board->state.lines_reported ^= pin;
	if (!(line->edge & (value ? EDGE_RISING : EDGE_FALLING)))
		return;
	watch->events++;
	if (watch->missed)
		board_event(board, "source=%s value=%d missed=%" PRIu64, line->name, value,
			    watch->missed);
	else
		board_event(board, "source=%s value=%d", line->name, value);
	board->irq.missed += watch->missed;
	watch->missed = 0;
}

static void line_steady(void *context)
{
	struct line_watch *const watch = context;

	/* A bounce that is latched but not yet serviced starts the wait again. */
	irq_flush(watch->board);
	if (watch->debounce.pending || board_check(watch->board))
		return;
	report_line(watch);
	board_save(watch->board);
}

static void lines_moved(struct board *board, unsigned port, unsigned lines)
{
	for (; lines; lines &= lines - 1) {
		struct line_watch *const watch =
			&board->irq.line[port * 8 + (unsigned)__builtin_ctz(lines)];

		if (watch->settings && watch->settings->debounce)
			timer_start(&board->clock, &watch->debounce,
				    clock_now(&board->clock) + watch->settings->debounce);
		else if (watch->settings)
			report_line(watch);
	}
}

void port_observed(struct board *board, unsigned port, uint8_t value, struct irq_cause cause,
		   uint8_t latched)
{
	struct port_state *const state = &board->state.port[port];
	const uint8_t changed = (value ^ state->seen) & state->monitored;
	const uint8_t mask = watched(board, port);
	const bool matched = state->matching && mask && !((value ^ state->match) & mask);
	/* A latch without a change means a pulse that was over before we looked. */
	const bool moved =
		(changed & mask) ||
		((latched & mask) && !((value ^ state->seen) & latched & inputs_of(board, port)));
	const bool report = state->matching ? matched && !state->matched : moved;
	const bool news = changed || report || matched != state->matched;
	char fields[48];

	if (news && board_confirm(board))
		return;
	state->seen = value;
	if (!news)
		return;
	state->matched = matched;
	board->irq.risen[port] |= changed & value;
	if (report) {
		/* A change that can be seen needs no interrupt line to vouch for it. */
		cause.uncertain &= !(changed & mask);
		put_byte(put_byte(fields, "value=", value), " changed=", changed & mask);
		irq_report(board, SOURCE_PORT + port, cause, fields);
	}
	lines_moved(board, port, changed & byte_of(board->state.lines_active, port));
	board_save(board);
}

/* The rises that no sample has reported. With no latch in between, the line has counted them. */
static uint32_t new_rises(const struct board *board, unsigned port, uint8_t line,
			  struct irq_cause cause)
{
	const uint32_t edges = cause.status < 0 && !cause.uncertain ? MAX(cause.count, 1) : 1;

	return edges - !!(board->irq.risen[port] & line);
}

void port_rose(struct board *board, unsigned port, unsigned bit, struct irq_cause cause)
{
	struct line_watch *const watch = &board->irq.line[port * 8 + bit];
	const uint8_t live = board->driver->port_read(board, port);
	const uint8_t seen = board->state.port[port].seen;
	const uint8_t line = (uint8_t)BIT(bit);
	uint32_t rises = new_rises(board, port, line, cause);

	/* One rise more, so that the falls between them get a record too. */
	if (rises > 1 && (live & ~seen & line)) {
		port_observed(board, port, seen | line, cause, 0);
		rises--;
	}
	if (!rises || cause.uncertain) {
		port_observed(board, port, live, cause, rises ? line : 0);
	} else {
		if (byte_of(board->state.lines_active, port) & line && !watch->settings->debounce)
			watch->missed += rises - 1;
		/* It was low before and high after, whether or not a look found it so. */
		port_observed(board, port, seen & (uint8_t)~line, cause, 0);
		cause.missed = watched(board, port) & line ? rises - 1 : 0;
		port_observed(board, port, live & line ? live : seen | line, cause, 0);
		port_observed(board, port, live, CAUSE_SAMPLE, 0);
	}
	board->irq.risen[port] &= (uint8_t)~line;
}

void port_received(struct board *board, unsigned port, uint8_t byte, struct irq_cause cause)
{
	char fields[16];

	board->state.port[port].taken = byte;
	board->state.port[port].seen = byte;
	put_byte(fields, "value=", byte);
	irq_report(board, SOURCE_PORT + port, cause, fields);
	board_save(board);
}

bool port_service_handshake(struct board *board, unsigned port, struct irq_cause cause)
{
	const struct handshake flags = board->driver->handshake(board, port);
	const bool acknowledged = board->state.port[port].sent && !flags.output_full;

	cause.status = flags.status;
	if (acknowledged) {
		board->state.port[port].sent = false;
		irq_report(board, SOURCE_PORT + port, cause, "ready=1");
		board_save(board);
	}
	if (flags.byte_waiting && !board_check(board))
		port_received(board, port, board->driver->port_read(board, port), cause);
	return acknowledged || flags.byte_waiting;
}

void port_events_plan(struct board *board, uint8_t fresh[static MAX_PORTS])
{
	for (unsigned port = 0; port < MAX_PORTS; port++) {
		struct port_state *const state = &board->state.port[port];
		const uint8_t lines =
			byte_of(irq_sources(board).lines, port) & inputs_of(board, port);
		/* During a cold start the pins are not yet what the configuration makes them. */
		const uint8_t monitored = board->state.started ? watched(board, port) | lines : 0;

		fresh[port] = monitored & (uint8_t)~state->monitored;
		state->monitored = monitored;
		board->irq.risen[port] = 0;
	}
}

/* A look at the pins would get past the slow sampling clock, and its chip reports by itself. */
static bool filtered(const struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state.port[port];

	return state->slow_clock && !state->matching &&
	       (board->irq.latched & BIT(SOURCE_PORT + port)) && !board->starting;
}

void port_events_begin(struct board *board, const uint8_t fresh[static MAX_PORTS])
{
	struct board_state *const state = &board->state;
	uint64_t active = 0;

	for (unsigned port = 0; port < board->model->ports; port++) {
		const uint64_t lines = irq_sources(board).lines &
				       (uint64_t)state->port[port].monitored << 8 * port;
		const uint64_t new_lines = lines & ~state->lines_active;
		uint8_t live;

		active |= lines;
		if (!state->port[port].monitored ||
		    (!fresh[port] && !new_lines && filtered(board, port)))
			continue;
		live = board->driver->port_read(board, port);
		state->port[port].seen = merge_bits(state->port[port].seen, fresh[port], live);
		state->lines_reported = (state->lines_reported & ~new_lines) |
					((uint64_t)live << 8 * port & new_lines);
		port_observed(board, port, live, CAUSE_SAMPLE, 0);
		/* A restart may have cut a debounce short. */
		if (board->starting)
			lines_moved(board, port,
				    byte_of(lines, port) &
					    (live ^ byte_of(state->lines_reported, port)));
	}
	state->lines_active = active;
}

int port_set_watch(struct board *board, unsigned port, uint8_t watch, int match)
{
	struct port_state *const state = &board->state.port[port];

	irq_flush(board);
	state->watch = watch;
	state->matching = match >= 0;
	state->match = (uint8_t)match;
	state->matched = false;
	irq_update(board, false);
	return 0;
}

void port_set_slow_clock(struct board *board, unsigned port, bool slow)
{
	irq_flush(board);
	board->state.port[port].slow_clock = slow;
	irq_update(board, false);
}

void port_events_init(struct board *board)
{
	for (unsigned i = 0; i < board->settings->line_count; i++) {
		const struct line_settings *const line = &board->settings->lines[i];
		struct line_watch *const watch = &board->irq.line[line_pin(line)];

		*watch = (struct line_watch){ .board = board, .settings = line };
		timer_init(&watch->debounce, line_steady, watch);
		if (line->edge != EDGE_NONE)
			board->irq.edge_lines |= BIT64(line_pin(line));
	}
}
