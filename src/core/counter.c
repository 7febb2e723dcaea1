// SPDX-License-Identifier: MIT
/* One counter: its mode, its count, its clock, and who is using it. */
#include "boardfs/board.h"
#include "boardfs/sim.h"

/* A latch command that took longer was interrupted, and its moment is not known. */
#define LATCH_TIME (20 * USEC)

bool counters_fitted(const struct board *board)
{
	return board->settings->jumpers.counters;
}

enum counter_clock counter_clock(const struct board *board, unsigned counter)
{
	const enum counter_clock clock = (enum counter_clock)board->state.counter[counter].clock;

	return counter == 2 && clock == CLOCK_EXTERNAL && board->settings->jumpers.counter_wiring
		       ? CLOCK_CASCADE
		       : clock;
}

uint32_t counter_internal_hz(const struct board *board, unsigned counter)
{
	const uint32_t hz = board->model->counter[counter].hz;

	return hz ? hz : (uint32_t)board->settings->jumpers.pacer_hz;
}

static bool divides(const struct counter_state *counter)
{
	return counter->preset && (counter->mode == 2 || counter->mode == 3);
}

double counter_input_rate(const struct board *board, unsigned counter)
{
	double divisor = 1;

	while (counter_clock(board, counter) == CLOCK_CASCADE) {
		if (!divides(&board->state.counter[--counter]))
			return -1;
		divisor *= board->state.counter[counter].preset;
	}
	return counter_clock(board, counter) == CLOCK_INTERNAL
		       ? counter_internal_hz(board, counter) / divisor
		       : -1;
}

double counter_output_rate(const struct board *board, unsigned counter)
{
	const struct counter_state *const state = &board->state.counter[counter];

	for (unsigned i = counter; counter_clock(board, i) == CLOCK_CASCADE; i--)
		if (!board->state.counter[i - 1].preset)
			return 0;
	return divides(state) ? counter_input_rate(board, counter) / state->preset : 0;
}

static int refuse_in_use(struct board *board, unsigned counter)
{
	static const char *const why[] = {
		[USE_USER] = "is programmed; write none to its mode to free it",
		[USE_DIVIDER] =
			"divides the clock of the next counter; write 0 to that one's frequency",
		[USE_TOTAL] = "is keeping a total; write stop to its total",
		[USE_GATE] = "holds the gate of counter0 open; write stop to counter0/total",
		[USE_MEASURE] = "is taken by a measurement, which ends within 3 s",
		[USE_PACER] = "paces adc/stream; close the stream first",
	};

	return error_set(&board->error, EBUSY, "counter%u %s", counter,
			 why[board->state.counter[counter].use]);
}

int counter_check_unclaimed(struct board *board, unsigned counter)
{
	return board->state.counter[counter].use >= USE_TOTAL ? refuse_in_use(board, counter) : 0;
}

int counter_check_free(struct board *board, unsigned counter)
{
	return board->state.counter[counter].use != USE_FREE ? refuse_in_use(board, counter) : 0;
}

/* The first port whose sampling clock, OUT1, needs @counter to run; or -1. */
static int port_clocked_by(const struct board *board, unsigned counter)
{
	if (counter == 1 || (counter == 0 && counter_clock(board, 1) == CLOCK_CASCADE))
		for (unsigned port = 0; port < MAX_PORTS; port++)
			if (board->state.port[port].slow_clock)
				return (int)port;
	return -1;
}

int counter_check_stoppable(struct board *board, unsigned counter)
{
	const int port = port_clocked_by(board, counter);

	/* At start-up a new mode is followed by its count. */
	if (port < 0 || board->starting)
		return counter_check_unclaimed(board, counter);
	return error_set(
		&board->error, EBUSY,
		"without counter%u, port%d would see no changes; write internal to port%d/sample_clock first",
		counter, port, port);
}

static void write_mode(struct board *board, unsigned counter, unsigned mode)
{
	/* A control word can raise OUT, which is not the end of any count. */
	irq_pause(board, SOURCE_COUNTER + counter, true);
	i8254_set_mode(&board->timer, counter, mode, board->state.counter[counter].bcd);
	irq_pause(board, SOURCE_COUNTER + counter, false);
	board->irq.counter[counter].running = false;
}

