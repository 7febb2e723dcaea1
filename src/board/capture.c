// SPDX-License-Identifier: MIT
/* Starting and stopping an analog capture, and handing out its rows. */
#include <stdlib.h>
#include <syslog.h>

#include "boardfs/capture/capture.h"
#include "internal.h"

#define FASTEST_DRAIN (10 * MSEC)
#define DMA_DRAIN     (20 * MSEC)
#define SLOWEST_DRAIN (40 * MSEC)
/* A channel that fails again within this time is given up. */
#define DMA_RETRY_WINDOW SEC
/* An external trigger can beat the rated speed by this much. */
#define SHORTEST_CONVERSION (8 * USEC)
/* Samples that are accounted for at a time. */
#define BATCH 512U

enum producer {
	NOBODY,
	SAMPLER,
	DMA_READER,
	FAILED_DMA_READER
};

struct capture {
	struct samples samples;
	enum producer producer;
	struct sampler sampler;
	struct dma_reader dma_reader;
	struct error failure; /* why DMA, or the whole capture, has failed */
	bool failed;	      /* DMA has failed, and so has the start of polling */
	int64_t retry_window_end;
	struct timer drain;
	int64_t drain_interval;
	struct timer poll; /* in place of the sampler's thread, under a manual clock */
	unsigned readers;
	uint64_t drained; /* readers see the samples below this */
	uint64_t missed;
	int latest[MAX_AINS]; /* by column */
};

static void count_missed(struct board *board, uint64_t count)
{
	board->capture->missed += count;
	board->samples_lost += count;
}

static bool anyone_listens(const struct board *board)
{
	bool listens = irq_enabled(board->state, SOURCE_ADC);

	for (unsigned channel = 0; channel < board->model->ains && !listens; channel++)
		listens = ain_is_watched(board->state, channel);
	return listens;
}

static void observe(struct board *board, unsigned channel, unsigned code)
{
	if (irq_enabled(board->state, SOURCE_ADC))
		adc_converted(board, channel, code,
			      (struct irq_cause){ .via = VIA_LATCH, .status = -1 });
	if (ain_is_watched(board->state, channel))
		ain_observed(board, channel, code);
}

static void account_for(struct board *board, unsigned count)
{
	struct capture *const capture = board->capture;
	const unsigned length = capture->samples.length;
	const bool observed = anyone_listens(board);
	unsigned column = (unsigned)(capture->drained % length);
	uint16_t codes[BATCH];

	samples_get(&capture->samples, capture->drained, codes, count);
	capture->drained += count;
	for (unsigned i = 0; i < count; i++, column = column + 1 < length ? column + 1 : 0) {
		if (codes[i] == SAMPLE_LOST) {
			count_missed(board, 1);
			continue;
		}
		capture->latest[column] = codes[i];
		if (observed)
			observe(board, adc_scan_channel(board->state, column), codes[i]);
	}
}

void capture_drain(struct board *board)
{
	struct capture *const capture = board->capture;
	uint64_t head;

	if (!capture)
		return;
	if (capture->producer == DMA_READER &&
	    dma_reader_read(&capture->dma_reader, &capture->failure))
		capture->producer = FAILED_DMA_READER;
	head = samples_head(&capture->samples);
	if (head == capture->drained)
		return;
	if (head - capture->drained > SAMPLES_KEPT) {
		count_missed(board, head - SAMPLES_KEPT - capture->drained);
		capture->drained = head - SAMPLES_KEPT;
	}
	while (capture->drained < head)
		account_for(board, (unsigned)MIN(head - capture->drained, BATCH));
	board_wake_readers(board);
}

static void poll_by_hand(void *context)
{
	struct board *const board = context;

	timer_start(&board->clock, &board->capture->poll, sampler_poll(&board->capture->sampler));
	capture_drain(board);
}

static bool uses_pacer(const struct board *board)
{
	return board->state->scan.trigger == TRIGGER_PACER ||
	       board->state->scan.trigger == TRIGGER_PACER_GATED;
}

static bool scans_often(const struct board_state *state, unsigned channel)
{
	return adc_scans(state, channel) && state->scan.trigger == TRIGGER_PACER &&
	       adc_period(state) * adc_scan_length(state) <= 100 * MSEC;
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
		if ((board->settings->required_ains & BIT(channel)) &&
		    !scans_often(board->state, channel))
			return error_set(
				&board->error, EBUSY,
				"a rule requires ain%u, so the pacer must scan it at least ten times a second; see adc/channels, adc/rate and adc/trigger",
				channel);
	for (unsigned channel = 0; channel < board->model->ains; channel++)
		if (ain_is_watched(board->state, channel) && !adc_scans(board->state, channel))
			return error_set(
				&board->error, EBUSY,
				"the thresholds of ain%u would go unwatched; add it to adc/channels, or remove it from irq/enable",
				channel);
	return board_recheck(board);
}

