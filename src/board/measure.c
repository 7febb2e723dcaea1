// SPDX-License-Identifier: MIT
/* Measuring frequency and pulse width with the counters. */
#include <stdlib.h>

#include <syslog.h>

#include "internal.h"

/* The progress of the running measurement. */
struct measure {
	struct timer timer;
	unsigned waiters;
	int64_t start;

	struct accumulator acc;
	uint64_t first_total;

	bool armed; /* the gate has been seen low */
	uint32_t wrap_base;
	uint32_t dither;
	int64_t sampled_at;
	int64_t ticks; /* into the running pulse at the last sample, or -1 */
};

struct claim {
	unsigned counter;
	struct counter_state wanted;
};

static int program(struct draft *draft, const void *context)
{
	const struct claim *const claim = context;

	counter_program(draft, claim->counter, (enum counter_use)claim->wanted.use,
			claim->wanted.mode, claim->wanted.preset);
	return 0;
}

void counter_claim(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		   uint32_t preset)
{
	board_change(board, program,
		     &(struct claim){ .counter = counter,
				      .wanted = { .use = (uint8_t)use,
						  .mode = (uint8_t)mode,
						  .preset = preset } });
}

void counter_unclaim(struct board *board, unsigned counter)
{
	counter_claim(board, counter, USE_FREE, COUNTER_MODE_NONE, 0);
}

static int select_clock(struct draft *draft, const void *context)
{
	const struct claim *const claim = context;

	counter_select_clock(draft, claim->counter, (enum counter_clock)claim->wanted.clock);
	return 0;
}

static void counter_switch_clock(struct board *board, unsigned counter, enum counter_clock clock)
{
	board_change(board, select_clock,
		     &(struct claim){ .counter = counter, .wanted = { .clock = (uint8_t)clock } });
}

static void recover_order(struct board *board, unsigned counter)
{
	struct counter_state *const state = &board->state->counter[counter];
	const bool total = state->use == USE_TOTAL;

	if (!state->preset || !i8254_order_in_doubt(&board->timer, counter))
		return;
	i8254_find_order(&board->timer, counter, state->preset,
			 total ? (int32_t)accumulator_count(&state->acc) : -1);
	if (board_result(board, 0) || !counter_check_order(board, counter))
		return;
	state->acc.doubtful |= total;
	board_log(board, LOG_WARNING, "%s", board->error.text);
}

static void recover_counters(struct board *board, bool claims_ended)
{
	struct draft draft = board_draft(board);

	draft.hw.send.counters = draft.hw.modes =
		board->state->pending.counters & (BIT(board->model->counters) - 1);
	draft.hw.clocks = true;
	for (unsigned i = 0; i < board->model->counters; i++) {
		const unsigned use = board->state->counter[i].use;

		/* A running capture's thread has these counters to itself. */
		if (use == USE_PACER && !claims_ended)
			continue;
		i8254_resync(&board->timer, i);
		/*
		 * The capture thread's reads are not journaled, and it may have left a status
		 * latched.
		 */
		if (use == USE_PACER)
			i8254_status(&board->timer, i);
		if (claims_ended && (use == USE_MEASURE || use == USE_PACER))
			counter_release(&draft, i);
	}
	board_result(board, 0);
	board_commit(board, &draft);
	for (unsigned i = 0; i < board->model->counters && !board->outputs->retry.rearm; i++)
		recover_order(board, i);
}

void counters_recover(struct board *board)
{
	recover_counters(board, true);
}

void counters_resync(struct board *board)
{
	recover_counters(board, false);
}

#define WRAP 65536

/* Frequency: the gate time is long enough for 0.01%, or one second. */
#define SHORTEST_GATE	   (250 * MSEC)
#define LONGEST_GATE	   SEC
#define ENOUGH_PULSES	   10000
#define FREQUENCY_INTERVAL (2 * MSEC)
/* Less than a wrap at 1 MHz, and more than the tick of a kernel without fine timers. */
#define TIMELY_SAMPLE (50 * MSEC)

#define PULSE_TIMEOUT (3 * SEC)

void measure_restore_clocks(struct board *board)
{
	struct saved_clocks *const clocks = &board->outputs->clocks;

	for (unsigned i = 0; i < board->model->counters && clocks->due; i++)
		if (!board->model->counter[i].clock_jumper &&
		    clocks->of[i] <= (i ? CLOCK_CASCADE : CLOCK_EXTERNAL) &&
		    board->state->counter[i].clock != clocks->of[i])
			counter_switch_clock(board, i, (enum counter_clock)clocks->of[i]);
	clocks->due = false;
	board_save(board);
}

static void end(struct board *board, int result)
{
	struct measure *const measure = board->measure;

	timer_stop(&board->clock, &measure->timer);
	if (!result)
		result = board_check(board);
	board->measurement.result = result;
	board->measurement.error = board->error;
	board->measurement.kind = MEASURE_NOTHING;
	measure->waiters = 0;
	board->measurement.generation++;
	for (unsigned i = 0; i < COUNTERS; i++)
		if (board->state->counter[i].use == USE_MEASURE)
			counter_unclaim(board, i);
	measure_restore_clocks(board);
	board_wake_readers(board);
}

