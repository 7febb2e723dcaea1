// SPDX-License-Identifier: MIT
#include "boardfs/board/counters_observe_total.h"

#include "boardfs/board/board.h"
#include "boardfs/board/counters_board_counts.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/counters_model_counter.h"

#define WRAP	      65536
#define FASTEST_CLOCK 10e6
/* A rate that was only measured is not trusted over more wraps than this. */
#define MAX_GUESSED_WRAPS 64
/* In Hz: a rate measured over a millisecond can be out by one pulse in that time. */
#define RATE_ERROR 1000.0

/* After a late look, the rate tells how many wraps were not seen. */
static uint64_t unseen_pulses(struct tally *tally, uint32_t moved, int64_t span, double known_rate)
{
	const double seconds = (double)span / 1e9;
	const bool steady =
		known_rate > 0 && distance(tally->rate, known_rate) < known_rate / 20 + RATE_ERROR;
	const double expected = (steady ? known_rate : tally->rate) * seconds;
	/* Two crystals may differ by 200 ppm. */
	const double margin = steady ? expected * 2e-4 : RATE_ERROR * seconds;
	const int64_t wraps = round_nearest((expected - moved) / WRAP);

	if (expected + margin < WRAP * 0.75 || (!moved && !tally->rate))
		return 0;
	if (wraps < 0 || distance(expected, (double)(wraps * WRAP + moved)) > WRAP / 4.0 ||
	    margin > WRAP / 4.0 || (!steady && wraps > MAX_GUESSED_WRAPS)) {
		tally->doubtful = true;
		return 0;
	}
	return (uint64_t)wraps * WRAP;
}

void tally_add(struct tally *tally, struct i8254_reading reading, int64_t time, double known_rate)
{
	/* The first pulse only loads the count; the null-count flag tells it from none. */
	const uint32_t mark = reading.null_count ? 0 : (WRAP + 1 - reading.count) % WRAP;
	const uint32_t moved = (mark - tally->mark) % WRAP;
	const int64_t span = time - tally->time;
	const uint64_t pulses =
		moved + (reading.null_count ? 0 : unseen_pulses(tally, moved, span, known_rate));

	tally->total += pulses;
	tally->mark = mark;
	tally->time = time;
	if (span >= MSEC)
		tally->rate = (uint32_t)MIN((double)pulses * 1e9 / (double)span, FASTEST_CLOCK);
}

uint32_t tally_count(const struct tally *tally)
{
	return (WRAP + 1 - tally->mark) % WRAP;
}

void total_look(struct board *board, unsigned counter, struct tally *tally)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time;

	time = counters_snapshot(board, BIT(counter), readings);
	/* An empty address reads 0xff, which no counter of ours has for its status. */
	if (readings[counter].status != 0xff ? !board->retry.rearm : !board_check(board))
		tally_add(tally, readings[counter], time,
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
		total_look(board, i, &board->state->counter[i].tally);
		period = MIN(period, round_nearest(WRAP / 4.0 / rate * 1e9));
	}
	timer_every(&board->clock, &board->total_timer, period == NEVER ? 0 : period);
	board_save(board);
}

void totals_add_burst(struct board *board)
{
	uint32_t rates[COUNTERS];

	for (unsigned i = 0; i < COUNTERS; i++)
		rates[i] = board->state->counter[i].tally.rate;
	totals_update(board);
	for (unsigned i = 0; i < COUNTERS; i++)
		board->state->counter[i].tally.rate = rates[i];
}

int total_read(struct board *board, unsigned counter, uint64_t *total)
{
	struct counter_state *const state = &board->state->counter[counter];
	struct tally tally = state->tally;

	if (state->use == USE_TOTAL)
		total_look(board, counter, &tally);
	/* Kept only if it measured the rate, or a busy reader would keep every span too short. */
	if (tally.time - state->tally.time >= MSEC)
		state->tally = tally;
	*total = tally.total;
	if (!tally.doubtful)
		return 0;
	if (state->use == USE_TOTAL && counter_check_order(board, counter))
		return -EIO;
	return error_set(
		&board->error, EOVERFLOW,
		"counter%u may have wrapped while the daemon was held up, so its total is too low to trust; write 0 to start again",
		counter);
}
