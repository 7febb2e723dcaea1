// SPDX-License-Identifier: MIT
#include "boardfs/board/ports_observe_queue.h"

#include "boardfs/board/lines.h"
#include "boardfs/board/ports.h"
#include "boardfs/state/state_model_port.h"

/* The @lines are known better than their edges have told so far. */
static void get_ahead(struct board *board, unsigned port, uint8_t lines)
{
	if (!lines)
		return;
	board->irq.queue.port[port].ahead |= lines;
	board->irq.queue.looked = clock_now(&board->clock);
}

uint8_t queue_reading(struct board *board, unsigned port, uint8_t fresh, uint8_t live)
{
	const struct port_state *const state = &board->state->port[port];

	get_ahead(board, port, fresh);
	board->irq.queue.differing[port] &= (uint8_t)~fresh;
	return merge_bits(live, state->monitored & ~fresh, state->seen);
}

void queue_drifted(struct board *board, const struct finding *found)
{
	const struct port_state *const state = &board->state->port[found->source];

	board->irq.queue.differing[found->source] = 0;
	get_ahead(board, found->source, ((uint8_t)found->value ^ state->seen) & state->monitored);
	port_observed(board,
		      (struct finding){ .kind = FOUND_LEVELS,
					.source = found->source,
					.cause = found->cause,
					.value = found->value },
		      NULL);
}

/* A match or an edge filter may give this change no record, so a loss waits for one that does. */
static void see(struct board *board, const struct finding *found, uint8_t value)
{
	const unsigned port = found->source;
	const struct sample sample = { .time = found->time,
				       .tied = lines_due(board, port, value) > 1 };
	struct finding levels = {
		.kind = FOUND_LEVELS, .source = port, .cause = found->cause, .value = value
	};

	levels.cause.missed = board->irq.queue.port[port].missed;
	board->irq.queue.happened = found->time;
	if (port_observed(board, levels, &sample))
		board->irq.queue.port[port].missed = 0;
	board->irq.queue.happened = 0;
}

static void owe(struct board *board, unsigned port, uint8_t line, uint32_t missed)
{
	const struct line_settings *const named =
		line_at(board->settings, port, (unsigned)__builtin_ctz(line));

	if (port_watched(board->state, port) & line)
		board->irq.queue.port[port].missed += missed;
	if (named && (board->state->port[port].lines_active & line))
		line_watch_of(board, named)->missed += missed;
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
	struct queue_watch *const queue = &board->irq.queue;

	for (unsigned port = 0; port < board->model->ports; port++) {
		const struct port_state *const state = &board->state->port[port];
		const uint8_t lost = queue->differing[port] & state->monitored &
				     (queue->reading[port] ^ state->seen);
		const struct finding found = { .source = port,
					       .cause = CAUSE_SAMPLE,
					       .time = clock_now(&board->clock) };

		queue->differing[port] = 0;
		if (!lost || board->state->health != HEALTH_OK)
			continue;
		for (unsigned lines = lost; lines; lines &= lines - 1)
			owe(board, port, (uint8_t)(lines & -lines), 1);
		get_ahead(board, port, lost);
		see(board, &found,
		    merge_bits(queue->reading[port], state->monitored, state->seen ^ lost));
	}
}

/*
 * The kernel reads a line some time after its interrupt, so both edges of a short pulse can show
 * the level at its end. An edge that repeats the level is therefore a whole pulse, unless it is
 * the second of those two, or older than a reading that has told of it.
 */
void queue_changed(struct board *board, const struct finding *found)
{
	const unsigned port = found->source;
	const struct port_state *const state = &board->state->port[port];
	const uint8_t lines = (uint8_t)found->mask & state->monitored;
	const uint32_t missed = (uint32_t)found->cause.missed;
	const uint8_t told = found->time <= board->irq.queue.looked && !missed
				     ? board->irq.queue.port[port].ahead
				     : 0;
	const uint8_t pulses = (uint8_t)(lines & ~(found->value ^ state->seen) & ~told);
	uint8_t value = merge_bits(state->seen, state->outputs, state->level);

	if (!lines)
		return;
	lines_steady_until(board, found->time);
	if (has_lines_without_edges(board, port))
		value = merge_bits(board->irq.queue.reading[port], state->monitored, value);
	board->irq.queue.differing[port] &= (uint8_t)~lines;
	board->irq.queue.port[port].ahead &= (uint8_t)~lines;
	if (missed)
		owe(board, port, lines, missed - (pulses != 0));
	else
		get_ahead(board, port, pulses);
	if (pulses)
		see(board, found, value ^ pulses);
	see(board, found, merge_bits(value, lines, found->value));
}
