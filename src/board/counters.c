// SPDX-License-Identifier: MIT
/* Reading the counters: their counts, their events and their totals. */
#include "internal.h"

/* A latch command that took longer was interrupted, and its moment is not known. */
#define LATCH_TIME (20 * USEC)

int counter_check_order(struct board *board, unsigned counter)
{
	if (!i8254_order_in_doubt(&board->timer, counter))
		return 0;
	return error_set(
		&board->error, EIO,
		"the daemon was killed while reading counter%u, whose bytes may now be swapped; write %s",
		counter,
		board->state->counter[counter].use == USE_TOTAL ? "0 to its total"
								: "its mode and count again");
}

int64_t counters_snapshot(struct board *board, unsigned mask,
			  struct i8254_reading readings[static COUNTERS])
{
	for (unsigned tries = 1;; tries++) {
		const int64_t before = clock_now(&board->clock);
		int64_t after;

		i8254_latch(&board->timer, mask);
		after = clock_now(&board->clock);
		for (unsigned i = 0; i < COUNTERS; i++)
			if (mask & BIT(i))
				readings[i] = i8254_fetch(&board->timer, i);
		if (board_result(board, 0) || after - before <= LATCH_TIME || tries == 3)
			return after;
	}
}

/* Reads one counter so that OUT agrees with the count. Returns the instant. */
static int64_t counter_sample(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time = counters_snapshot(board, BIT(counter), readings);

	if (i8254_near_edge(readings[counter], board->state->counter[counter].preset))
		time = counters_snapshot(board, BIT(counter), readings);
	*reading = readings[counter];
	return time;
}

static int check_readable(struct board *board, unsigned counter)
{
	const struct counter_state *const state = &board->state->counter[counter];

	/* The capture thread reads these counters, and two readers would mix up the bytes. */
	if (state->use == USE_PACER)
		return counter_check_free(board->state, counter, &board->error);
	return state->preset ? counter_check_order(board, counter) : 0;
}

/* A count of 0 is both the start and the end of the largest one. Only OUT tells which, and it lags.
 */
static bool is_ambiguous(const struct counter_state *state, struct i8254_reading reading)
{
	return !reading.count && !reading.null_count && !counter_divides(state) &&
	       state->preset == i8254_modulus(state->bcd);
}

void counters_read(struct board *board, unsigned mask,
		   struct counter_result results[static COUNTERS])
{
	bool again = true;
	int rc;

	for (unsigned i = 0; i < COUNTERS; i++) {
		results[i].rc = mask & BIT(i) ? check_readable(board, i) : -ENODATA;
		mask &= results[i].rc ? ~BIT(i) : ~0U;
	}
	for (unsigned tries = 0; mask && again && tries < 2; tries++) {
		again = false;
		i8254_latch(&board->timer, mask);
		for (unsigned i = 0; i < COUNTERS; i++) {
			if (!(mask & BIT(i)))
				continue;
			results[i].reading = i8254_fetch(&board->timer, i);
			again |= is_ambiguous(&board->state->counter[i], results[i].reading);
		}
	}
	rc = mask ? board_result(board, 0) : 0;
	for (unsigned i = 0; i < COUNTERS; i++) {
		struct i8254_reading *const reading = &results[i].reading;
		const uint32_t preset = board->state->counter[i].preset;

		if (!(mask & BIT(i)))
			continue;
		reading->count = reading->null_count ? preset : i8254_count(*reading, preset);
		results[i].rc = rc;
	}
}

int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	struct counter_result results[COUNTERS] = { 0 };

	counters_read(board, BIT(counter), results);
	*reading = results[counter].reading;
	return results[counter].rc;
}

/* How many samples may show the same count before the gate is taken to be closed. */
#define MAX_SAMPLES 8

struct count_sample {
	struct i8254_reading reading;
	int64_t time;
	double expected; /* clock pulses since the last sample, or negative */
};

static bool periodic(const struct counter_state *counter)
{
	return counter->mode == 2 || counter->mode == 3;
}

/* Clock pulses since the period began. In mode 3 the count falls by two in each half. */
static int64_t phase_of(const struct counter_state *counter, struct i8254_reading reading)
{
	const uint32_t count = i8254_count(reading, counter->preset);
	const int64_t fallen = count < counter->preset ? counter->preset - count : 0;

	if (counter->mode == 2)
		return fallen;
	return fallen / 2 + (reading.out ? 0 : (counter->preset + 1) / 2);
}

