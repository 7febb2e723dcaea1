// SPDX-License-Identifier: MIT

#include "boardfs/core/capture.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "boardfs/board/health.h"
#include "boardfs/core/claims.h"
#include "boardfs/core/sampler.h"
#include "boardfs/model/analog.h"
#include "boardfs/model/counter.h"
#include "boardfs/model/source.h"
#include "boardfs/observe/analog.h"
#include "boardfs/observe/listen.h"

#define FASTEST_DRAIN (10 * MSEC)
#define SLOWEST_DRAIN (100 * MSEC)

struct capture {
	struct sampler sampler;
	struct timer drain;
	struct timer poll; /* in place of the thread, under a manual clock */
	unsigned readers;
	uint64_t drained; /* readers see the samples below this */
	uint64_t missed;
	int latest[MAX_AINS];
};

static void account_for(struct board *board, uint64_t index)
{
	struct capture *const capture = board->capture;
	const struct sampler *const sampler = &capture->sampler;
	const unsigned channel =
		adc_scan_channel(board->state, (unsigned)(index % sampler->length));
	const int code = sampler_code(sampler, index);

	if (code < 0) {
		capture->missed++;
		board->samples_lost++;
		return;
	}
	capture->latest[channel] = code;
	if (irq_enabled(board->state, SOURCE_ADC))
		adc_converted(board, channel, (unsigned)code,
			      (struct irq_cause){ .via = VIA_LATCH, .status = -1 });
	if (ain_is_watched(board->state, channel))
		ain_observed(board, channel, (unsigned)code);
}

void capture_drain(struct board *board)
{
	struct capture *const capture = board->capture;
	const uint64_t head = capture ? atomic_load(&capture->sampler.head) : 0;

	if (!capture || head == capture->drained)
		return;
	if (head - capture->drained > SAMPLER_RING) {
		const uint64_t gone = head - SAMPLER_RING - capture->drained;

		capture->missed += gone;
		board->samples_lost += gone;
		capture->drained += gone;
	}
	while (capture->drained < head)
		account_for(board, capture->drained++);
	board_announce(board);
}

static void drain(void *context)
{
	board_check(context);
	capture_drain(context);
}

static void poll_by_hand(void *context)
{
	struct board *const board = context;

	timer_start(&board->clock, &board->capture->poll, sampler_poll(&board->capture->sampler));
	capture_drain(board);
}

static bool uses_pacer(const struct board *board)
{
	return board->state->analog.trigger == TRIGGER_PACER ||
	       board->state->analog.trigger == TRIGGER_PACER_GATED;
}

static int check_start(struct board *board)
{
	for (unsigned i = 1; i < COUNTERS && uses_pacer(board); i++) {
		if (counter_check_free(board->state, i, &board->error))
			return -EBUSY;
		if (irq_enabled(board->state, SOURCE_COUNTER + i))
			return error_set(
				&board->error, EBUSY,
				"counter%u is an event source, and the pacer needs it; remove it from irq/enable",
				i);
	}
	for (unsigned channel = 0; channel < board->model->ains; channel++)
		if (ain_is_watched(board->state, channel) && !adc_scans(board->state, channel))
			return error_set(
				&board->error, EBUSY,
				"the thresholds of ain%u would go unwatched; add it to adc/channels, or remove it from irq/enable",
				channel);
	return board_check(board);
}

static void stop(struct board *board)
{
	struct capture *const capture = board->capture;

	timer_stop(&board->clock, &capture->drain);
	timer_stop(&board->clock, &capture->poll);
	sampler_stop(&capture->sampler);
	capture_drain(board);
	sampler_close(&capture->sampler);
	/* Stopping writes the control register, which would erase the sign of a reset. */
	board_check(board);
	board->driver->analog->capture(&board->device, false);
	board->capture = NULL;
	board->state->capturing = false;
	free(capture);
	for (unsigned i = 1; i < COUNTERS; i++)
		if (board->state->counter[i].use == USE_PACER)
			counter_give_back(board, i);
	irq_update(board, false);
}

