// SPDX-License-Identifier: MIT
/* From the levels and edges that were seen on a port to its events. */
#include <errno.h>

#include "internal.h"

/* How long an edge may take to reach its queue, after its pin can be read at the new level. */
#define EDGE_DELIVERY (20 * MSEC)

/* A line that has lost a required input is queued to be switched off. */
static void required_seen(struct board *board, unsigned port, uint8_t value)
{
	if (!trips_see(board->state, port, value, clock_now(&board->clock)))
		return;
	if (trips_are_due(board->state) || trips_next(board->state) < board->clock.deadline)
		board_queue_rules(board);
	conditions_changed(board);
}

/* Some chips drop an edge when their pins are read, so every reading is compared. */
static void compare_with_queue(struct board *board, unsigned port, uint8_t value)
{
	const struct port_state *const state = &board->state->port[port];
	struct queue_tracker *const queue = &board->inputs->queue;
	const uint8_t differing = (value ^ state->seen) & state->monitored;

	queue->reading[port] = merge_bits(value, queue->differing[port], queue->reading[port]);
	queue->differing[port] |= differing;
	if (differing && !board->inputs->lost_edges.pending)
		timer_start(&board->clock, &board->inputs->lost_edges,
			    clock_now(&board->clock) + EDGE_DELIVERY);
	if (differing && board->settings->required_lines[port] && board_has_started(board))
		required_seen(board, port, value);
}

int port_fetch_once(struct board *board, unsigned port)
{
	const int value = board->driver->port_read(&board->device, port);

	if (value >= 0 && (board->inputs->queued & BIT64(port)))
		compare_with_queue(board, port, (uint8_t)value);
	return value;
}

int port_fetch(struct board *board, unsigned port)
{
	unsigned repeats = 0;
	int value;

	/*
	 * Without a handshake, reading a strobed byte takes a write, which is unsafe after a reset.
	 */
	if (board->state->port[port].mode != PORT_BASIC && !board->driver->handshake &&
	    board_check(board))
		return -EIO;
	do
		value = port_fetch_once(board, port);
	while (board_repeats(board, value, &repeats));
	return board_result(board, value);
}

int port_check(struct board *board, unsigned port)
{
	int value;

	board->bus.checking = true;
	value = port_fetch(board, port);
	board->bus.checking = false;
	return value;
}

void read_required_inputs(struct board *board)
{
	const int64_t before = share_readings(board);
	const struct board_state *const state = board->state;

	for (unsigned port = 0; port < board->settings->ruled_ports; port++) {
		int value;

		/* A strobed port is left alone, since reading it would take its byte. */
		if (!board->settings->required_lines[port] || state->health != HEALTH_OK ||
		    state->port[port].mode != PORT_BASIC)
			continue;
		value = port_fetch(board, port);
		if (value >= 0)
			required_seen(board, port, (uint8_t)value);
	}
	read_required_ains(board);
	board->bus.reuse_after = before;
}

bool port_observed(struct board *board, struct hw_event found, const struct sample *sample)
{
	const unsigned port = found.source;
	struct port_state *const state = &board->state->port[port];
	const uint8_t value = (uint8_t)found.value;
	const uint8_t changed = (value ^ state->seen) & state->monitored;
	const uint8_t mask = port_watched(board->state, port);
	const bool matched = port_matches(board->state, port, value);
	/* A latch without a change means a pulse that was over before the port was read. */
	const bool moved =
		(changed & mask) || ((found.mask & mask) && !((value ^ state->seen) & found.mask &
							      port_inputs(board->state, port)));
	const bool report = state->matching ? matched && !state->matched : moved;
	const bool unordered = sample ? sample->unordered : lines_due(board, port, value) > 1;

	if (board->settings->required_lines[port])
		required_seen(board, port, value);
	if (!changed && !report && matched == state->matched) {
		state->seen = value;
		return false;
	}
	if (board_confirm(board))
		return false;
	board_begin_batch(board);
	/* The ports of one sample reach the meters together, since their order is not known. */
	if (!sample)
		meters_observe_now(board);
	state->seen = value;
	state->matched = matched;
	board->inputs->risen[port] |= changed & value;
	if (report) {
		/* A change that can be seen is certain, even if the interrupt was not. */
		found.cause.uncertain &= !(changed & mask);
		irq_report(board, SOURCE_PORT + port, found.cause,
			   (struct event){ .keys = EVENT_BYTE | EVENT_CHANGED,
					   .value = value,
					   .changed = changed & mask });
	}
	if (changed)
		lines_changed(board, port, changed,
			      sample ? sample->time : clock_now(&board->clock), unordered);
	if (!sample)
		meters_observe_now(board);
	else if (board->inputs->queue.happened)
		meters_observe(board, sample->time);
	board_save(board);
	board_end_batch(board);
	return report;
}