/* The tolerance in pulses: two crystals of 100 ppm, and the time that it takes to latch. */
static double slack_of(const struct board *board, unsigned index, const struct count_sample *sample)
{
	return 2 + sample->expected * 3e-4 + counter_input_rate(board->state, index) * 20e-6;
}

/*
 * How many whole cycles of @length fit between @moved pulses and those expected; -1 if no number
 * does, because the rate is unknown or the gate has acted.
 */
static int64_t whole_cycles(const struct board *board, unsigned index,
			    const struct count_sample *sample, int64_t moved, uint32_t length)
{
	const int64_t cycles = round_nearest((sample->expected - (double)moved) / length);
	const double error = distance(sample->expected, (double)(cycles * length + moved));

	if (sample->expected < 0 || cycles < 0 || error > slack_of(board, index, sample))
		return -1;
	return cycles;
}

/* A rise of the gate reloads the count too. Only the time tells that from the end of a period. */
static bool too_soon(const struct board *board, unsigned index, const struct count_sample *sample)
{
	const int64_t left =
		board->state->counter[index].preset - board->inputs->counter[index].phase;

	return sample->expected >= 0 &&
	       sample->expected + slack_of(board, index, sample) < (double)left;
}

/*
 * Returns -1 if another sample is needed, since polls in step with the counter see the same count.
 */
static int64_t periods_ended(struct board *board, unsigned index, const struct count_sample *sample,
			     bool fired)
{
	const struct counter_state *const counter = &board->state->counter[index];
	struct counter_tracker *const tracker = &board->inputs->counter[index];
	const int64_t moved = phase_of(counter, sample->reading) - tracker->phase;
	const int64_t cycles = whole_cycles(board, index, sample, moved, counter->preset);
	const bool was_held = tracker->held;

	if (!moved && cycles > 0 && !fired && tracker->samples < (was_held ? 1 : MAX_SAMPLES)) {
		tracker->samples++;
		timer_start(&board->clock, &tracker->resample,
			    sample->time +
				    round_nearest(1.5e9 / counter_input_rate(board->state, index)));
		return -1;
	}
	tracker->held = !moved && !fired && cycles != 0 && sample->expected >= 0;
	if (was_held || tracker->held || cycles < 0)
		return moved < 0 && !too_soon(board, index, sample);
	return cycles;
}

static int64_t one_shots_ended(struct board *board, unsigned index,
			       const struct count_sample *sample)
{
	const struct counter_state *const counter = &board->state->counter[index];
	struct counter_tracker *const tracker = &board->inputs->counter[index];
	const uint32_t modulus = i8254_modulus(counter->bcd);
	const uint32_t before = tracker->last.null_count ? counter->preset : tracker->last.count;
	const uint32_t moved = (before + modulus - sample->reading.count) % modulus;
	const int64_t cycles = whole_cycles(board, index, sample, moved, modulus);
	const bool jumped = sample->expected < 0 ? moved > modulus / 2 : cycles < 0;
	bool ended;

	tracker->since += moved + (uint64_t)MAX(cycles, 0) * modulus;
	/* Only a trigger can make the count of modes 1 and 5 jump. */
	if ((counter->mode == 1 || counter->mode == 5) && (jumped || tracker->last.null_count)) {
		tracker->since = (counter->preset + modulus - sample->reading.count) % modulus;
		tracker->expecting = true;
	}
	if (counter->mode < 2 && !sample->reading.out)
		tracker->expecting = true;
	ended = tracker->expecting &&
		(counter->mode < 2 ? sample->reading.out : tracker->since >= counter->preset);
	tracker->expecting &= !ended;
	return ended;
}

static void remember(struct counter_tracker *tracker, const struct counter_state *counter,
		     const struct count_sample *sample)
{
	tracker->last = sample->reading;
	tracker->time = sample->time;
	tracker->phase = sample->reading.null_count ? -1 : phase_of(counter, sample->reading);
	tracker->samples = 0;
	tracker->following = true;
}

static struct count_sample sample_counter(struct board *board, unsigned index)
{
	const double rate = counter_input_rate(board->state, index);
	struct i8254_reading reading;
	const int64_t time = counter_sample(board, index, &reading);