/* Counter 1 is left without a count: the sampler gives it one when it is ready to listen. */
static int run(struct board *board)
{
	struct capture *const capture = board->capture;
	struct sampler *const sampler = &capture->sampler;

	if (uses_pacer(board)) {
		counter_claim(board, 1, USE_PACER, 2, 0);
		counter_claim(board, 2, USE_PACER, 2, sampler->divisor[1]);
		board->state->counter[1].preset = sampler->divisor[0];
	}
	irq_update(board, false);
	board->driver->analog->capture(&board->device, true);
	timer_every(&board->clock, &capture->drain,
		    MIN(MAX(sampler->period, FASTEST_DRAIN), SLOWEST_DRAIN));
	if (!board->clock.setting.manual)
		return sampler_start_thread(sampler, &board->error);
	capture->poll.pace = sampler->period / 2;
	timer_start(&board->clock, &capture->poll, sampler_begin(sampler));
	return 0;
}

static int start(struct board *board)
{
	const struct analog_state *const state = &board->state->analog;
	struct capture *capture;
	int rc = check_start(board);

	if (rc)
		return rc;
	capture = calloc(1, sizeof(*capture));
	if (!capture)
		return error_set(&board->error, ENOMEM, "out of memory");
	irq_flush(board);
	capture->sampler = (struct sampler){
		.ops = board->driver->analog,
		.bus = bus_for_thread(&board->bus),
		.timer_offset = board->timer.offset,
		.trigger = (enum adc_trigger)state->trigger,
		.first = state->scan_first,
		.length = adc_scan_length(board->state),
		.channels = board->model->ains,
		.divisor = { state->pacer_divisor[0], state->pacer_divisor[1] },
		.tick = SEC / board->model->pacer_hz,
		.period = adc_period(board->state),
	};
	for (unsigned channel = 0; channel < MAX_AINS; channel++)
		capture->latest[channel] = -1;
	timer_init(&capture->drain, drain, board);
	timer_init(&capture->poll, poll_by_hand, board);
	board->capture = capture;
	board->state->capturing = true;
	board->samples_lost = 0;
	rc = sampler_open(&capture->sampler, &board->error);
	if (!rc)
		rc = run(board);
	if (rc)
		stop(board);
	return rc;
}

int capture_join(struct board *board, struct capture_reader *reader)
{
	const int rc = board->capture ? 0 : start(board);
	struct capture *const capture = board->capture;

	if (!capture)
		return rc;
	/* The first reader gets the first row, however soon the thread has it. */
	if (capture->readers++)
		capture_drain(board);
	*reader = (struct capture_reader){
		.row = (capture->drained + capture->sampler.length - 1) / capture->sampler.length,
		.missed_before = capture->missed,
	};
	return 0;
}

void capture_leave(struct board *board)
{
	if (!--board->capture->readers)
		stop(board);
}

bool capture_ready(const struct board *board, const struct capture_reader *reader)
{
	return (reader->row + 1) * board->capture->sampler.length <= board->capture->drained;
}

bool capture_next_row(struct board *board, struct capture_reader *reader, struct capture_row *row)
{
	const struct capture *const capture = board->capture;
	const uint64_t first = reader->row * capture->sampler.length;

	if (!capture_ready(board, reader))
		return false;
	reader->row++;
	row->time = sampler_time(&capture->sampler, first);
	for (unsigned column = 0; column < capture->sampler.length; column++) {
		row->code[column] = sampler_code(&capture->sampler, first + column);
		/* Empty cells beyond the missed conversions are what this reader was too slow for.
		 */
		if (row->code[column] < 0 &&
		    ++reader->blanks > capture->missed - reader->missed_before + reader->dropped) {
			reader->dropped++;
			board->samples_lost++;
		}
	}
	return true;
}

int capture_latest(struct board *board, unsigned channel)
{
	if (adc_check_reachable(board->state, channel, &board->error))
		return -EBUSY;
	capture_drain(board);
	if (board->capture->latest[channel] < 0)
		return error_set(&board->error, EBUSY,
				 "adc/stream is open and has not converted ain%u yet", channel);
	return board->capture->latest[channel];
}