static void give_up_dma(struct board *board, const struct error *why)
{
	board->dma_error = *why;
	board_log(board, LOG_WARNING, "%s; polling instead", why->text);
}

/* Leaves the channel running if it works. @period is the least between two conversions. */
static bool dma_works(struct board *board, int64_t period, uint64_t *position)
{
	if (!board->dma.ops)
		return false;
	board->dma_error.text[0] = '\0';
	if (dma_reader_test(&board->dma, &board->device, board->driver->analog, period, position))
		give_up_dma(board, &board->error);
	return capture_has_dma(board);
}

void capture_try_dma(struct board *board)
{
	uint64_t position;

	if (!board->dma.ops || board_check(board))
		return;
	irq_flush(board);
	if (dma_works(board, SEC / MAX_SAMPLE_RATE, &position))
		board->dma.ops->stop(&board->dma);
}

bool capture_has_dma(const struct board *board)
{
	return board->dma.ops && !board->dma_error.text[0];
}

/* Counter 1 is left without a count, until the producer is ready. */
static void hold_pacer(struct board *board)
{
	const uint32_t *const divisor = board->state->scan.pacer_divisor;

	if (uses_pacer(board)) {
		counter_claim(board, 1, USE_PACER, 2, 0);
		counter_claim(board, 2, USE_PACER, 2, divisor[1]);
		board->state->counter[1].preset = divisor[0];
	}
	irq_update(board, false);
}

/*
 * The pace limits the length of a manual clock's step. Ten samples cost about as much as one timer.
 */
static void drain_every(struct board *board, int64_t interval)
{
	struct capture *const capture = board->capture;

	capture->drain_interval = interval;
	capture->drain.pace = MIN(interval, 10 * capture->samples.period);
	timer_start(&board->clock, &capture->drain, clock_now(&board->clock) + interval);
}

/* After a failure the board is missing, which the capture's readers are told. */
static void set_capture(struct board *board, enum capture_kind kind)
{
	board_result(board, board->driver->analog->capture(&board->device, kind));
}

static int run_sampler(struct board *board)
{
	const uint32_t *const divisor = board->state->scan.pacer_divisor;
	struct capture *const capture = board->capture;
	const int64_t period = capture->samples.period;

	capture->producer = SAMPLER;
	capture->sampler = (struct sampler){
		.samples = &capture->samples,
		.ops = board->driver->analog,
		.bus = bus_for_thread(&board->bus),
		.timer_offset = board->timer.offset,
		.divisor = { divisor[0], divisor[1] },
		.tick = SEC / board->model->pacer_hz,
	};
	set_capture(board, CAPTURE_POLLED);
	drain_every(board, MIN(MAX(period, FASTEST_DRAIN), SLOWEST_DRAIN));
	if (!board->clock.setting.manual)
		return sampler_start_thread(&capture->sampler, &board->error);
	capture->poll.pace = period / 2;
	timer_start(&board->clock, &capture->poll, sampler_begin(&capture->sampler));
	return 0;
}

static bool run_dma_reader(struct board *board)
{
	const uint32_t divisor = board->state->scan.pacer_divisor[0];
	struct capture *const capture = board->capture;
	struct samples *const samples = &capture->samples;
	uint64_t position;

	if (!dma_works(board, uses_pacer(board) ? samples->period : SHORTEST_CONVERSION, &position))
		return false;
	capture->producer = DMA_READER;
	set_capture(board, CAPTURE_DMA);
	if (uses_pacer(board))
		counter_claim(board, 1, USE_PACER, 2, divisor);
	/* Each counter spends its first clock on loading, so the first period is longer. */
	dma_reader_begin(&capture->dma_reader, samples, &board->dma, &board->clock, position,
			 samples->period + (divisor + 1) * (SEC / board->model->pacer_hz));
	drain_every(board, samples->trigger == TRIGGER_PACER ? DMA_DRAIN : FASTEST_DRAIN);
	return true;
}

/* The board stops asking before its channel is masked, so that no request is left hanging. */
static void stop_conversions(struct board *board)
{
	set_capture(board, CAPTURE_OFF);
	if (board->dma.ops)
		board->dma.ops->stop(&board->dma);
	board->capture->producer = NOBODY;
}