	return (struct count_sample){
		.reading = reading,
		.time = time,
		.expected =
			rate < 0 ? -1
				 : rate * (double)(time - board->inputs->counter[index].time) / 1e9
	};
}

/* How many have ended since the last call. */
static int64_t count_ends(struct board *board, unsigned index, bool fired)
{
	const struct counter_state *const counter = &board->state->counter[index];
	struct counter_tracker *const tracker = &board->inputs->counter[index];
	struct count_sample sample;
	int64_t ends = 0;

	if (!counter->preset || counter->use == USE_MEASURE)
		return 0;
	sample = sample_counter(board, index);
	if (!sample.reading.null_count) {
		ends = periodic(counter) ? periods_ended(board, index, &sample, fired)
					 : one_shots_ended(board, index, &sample);
		if (ends < 0)
			return 0;
		/* A new count is loaded as OUT rises, or in mode 3 as it falls. */
		if (tracker->reloading &&
		    (counter->mode == 2 || !tracker->last.out || sample.reading.out))
			ends = MAX(ends, 1);
		tracker->reloading = false;
	} else if (counter->mode == 1) {
		/* A new count waits for the next trigger, while the old one runs out. */
		ends = sample.reading.out && !tracker->last.out;
	}
	remember(tracker, counter, &sample);
	return ends;
}

void counter_events_sample(struct board *board, unsigned counter)
{
	const int64_t ends = count_ends(board, counter, false);
	struct irq_cause cause = CAUSE_SAMPLE;

	cause.uncertain = i8254_order_in_doubt(&board->timer, counter);
	if (ends)
		irq_report_edges(board, SOURCE_COUNTER + counter, cause, (uint64_t)ends);
	else
		board_save(board);
}

void counter_fired(struct board *board, unsigned counter, struct irq_cause cause)
{
	const bool repeats = periodic(&board->state->counter[counter]);
	const bool counted = repeats && !i8254_order_in_doubt(&board->timer, counter);
	int64_t ends = counted ? count_ends(board, counter, true) : 0;

	if (counted && counter_input_rate(board->state, counter) >= 0) {
		/* On a shared line the count tells whether this counter had a part in it. */
		if (cause.uncertain && !ends)
			return;
		cause.uncertain = false;
	} else if (cause.status < 0 && !cause.uncertain) {
		/* With no latch in between, and no other source, the line has counted the edges. */
		ends = MAX(ends, cause.count);
	}
	irq_report_edges(board, SOURCE_COUNTER + counter, cause, (uint64_t)ends);
}

void counter_events_restart(struct board *board, unsigned index, bool loaded)
{
	const struct counter_state *const counter = &board->state->counter[index];
	struct counter_tracker *const tracker = &board->inputs->counter[index];
	const bool was_running = tracker->running;
	const bool out = !was_running || tracker->last.out;
	struct count_sample sample = { .reading = { .null_count = true, .out = out },
				       .time = clock_now(&board->clock) };

	timer_stop(&board->clock, &tracker->resample);
	tracker->running = counter->preset != 0;
	tracker->following = false;
	if (!counter->preset || !irq_enabled(board->state, SOURCE_COUNTER + index))
		return;
	if (!loaded)
		sample = sample_counter(board, index);
	tracker->reloading = loaded && was_running && periodic(counter) &&
			     (tracker->reloading || !tracker->last.null_count);
	tracker->held = false;
	tracker->since = sample.reading.null_count || sample.reading.count > counter->preset
				 ? 0
				 : counter->preset - sample.reading.count;
	tracker->expecting = sample.reading.null_count ||
			     (counter->mode >= 4 && sample.reading.count &&
			      sample.reading.count <= counter->preset) ||
			     (counter->mode < 2 && !sample.reading.out);
	remember(tracker, counter, &sample);
	board_save(board);
}

#define WRAP	      65536
#define FASTEST_CLOCK 10e6
/* A rate that was only measured is not trusted over more wraps than this. */
#define MAX_GUESSED_WRAPS 64
/* In Hz: a rate measured over a millisecond can be out by one pulse in that time. */
#define RATE_ERROR 1000.0