/* The rises that no sample has reported. With no latch in between, the line has counted them. */
static uint32_t new_rises(const struct board *board, unsigned port, uint8_t line,
			  struct irq_cause cause)
{
	const uint32_t edges = cause.status < 0 && !cause.uncertain ? MAX(cause.count, 1) : 1;

	return edges - !!(board->inputs->risen[port] & line);
}

static void see(struct board *board, unsigned port, unsigned value, struct irq_cause cause,
		unsigned latched)
{
	port_observed(board,
		      (struct hw_event){ .kind = HW_LEVELS,
					 .source = port,
					 .cause = cause,
					 .value = value,
					 .mask = latched },
		      NULL);
}

void port_rose(struct board *board, unsigned port, uint8_t line, struct irq_cause cause)
{
	const struct line_settings *const named =
		line_at(board->settings, port, (unsigned)__builtin_ctz(line));
	const int reading = port_fetch(board, port);
	const uint8_t live = (uint8_t)reading;
	const uint8_t seen = board->state->port[port].seen;
	uint32_t rises = new_rises(board, port, line, cause);

	if (reading < 0)
		return;
	/* Report one rise first, so that the falls between the rises get an event too. */
	if (rises > 1 && (live & ~seen & line)) {
		see(board, port, seen | line, cause, 0);
		rises--;
	}
	if (!rises || cause.uncertain) {
		see(board, port, live, cause, rises ? line : 0);
	} else {
		if (named && (board->state->port[port].lines_active & line) && !named->debounce)
			line_tracker_of(board, named)->missed += rises - 1;
		if (named && !named->debounce)
			meters_miss(board, port, line, rises - 1);
		/* It was low before and high after, even if no sample showed that. */
		see(board, port, seen & (uint8_t)~line, cause, 0);
		cause.missed = port_watched(board->state, port) & line ? rises - 1 : 0;
		see(board, port, live & line ? live : seen | line, cause, 0);
		see(board, port, live, CAUSE_SAMPLE, 0);
	}
	board->inputs->risen[port] &= (uint8_t)~line;
}

void port_received(struct board *board, unsigned port, uint8_t byte, struct irq_cause cause)
{
	board->state->port[port].taken = byte;
	board->state->port[port].seen = byte;
	irq_report(board, SOURCE_PORT + port, cause,
		   (struct event){ .keys = EVENT_BYTE, .value = byte });
	board_save(board);
}

bool port_service_handshake(struct board *board, unsigned port, struct irq_cause cause)
{
	struct handshake flags;
	bool acknowledged;
	int byte;

	if (board_result(board, board->driver->handshake(&board->device, port, &flags)))
		return false;
	acknowledged = board->state->port[port].sent && !flags.output_full && !flags.acknowledging;
	cause.status = flags.status;
	if (acknowledged) {
		board->state->port[port].sent = false;
		irq_report(board, SOURCE_PORT + port, cause, (struct event){ .ready = true });
		board_save(board);
	}
	byte = flags.byte_waiting && !board_check(board) ? port_fetch(board, port) : -1;
	if (byte >= 0)
		port_received(board, port, (uint8_t)byte, cause);
	return acknowledged || flags.byte_waiting;
}

/* Notes that the @lines were read at a level whose edge is still in the queue. */
static void mark_ahead(struct board *board, unsigned port, uint8_t lines)
{
	if (!lines)
		return;
	board->inputs->queue.port[port].ahead |= lines;
	board->inputs->queue.sampled_at = clock_now(&board->clock);
}

uint8_t queue_reading(struct board *board, unsigned port, uint8_t fresh, uint8_t live)
{
	const struct port_state *const state = &board->state->port[port];

	mark_ahead(board, port, fresh);
	board->inputs->queue.differing[port] &= (uint8_t)~fresh;
	return merge_bits(live, state->monitored & ~fresh, state->seen);
}

