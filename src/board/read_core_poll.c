// SPDX-License-Identifier: MIT
#include "boardfs/board/read_core_poll.h"

#include "boardfs/board/analog_observe_analog.h"
#include "boardfs/board/board.h"
#include "boardfs/board/counters.h"
#include "boardfs/board/counters_observe_total.h"
#include "boardfs/board/events.h"
#include "boardfs/board/irq.h"
#include "boardfs/board/lines.h"
#include "boardfs/board/ports.h"
#include "boardfs/board/ports_observe_queue.h"
#include "boardfs/board/read_core_read.h"
#include "boardfs/state/state_model_source.h"

#define CHECK_INTERVAL (100 * MSEC)
/* Enough services to empty a full queue of edges twice. */
#define QUEUE_ROUNDS 32

/* During a capture, the thresholds are compared with its samples. */
static void sample_analog(struct board *board)
{
	for (unsigned channel = 0; channel < board->model->ains && !board->capture; channel++) {
		const bool wanted = sources_have(&board->irq.sampled, SOURCE_AIN + channel) &&
				    board->state->health == HEALTH_OK;
		const int code = wanted ? ain_read(board, channel, false) : -1;

		if (code >= 0)
			ain_observed(board, channel, (unsigned)code);
	}
}

static void poll_board(void *context)
{
	struct board *const board = context;
	const int64_t now = clock_now(&board->clock);

	if (now >= board->irq.check_due) {
		board->irq.check_due = now + CHECK_INTERVAL;
		board_check(board);
	}
	if (board->irq.poll_latches)
		irq_poll_latches(board);
	irq_sample(board);
	sample_analog(board);
	irq_settle(board);
}

static void safety_poll(void *context)
{
	struct board *const board = context;

	irq_settle(board);
	for (uint64_t ports = board->irq.queued; ports && board->state->health == HEALTH_OK;
	     ports &= ports - 1)
		port_check(board, (unsigned)__builtin_ctzll(ports));
	/* Anything found here may have been holding the line, so look again before resting. */
	if (!board_check(board) && irq_poll_latches(board))
		irq_poll_soon(board);
	else
		irq_classify(board);
}

static void find_lost_edges(void *context)
{
	for (unsigned round = 0; round < QUEUE_ROUNDS && irq_poll_latches(context); round++)
		;
	queue_report_lost(context);
}

/* A bounce that is latched but not yet serviced starts the wait again. */
static void debounced(void *context)
{
	irq_flush(context);
	lines_steady(context);
}

static void second_look(void *context)
{
	struct counter_watch *const watch = context;
	const unsigned index = (unsigned)(watch - watch->board->irq.counter);

	if (sources_have(&watch->board->irq.sampled, SOURCE_COUNTER + index))
		counter_events_sample(watch->board, index);
}

static void look_at_totals(void *context)
{
	totals_update(context);
}

void poll_init(struct board *board)
{
	timer_init(&board->irq.poll, poll_board, board);
	timer_init(&board->irq.safety_poll, safety_poll, board);
	timer_init(&board->irq.debounce, debounced, board);
	timer_init(&board->irq.lost_edges, find_lost_edges, board);
	timer_init(&board->total_timer, look_at_totals, board);
	for (struct counter_watch *watch = board->irq.counter;
	     watch < board->irq.counter + COUNTERS; watch++) {
		watch->board = board;
		timer_init(&watch->second_look, second_look, watch);
	}
}
