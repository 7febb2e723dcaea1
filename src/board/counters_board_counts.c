// SPDX-License-Identifier: MIT
#include "boardfs/board/counters_board_counts.h"

#include "boardfs/board/board.h"
#include "boardfs/state/counters_model_counter.h"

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

int64_t counter_look(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time = counters_snapshot(board, BIT(counter), readings);

	if (i8254_near_edge(readings[counter], board->state->counter[counter].preset))
		time = counters_snapshot(board, BIT(counter), readings);
	*reading = readings[counter];
	return time;
}

int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	const struct counter_state *const state = &board->state->counter[counter];

	/* The capture thread reads these counters, and two readers would mix up the bytes. */
	if (state->use == USE_PACER)
		return counter_check_free(board->state, counter, &board->error);
	if (state->preset && counter_check_order(board, counter))
		return -EIO;
	*reading = i8254_read(&board->timer, counter);
	/* Only OUT tells the start of the largest count from its end, and OUT may be on its way. */
	if (!reading->count && !reading->null_count && !counter_divides(state) &&
	    state->preset == i8254_modulus(state->bcd))
		*reading = i8254_read(&board->timer, counter);
	reading->count = reading->null_count ? state->preset : i8254_count(*reading, state->preset);
	return board_result(board, 0);
}