void queue_drifted(struct board *board, const struct hw_event *found)
{
	const struct port_state *const state = &board->state->port[found->source];

	board->inputs->queue.differing[found->source] = 0;
	mark_ahead(board, found->source, ((uint8_t)found->value ^ state->seen) & state->monitored);
	port_observed(board,
		      (struct hw_event){ .kind = HW_LEVELS,
					 .source = found->source,
					 .cause = found->cause,
					 .value = found->value },
		      NULL);
}

/*
 * A match or an edge filter may hide this change, so missed= waits for an event that is reported.
 */
static void see_queued(struct board *board, const struct hw_event *found, uint8_t value)
{
	const unsigned port = found->source;
	const struct sample sample = { .time = found->time,
				       .unordered = lines_due(board, port, value) > 1 };
	struct hw_event levels = {
		.kind = HW_LEVELS, .source = port, .cause = found->cause, .value = value
	};

	levels.cause.missed = board->inputs->queue.port[port].missed;
	board->inputs->queue.happened = found->time;
	if (port_observed(board, levels, &sample))
		board->inputs->queue.port[port].missed = 0;
	board->inputs->queue.happened = 0;
}

static void add_missed(struct board *board, unsigned port, uint8_t line, uint32_t missed)
{
	const struct line_settings *const named =
		line_at(board->settings, port, (unsigned)__builtin_ctz(line));

	if (port_watched(board->state, port) & line)
		board->inputs->queue.port[port].missed += missed;
	if (named && (board->state->port[port].lines_active & line))
		line_tracker_of(board, named)->missed += missed;
	meters_miss(board, port, line, missed);
}

/* A port's record gives all of its lines, and only the monitored ones have edges. */
static bool has_lines_without_edges(const struct board *board, unsigned port)
{
	return port_watched(board->state, port) &&
	       (port_inputs(board->state, port) & ~board->state->port[port].monitored);
}

void queue_read_ports(struct board *board, uint64_t ports)
{
	for (; ports; ports &= ports - 1)
		if (has_lines_without_edges(board, (unsigned)__builtin_ctzll(ports)))
			port_fetch(board, (unsigned)__builtin_ctzll(ports));
}

void queue_report_lost(struct board *board)
{
	struct queue_tracker *const queue = &board->inputs->queue;

	for (unsigned port = 0; port < board->model->ports; port++) {
		const struct port_state *const state = &board->state->port[port];
		const uint8_t lost = queue->differing[port] & state->monitored &
				     (queue->reading[port] ^ state->seen);
		const struct hw_event found = { .source = port,
						.cause = CAUSE_SAMPLE,
						.time = clock_now(&board->clock) };

		queue->differing[port] = 0;
		if (!lost || board->state->health != HEALTH_OK)
			continue;
		for (unsigned lines = lost; lines; lines &= lines - 1)
			add_missed(board, port, (uint8_t)(lines & -lines), 1);
		mark_ahead(board, port, lost);
		see_queued(board, &found,
			   merge_bits(queue->reading[port], state->monitored, state->seen ^ lost));
	}
}

/*
 * The kernel reads a line some time after its interrupt, so both edges of a short pulse can show
 * the level at its end. An edge that repeats the level is therefore a whole pulse, unless it is the
 * second of those two, or older than a reading that has already reported it.
 */
void queue_changed(struct board *board, const struct hw_event *found)
{
	const unsigned port = found->source;
	const struct port_state *const state = &board->state->port[port];
	const uint8_t lines = (uint8_t)found->mask & state->monitored;
	const uint32_t missed = (uint32_t)found->cause.missed;
	const uint8_t told = found->time <= board->inputs->queue.sampled_at && !missed
				     ? board->inputs->queue.port[port].ahead
				     : 0;
	const uint8_t pulses = (uint8_t)(lines & ~(found->value ^ state->seen) & ~told);
	uint8_t value = merge_bits(state->seen, state->outputs, state->level);

	if (!lines)
		return;
	debounce_expire_until(board, found->time);
	if (has_lines_without_edges(board, port))
		value = merge_bits(board->inputs->queue.reading[port], state->monitored, value);
	board->inputs->queue.differing[port] &= (uint8_t)~lines;
	board->inputs->queue.port[port].ahead &= (uint8_t)~lines;
	if (missed)
		add_missed(board, port, lines, missed - (pulses != 0));
	else
		mark_ahead(board, port, pulses);
	if (pulses)
		see_queued(board, found, value ^ pulses);
	see_queued(board, found, merge_bits(value, lines, found->value));
}