/* The scan begins again in a new row: by DMA if that seems to work, and else by polling. */
static void recover(struct board *board)
{
	struct capture *const capture = board->capture;
	const int64_t now = clock_now(&board->clock);
	const bool again = now < capture->retry_window_end;

	stop_conversions(board);
	hold_pacer(board);
	dma_reader_mark_lost(&capture->dma_reader);
	capture->retry_window_end = now + DMA_RETRY_WINDOW;
	if (again)
		give_up_dma(board, &capture->failure);
	else
		board_log(board, LOG_WARNING, "%s; starting the scan again", capture->failure.text);
	if (again || !run_dma_reader(board))
		capture->failed = run_sampler(board) != 0;
	if (capture->failed)
		capture->failure = board->error;
	capture_drain(board);
	board_wake_readers(board);
}

static void drain(void *context)
{
	struct board *const board = context;

	drain_every(board, board->capture->drain_interval);
	board_recheck(board);
	capture_drain(board);
	if (board->capture->producer == FAILED_DMA_READER && !board_check(board))
		recover(board);
}

static void stop(struct board *board)
{
	struct capture *const capture = board->capture;

	timer_stop(&board->clock, &capture->drain);
	timer_stop(&board->clock, &capture->poll);
	sampler_stop(&capture->sampler);
	capture_drain(board);
	/* Stopping writes the control register, which would erase the sign of a reset. */
	board_check(board);
	if (capture->producer == FAILED_DMA_READER) {
		dma_reader_mark_lost(&capture->dma_reader);
		capture_drain(board);
	}
	stop_conversions(board);
	samples_close(&capture->samples);
	board->capture = NULL;
	board->state->capturing = false;
	free(capture);
	for (unsigned i = 1; i < COUNTERS; i++)
		if (board->state->counter[i].use == USE_PACER)
			counter_unclaim(board, i);
	irq_update(board, false);
}

static int start(struct board *board)
{
	struct capture *capture;
	int rc = check_start(board);

	if (rc)
		return rc;
	capture = calloc(1, sizeof(*capture));
	if (!capture)
		return error_set(&board->error, ENOMEM, "out of memory");
	irq_flush(board);
	for (unsigned column = 0; column < MAX_AINS; column++)
		capture->latest[column] = -1;
	timer_init(&capture->drain, drain, board);
	timer_init(&capture->poll, poll_by_hand, board);
	board->capture = capture;
	board->state->capturing = true;
	board->samples_lost = 0;
	rc = samples_open(&capture->samples, board->state, &board->error);
	if (!rc)
		hold_pacer(board);
	if (!rc && !run_dma_reader(board))
		rc = run_sampler(board);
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
		.row = (capture->drained + capture->samples.length - 1) / capture->samples.length,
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
	return (reader->row + 1) * board->capture->samples.length <= board->capture->drained;
}

int capture_check(struct board *board)
{
	if (board->capture->failed)
		return error_set(&board->error, EIO, "%s", board->capture->failure.text);
	return board->state->health == HEALTH_OK ? 0 : board_recheck(board);
}

bool capture_has_failed(const struct board *board)
{
	return board->capture->failed || board->state->health != HEALTH_OK;
}

bool capture_next_row(struct board *board, struct capture_reader *reader, struct capture_row *row)
{
	const struct capture *const capture = board->capture;
	const unsigned length = capture->samples.length;
	const uint64_t first = reader->row * length;

	if (!capture_ready(board, reader))
		return false;
	reader->row++;
	row->time = samples_time(&capture->samples, first);
	samples_get(&capture->samples, first, row->code, length);
	/* Empty cells beyond the missed conversions are what this reader was too slow for. */
	for (unsigned column = 0; column < length; column++) {
		if (row->code[column] == SAMPLE_LOST &&
		    ++reader->blanks > capture->missed - reader->missed_before + reader->dropped) {
			reader->dropped++;
			board->samples_lost++;
		}
	}
	return true;
}

int capture_latest(struct board *board, unsigned channel)
{
	const struct capture *const capture = board->capture;
	int code;

	if (adc_check_reachable(board->state, channel, &board->error))
		return -EBUSY;
	capture_drain(board);
	if (capture->failed)
		return capture_check(board);
	code = capture->latest[capture->samples.column[channel]];
	if (code < 0)
		return error_set(&board->error, EBUSY,
				 "adc/stream is open and has not converted ain%u yet", channel);
	return code;
}