/*
 * The computer's clock times the measurement, so a signal on GATE1 cannot disturb it. Counting
 * starts after one timely sample, since the rate is needed to make up for wraps before a late one.
 */
static void sample_frequency(struct board *board)
{
	struct measure *const measure = board->measure;
	struct i8254_reading readings[COUNTERS];
	const int64_t time = counters_snapshot(board, BIT(0), readings);
	const int64_t span = time - measure->start;
	const bool timely = time - measure->acc.time < TIMELY_SAMPLE;
	uint64_t pulses;

	accumulator_add(&measure->acc, readings[0], time, -1);
	pulses = measure->acc.total - measure->first_total;
	if (measure->armed ? measure->acc.doubtful : span >= LONGEST_GATE) {
		end(board,
		    error_set(
			    &board->error, EOVERFLOW,
			    "the daemon was held up for longer than counter0 can count; measure again"));
	} else if (!measure->armed && timely) {
		measure->armed = true;
		measure->start = time;
		measure->first_total = measure->acc.total;
		measure->acc.doubtful = false;
	} else if (measure->armed &&
		   (span >= LONGEST_GATE || (span >= SHORTEST_GATE && pulses >= ENOUGH_PULSES))) {
		board->measurement.value = round_nearest((double)pulses * 1e12 / (double)span);
		end(board, 0);
	}
}

static void begin_frequency(struct board *board)
{
	struct measure *const measure = board->measure;

	counter_claim(board, 0, USE_MEASURE, 2, WRAP);
	measure->start = clock_now(&board->clock);
	measure->acc = (struct accumulator){ .time = measure->start };
	timer_every(&board->clock, &measure->timer, FREQUENCY_INTERVAL);
}

/*
 * The result falls by one at each wrap of counter 1. Counter 2 steps on either edge of OUT1's
 * pulse, and with a delay, so near a wrap it is right only if the gate has closed.
 */
static uint32_t wraps_of(const struct i8254_reading *now)
{
	return (now[2].count + (now[1].count == 1)) % WRAP;
}

/* Clock ticks into the pulse. */
static int64_t ticks_of(struct measure *measure, const struct i8254_reading *now, int64_t at_least)
{
	const int64_t within = (WRAP - now[1].count) % WRAP;
	const uint32_t wraps = wraps_of(now);
	const int64_t ticks = (int64_t)((measure->wrap_base - wraps) % WRAP) * WRAP + within;

	if (ticks >= at_least)
		return ticks;
	/*
	 * The count is less than it must be by now, so a new pulse has begun since the last sample.
	 */
	measure->wrap_base = wraps;
	return within;
}

/*
 * Reads both counters and tells whether they stand still. A fast signal can come round to the
 * same count between two readings, so it takes three, unevenly spaced.
 */
static bool stands_still(struct board *board, struct i8254_reading *now, int64_t *time)
{
	counters_snapshot(board, BIT(1) | BIT(2), now);
	for (unsigned ticks = 2; ticks <= 3; ticks++) {
		const struct i8254_reading low = now[1];
		const struct i8254_reading high = now[2];

		clock_delay(&board->clock, ticks * SEC / counter_internal_hz(board->state, 1));
		*time = counters_snapshot(board, BIT(1) | BIT(2), now);
		if (low.count != now[1].count || low.null_count != now[1].null_count ||
		    high.count != now[2].count)
			return false;
	}
	return true;
}

/*
 * In mode 2 a rising gate reloads counter 1 and a low gate stops it, so a count that stands still
 * is the length of the last pulse. Returns that in ticks, or -1 to go on sampling.
 */
static int64_t follow_pulse(struct board *board)
{
	struct measure *const measure = board->measure;
	const double hz = counter_internal_hz(board->state, 1);
	struct i8254_reading now[COUNTERS];
	int64_t time;
	const bool still = stands_still(board, now, &time);
	const double elapsed = (double)(time - measure->sampled_at) * hz / 1e9;

	if (!still && i8254_near_edge(now[1], WRAP))
		return -1;
	measure->sampled_at = time;
	/* After so late a sample, the wraps may belong to more than one pulse. */
	if (elapsed >= WRAP && wraps_of(now) != measure->wrap_base)
		measure->armed = false;
	if (measure->armed && !now[1].null_count) {
		const double least = measure->ticks < 0
					     ? 0
					     : (double)measure->ticks +
						       (still ? 0 : elapsed * 0.999 - hz * 20e-6);

		measure->ticks = ticks_of(measure, now, round_nearest(least));
		if (still)
			return measure->ticks + 1;
	}
	/* A pulse that was under way at the start is not whole; the flag clears at the next. */
	if (!measure->armed && still && !now[1].null_count) {
		i8254_load(&board->timer, 1, WRAP, false);
		measure->armed = true;
		measure->wrap_base = wraps_of(now);
		measure->ticks = -1;
	}
	return -1;
}