static void apply(struct board *board, unsigned counter, bool with_mode)
{
	const struct counter_state *const state = &board->state.counter[counter];

	if (board->rehearsal)
		return;
	board_intend(board, PENDING_COUNTER(counter));
	if (state->mode == COUNTER_MODE_NONE)
		write_mode(board, counter, i8254_status(&board->timer, counter).out ? 2 : 0);
	else if (with_mode)
		write_mode(board, counter, state->mode);
	if (state->preset)
		i8254_load(&board->timer, counter, state->preset, state->bcd);
	counter_events_restart(board, counter, true);
	board_done(board, PENDING_COUNTER(counter));
}

/* Counters downstream are included: their periods are reckoned from this one's rate. */
static void flush_events(struct board *board, unsigned counter)
{
	while (counter < COUNTERS && !irq_enabled(board, SOURCE_COUNTER + counter))
		counter++;
	if (counter < COUNTERS)
		irq_flush(board);
}

void counter_program(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		     uint32_t preset)
{
	struct counter_state *const state = &board->state.counter[counter];

	flush_events(board, counter);
	state->bcd &= use == USE_USER && !preset;
	state->use = (uint8_t)use;
	state->mode = (uint8_t)mode;
	state->preset = preset;
	apply(board, counter, true);
}

static void stop_cascade(struct board *board, unsigned counter)
{
	do
		counter_program(board, counter, USE_FREE, COUNTER_MODE_NONE, 0);
	while (counter-- && board->state.counter[counter].use == USE_DIVIDER &&
	       port_clocked_by(board, counter) < 0);
}

void counter_release(struct board *board, unsigned counter)
{
	if (board->state.counter[counter].use != USE_FREE)
		stop_cascade(board, counter);
}

int counter_check_order(struct board *board, unsigned counter)
{
	if (!i8254_order_in_doubt(&board->timer, counter))
		return 0;
	return error_set(
		&board->error, EIO,
		"the daemon was killed while reading counter%u, whose bytes may now be swapped; write %s",
		counter,
		board->state.counter[counter].use == USE_TOTAL ? "0 to its total"
							       : "its mode and count again");
}

static void recover_order(struct board *board, unsigned counter)
{
	struct counter_state *const state = &board->state.counter[counter];
	const bool total = state->use == USE_TOTAL;

	if (!state->preset || !i8254_order_in_doubt(&board->timer, counter))
		return;
	i8254_find_order(&board->timer, counter, state->preset,
			 total ? (int32_t)tally_count(&state->tally) : -1);
	if (!counter_check_order(board, counter))
		return;
	state->tally.doubtful |= total;
	board_log(board, LOG_WARNING, "%s", board->error.text);
}

void counters_recover(struct board *board)
{
	for (unsigned i = 0; i < COUNTERS && counters_fitted(board); i++) {
		const struct counter_state *const state = &board->state.counter[i];

		i8254_resync(&board->timer, i);
		/* The capture thread's notes died with it, and it may have left a status latched.
		 */
		if (state->use == USE_PACER)
			i8254_status(&board->timer, i);
		if (state->use == USE_MEASURE || state->use == USE_PACER)
			counter_release(board, i);
		else if (board->state.pending & PENDING_COUNTER(i))
			apply(board, i, true);
		recover_order(board, i);
	}
	if (board->driver->select_clocks)
		board->driver->select_clocks(board);
}

int counter_set_mode(struct board *board, unsigned counter, unsigned mode)
{
	const int rc = counter_check_stoppable(board, counter);

	/* A free counter too: a cold start leaves it running as another program had it. */
	if (!rc && mode == COUNTER_MODE_NONE)
		stop_cascade(board, counter);
	else if (!rc)
		counter_program(board, counter, USE_USER, mode, 0);
	return rc;
}

int counter_set_bcd(struct board *board, unsigned counter, bool bcd)
{
	struct counter_state *const state = &board->state.counter[counter];
	const int rc = bcd == state->bcd ? counter_check_unclaimed(board, counter)
					 : counter_check_stoppable(board, counter);

	if (rc || bcd == state->bcd)
		return rc;
	flush_events(board, counter);
	state->bcd = bcd;
	state->preset = 0;
	if (state->mode == COUNTER_MODE_NONE)
		board_save(board);
	else
		counter_program(board, counter, USE_USER, state->mode, 0);
	return 0;
}