/* After a late sample, the rate tells how many wraps were not seen. */
static uint64_t unseen_pulses(struct accumulator *acc, uint32_t moved, int64_t span,
			      double known_rate)
{
	const double seconds = (double)span / 1e9;
	const bool steady =
		known_rate > 0 && distance(acc->rate, known_rate) < known_rate / 20 + RATE_ERROR;
	const double expected = (steady ? known_rate : acc->rate) * seconds;
	/* Two crystals may differ by 200 ppm. */
	const double margin = steady ? expected * 2e-4 : RATE_ERROR * seconds;
	const int64_t wraps = round_nearest((expected - moved) / WRAP);

	if (expected + margin < WRAP * 0.75 || (!moved && !acc->rate))
		return 0;
	if (wraps < 0 || distance(expected, (double)(wraps * WRAP + moved)) > WRAP / 4.0 ||
	    margin > WRAP / 4.0 || (!steady && wraps > MAX_GUESSED_WRAPS)) {
		acc->doubtful = true;
		return 0;
	}
	return (uint64_t)wraps * WRAP;
}

void accumulator_add(struct accumulator *acc, struct i8254_reading reading, int64_t time,
		     double known_rate)
{
	/* The first pulse only loads the count; the null-count flag tells it from none. */
	const uint32_t mark = reading.null_count ? 0 : (WRAP + 1 - reading.count) % WRAP;
	const uint32_t moved = (mark - acc->mark) % WRAP;
	const int64_t span = time - acc->time;
	const uint64_t pulses =
		moved + (reading.null_count ? 0 : unseen_pulses(acc, moved, span, known_rate));

	acc->total += pulses;
	acc->mark = mark;
	acc->time = time;
	if (span >= MSEC)
		acc->rate = (uint32_t)MIN((double)pulses * 1e9 / (double)span, FASTEST_CLOCK);
}

uint32_t accumulator_count(const struct accumulator *acc)
{
	return (WRAP + 1 - acc->mark) % WRAP;
}

/* False for an empty address, which reads 0xff, and for a chip that has lost its programming. */
static bool is_totalling(struct i8254_reading reading, const struct accumulator *acc)
{
	return reading.mode == TOTAL_MODE && !reading.bcd && !(reading.null_count && acc->mark);
}

void total_sample(struct board *board, unsigned counter, struct accumulator *acc)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time;

	time = counters_snapshot(board, BIT(counter), readings);
	if (is_totalling(readings[counter], acc) ? !board->outputs->retry.rearm
						 : !board_check(board))
		accumulator_add(acc, readings[counter], time,
				counter_input_rate(board->state, counter));
}

void totals_update(struct board *board)
{
	int64_t period = NEVER;

	for (unsigned i = 0; i < board->model->counters; i++) {
		/* A cascade's rate can be changed at any time, so it counts as the fastest. */
		const double rate = counter_clock(board->state, i) == CLOCK_INTERNAL
					    ? counter_internal_hz(board->state, i)
					    : FASTEST_CLOCK;

		if (board->state->counter[i].use != USE_TOTAL ||
		    board->state->health == HEALTH_RESET)
			continue;
		total_sample(board, i, &board->state->counter[i].acc);
		period = MIN(period, round_nearest(WRAP / 4.0 / rate * 1e9));
	}
	timer_every(&board->clock, &board->inputs->totals, period == NEVER ? 0 : period);
	meters_observe_now(board);
	board_save(board);
}

void totals_add_burst(struct board *board)
{
	uint32_t rates[COUNTERS];

	for (unsigned i = 0; i < COUNTERS; i++)
		rates[i] = board->state->counter[i].acc.rate;
	totals_update(board);
	for (unsigned i = 0; i < COUNTERS; i++)
		board->state->counter[i].acc.rate = rates[i];
}

int total_read(struct board *board, unsigned counter, uint64_t *total)
{
	struct counter_state *const state = &board->state->counter[counter];
	struct accumulator acc = state->acc;

	if (state->use == USE_TOTAL)
		total_sample(board, counter, &acc);
	/*
	 * Keep the sample only if it was long enough to measure the rate, which a busy reader's are
	 * not.
	 */
	if (acc.time - state->acc.time >= MSEC)
		state->acc = acc;
	*total = acc.total;
	if (!acc.doubtful)
		return 0;
	if (state->use == USE_TOTAL && counter_check_order(board, counter))
		return -EIO;
	return error_set(
		&board->error, EOVERFLOW,
		"counter%u may have wrapped while the daemon was held up, so its total is too low to trust; write 0 to start again",
		counter);
}