static void sample_pulse(struct board *board)
{
	struct measure *const measure = board->measure;
	const int64_t ticks = follow_pulse(board);
	const int64_t now = clock_now(&board->clock);

	if (ticks >= 0) {
		board->measurement.value =
			round_nearest((double)ticks * 1e9 / counter_internal_hz(board->state, 1));
		end(board, 0);
	} else if (now - measure->start >= PULSE_TIMEOUT) {
		end(board,
		    board_check(board)
			    ? -EIO
			    : error_set(&board->error, ETIMEDOUT,
					"no whole pulse came to the gate of counter1 within 3 s"));
	} else {
		/* The steps are uneven, so that the samples cannot keep in step with the signal. */
		measure->dither = measure->dither * 1103515245U + 12345U;
		timer_start(&board->clock, &measure->timer,
			    now + 100 * USEC + (measure->dither >> 8) % (600 * USEC));
	}
}

static void begin_pulse(struct board *board)
{
	struct measure *const measure = board->measure;

	counter_claim(board, 0, USE_MEASURE, COUNTER_MODE_NONE, 0);
	counter_claim(board, 1, USE_MEASURE, 2, WRAP);
	measure->start = measure->sampled_at = clock_now(&board->clock);
	timer_start(&board->clock, &measure->timer, measure->start + 10 * USEC);
}

static void take_sample(void *context)
{
	struct board *const board = context;

	if (board->measurement.kind == MEASURE_FREQUENCY)
		sample_frequency(board);
	else
		sample_pulse(board);
}

bool measure_init(struct board *board)
{
	board->measure = calloc(1, sizeof(*board->measure));
	if (board->measure)
		timer_init(&board->measure->timer, take_sample, board);
	return board->measure;
}

/* Pulses OUT1 with control words, leaves it high, and sees whether that loaded counter 2. */
static bool wire_conducts(struct board *board)
{
	counter_claim(board, 2, USE_MEASURE, 2, WRAP);
	for (unsigned i = 0; i < 5; i++)
		counter_claim(board, 1, USE_MEASURE, i % 2 ? 0 : 2, 0);
	return !i8254_status(&board->timer, 2).null_count;
}

static const enum counter_clock needed_clocks[COUNTERS] = { CLOCK_EXTERNAL, CLOCK_INTERNAL,
							    CLOCK_CASCADE };

static int check_setup(struct board *board, unsigned first)
{
	if (!board->settings->jumpers->counter_wiring)
		return error_set(
			&board->error, EOPNOTSUPP,
			"measuring needs OUT1 wired to GATE0 and CLK2; fit the wires and set counter_wiring = yes");
	if (board->state->gate_cascade)
		return error_set(&board->error, EOPNOTSUPP,
				 "measuring needs counter2/gate = external");
	/* Counter 0 must be free even if it is not used, since OUT1 will toggle its gate. */
	for (unsigned i = 0; i < COUNTERS; i++) {
		const char *const jumper = board->model->counter[i].clock_jumper;

		if (i >= first && jumper && counter_clock(board->state, i) != needed_clocks[i])
			return error_set(&board->error, EOPNOTSUPP,
					 "measuring needs counter%u/clock = %s, which %s sets", i,
					 choice_name(clock_names, (int)needed_clocks[i]), jumper);
		if (counter_check_free(board->state, i, &board->error))
			return -EBUSY;
	}
	return board_check(board);
}

/* Where software chooses, counter 2 listens to its pin, so that the wire is what gets checked. */
static void select_clocks(struct board *board, unsigned first)
{
	for (unsigned i = 0; i < COUNTERS; i++)
		board->outputs->clocks.of[i] = board->state->counter[i].clock;
	board->outputs->clocks.due = true;
	for (unsigned i = 0; i < COUNTERS; i++) {
		const enum counter_clock clock = i == 1 ? CLOCK_INTERNAL : CLOCK_EXTERNAL;

		if (i >= first && !board->model->counter[i].clock_jumper &&
		    board->state->counter[i].clock != clock)
			counter_switch_clock(board, i, clock);
	}
}

int measure_join(struct board *board, enum measurement_kind kind)
{
	struct measure *const measure = board->measure;
	const unsigned first = kind == MEASURE_FREQUENCY ? 0 : 1;
	const int rc = kind == board->measurement.kind ? 0 : check_setup(board, first);

	if (rc || measure->waiters++)
		return rc;
	board->measurement.kind = kind;
	measure->armed = false;
	select_clocks(board, first);
	if (!wire_conducts(board))
		end(board,
		    error_set(
			    &board->error, EIO,
			    "OUT1 does not reach CLK2, although counter_wiring says so; check the wires"));
	else if (kind == MEASURE_FREQUENCY)
		begin_frequency(board);
	else
		begin_pulse(board);
	return 0;
}

void measure_leave(struct board *board)
{
	if (!--board->measure->waiters)
		end(board, -EINTR);
}

void measure_step_to_end(struct board *board, unsigned generation)
{
	while (board->clock.setting.manual && board->measurement.generation == generation) {
		clock_advance(&board->clock, board->measure->timer.due - clock_now(&board->clock));
		loop_yield(board->clock.loop);
	}
}