int counter_set_preset(struct board *board, unsigned counter, uint32_t preset)
{
	struct counter_state *const state = &board->state.counter[counter];
	const uint32_t largest = i8254_modulus(state->bcd);
	const int rc = counter_check_unclaimed(board, counter);

	if (rc)
		return rc;
	if (preset > largest)
		return error_set(&board->error, ERANGE, "a %s count goes up to %u",
				 state->bcd ? "BCD" : "binary", largest);
	if (state->mode == COUNTER_MODE_NONE)
		return error_set(&board->error, EINVAL,
				 "counter%u has no mode yet; write one to counter%u/mode first",
				 counter, counter);
	if (preset == 1 && (state->mode == 2 || state->mode == 3))
		return error_set(&board->error, EINVAL,
				 "a count of 1 is illegal in mode %u; use 2 or more", state->mode);
	flush_events(board, counter);
	state->preset = preset ? preset : largest;
	state->use = USE_USER;
	apply(board, counter, false);
	return 0;
}

static int move_jumper(struct board *board, unsigned counter, const char *jumper, const char *key)
{
	if (board_is_simulated(board))
		return 0;
	return error_set(
		&board->error, EOPNOTSUPP,
		"no register sets this; move %s with the power off, then change counter%u/%s in the configuration",
		jumper, counter, key);
}

static void apply_wiring(struct board *board, unsigned counter)
{
	if (board->rehearsal)
		return;
	board_save(board);
	if (!board->model->counter[counter].clock_jumper)
		board->driver->select_clocks(board);
	else if (board->sim)
		sim_set_jumpers(board->sim, counter,
				(enum counter_clock)board->state.counter[counter].clock,
				board->state.gate_cascade);
}

void counter_select_clock(struct board *board, unsigned counter, enum counter_clock clock)
{
	flush_events(board, counter);
	board->state.counter[counter].clock = (uint8_t)clock;
	apply_wiring(board, counter);
}

int counter_set_clock(struct board *board, unsigned counter, enum counter_clock clock)
{
	const char *const jumper = board->model->counter[counter].clock_jumper;
	int rc;

	if (clock == board->state.counter[counter].clock || clock == counter_clock(board, counter))
		return 0;
	rc = model_allows_clock(board->model, counter, clock, &board->error);
	if (!rc && jumper)
		rc = move_jumper(board, counter, jumper, "clock");
	if (!rc)
		rc = counter_check_unclaimed(board, counter);
	if (!rc)
		counter_select_clock(board, counter, clock);
	return rc;
}

int counter_set_gate(struct board *board, unsigned counter, bool cascade)
{
	int rc;

	if (cascade == board->state.gate_cascade)
		return 0;
	rc = move_jumper(board, counter, board->model->counter[counter].gate_jumper, "gate");
	if (!rc)
		rc = counter_check_unclaimed(board, counter);
	if (rc)
		return rc;
	board->state.gate_cascade = cascade;
	apply_wiring(board, counter);
	return 0;
}

int64_t counter_look(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	struct i8254_reading readings[COUNTERS];
	int64_t time = counters_snapshot(board, BIT(counter), readings);

	if (i8254_near_edge(readings[counter], board->state.counter[counter].preset))
		time = counters_snapshot(board, BIT(counter), readings);
	*reading = readings[counter];
	return time;
}

int counter_read(struct board *board, unsigned counter, struct i8254_reading *reading)
{
	const struct counter_state *const state = &board->state.counter[counter];

	/* The capture thread reads these counters, and two readers would mix up the bytes. */
	if (state->use == USE_PACER)
		return refuse_in_use(board, counter);
	if (state->preset && counter_check_order(board, counter))
		return -EIO;
	*reading = i8254_read(&board->timer, counter);
	/* Only OUT tells the start of the largest count from its end, and OUT may be on its way. */
	if (!reading->count && !reading->null_count && !divides(state) &&
	    state->preset == i8254_modulus(state->bcd))
		*reading = i8254_read(&board->timer, counter);
	reading->count = reading->null_count ? state->preset : i8254_count(*reading, state->preset);
	return 0;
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
		if (after - before <= LATCH_TIME || tries == 3)
			return after;
	}
}
