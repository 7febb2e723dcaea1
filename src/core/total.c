// SPDX-License-Identifier: MIT
/* 64-bit totals. The counter wraps at 65536, so it is read several times in each wrap. */
#include "boardfs/board.h"

#define WRAP	      65536
#define FASTEST_CLOCK 10e6
/* A rate that was only measured is not trusted over more wraps than this. */
#define MAX_GUESSED_WRAPS 64
/* In Hz: a rate measured over a millisecond can be out by one pulse in that time. */
#define RATE_ERROR 1000.0
/* Its gate only pauses the count. In modes 2 and 3 each rise of the gate would reload it. */
#define TOTAL_MODE 4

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

static void look(struct board *board, unsigned counter, struct tally *tally)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time;

	if (board->rehearsal)
		return;
	time = counters_snapshot(board, BIT(counter), readings);
	/* An empty address reads 0xff, which no counter of ours has for its status. */
	if (readings[counter].status != 0xff || !board_check(board))
		tally_add(tally, readings[counter], time, counter_input_rate(board, counter));
}

void totals_update(struct board *board)
{
	int64_t period = NEVER;

	if (board->rehearsal)
		return;
	for (unsigned i = 0; i < COUNTERS; i++) {
		/* A cascade's rate can be changed at any time, so it counts as the fastest. */
		const double rate = counter_clock(board, i) == CLOCK_INTERNAL
					    ? counter_internal_hz(board, i)
					    : FASTEST_CLOCK;

		if (board->state.counter[i].use != USE_TOTAL || board->state.health == HEALTH_RESET)
			continue;
		look(board, i, &board->state.counter[i].tally);
		period = MIN(period, round_nearest(WRAP / 4.0 / rate * 1e9));
	}
	timer_every(&board->clock, &board->total_timer, period == NEVER ? 0 : period);
	board_save(board);
}

void totals_add_burst(struct board *board)
{
	uint32_t rates[COUNTERS];

	for (unsigned i = 0; i < COUNTERS; i++)
		rates[i] = board->state.counter[i].tally.rate;
	totals_update(board);
	for (unsigned i = 0; i < COUNTERS; i++)
		board->state.counter[i].tally.rate = rates[i];
}

static void expired(void *context)
{
	totals_update(context);
}

void totals_init(struct board *board)
{
	timer_init(&board->total_timer, expired, board);
}

/* A new load could cost a pulse, so a counter that is counting already is left to go on. */
static bool zero_in_flight(struct board *board, unsigned counter)
{
	struct tally *const tally = &board->state.counter[counter].tally;
	struct i8254_reading reading;

	if (board->rehearsal || tally->doubtful)
		return false;
	reading = i8254_status(&board->timer, counter);
	if (reading.null_count || reading.mode != TOTAL_MODE)
		return false;
	look(board, counter, tally);
	tally->total = 0;
	tally->doubtful = false;
	board_save(board);
	return true;
}

int total_start(struct board *board, unsigned counter, bool from_zero)
{
	struct counter_state *const state = &board->state.counter[counter];
	const bool running = state->use == USE_TOTAL;
	/* With OUT1 wired to GATE0, counter 0 only counts while counter 1 holds its output high. */
	const bool needs_gate = counter == 0 && board->settings->jumpers.counter_wiring && !running;
	int rc = 0;

	if (!running)
		rc = state->use == USE_USER ? counter_check_stoppable(board, counter)
					    : counter_check_free(board, counter);
	if (!rc && needs_gate)
		rc = counter_check_free(board, 1);
	if (rc || (running && (!from_zero || zero_in_flight(board, counter))))
		return rc;
	if (needs_gate)
		counter_program(board, 1, USE_GATE, 2, 0);
	state->tally = (struct tally){
		.total = from_zero ? 0 : state->tally.total,
		.doubtful = !from_zero && state->tally.doubtful,
		.time = clock_now(&board->clock),
		.rate = (uint32_t)MAX(counter_input_rate(board, counter), 0),
	};
	counter_program(board, counter, USE_TOTAL, TOTAL_MODE, WRAP);
	totals_update(board);
	return 0;
}

void total_stop(struct board *board, unsigned counter)
{
	if (board->state.counter[counter].use != USE_TOTAL)
		return;
	look(board, counter, &board->state.counter[counter].tally);
	counter_program(board, counter, USE_FREE, COUNTER_MODE_NONE, 0);
	if (counter == 0 && board->state.counter[1].use == USE_GATE)
		counter_release(board, 1);
	totals_update(board);
}

int total_read(struct board *board, unsigned counter, uint64_t *total)
{
	struct counter_state *const state = &board->state.counter[counter];
	struct tally tally = state->tally;

	if (state->use == USE_TOTAL)
		look(board, counter, &tally);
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
