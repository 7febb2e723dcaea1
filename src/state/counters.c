// SPDX-License-Identifier: MIT
/* Deciding the counters' modes, counts, clocks and frequencies. */
#include "internal.h"

enum counter_clock counter_clock(const struct board_state *state, unsigned counter)
{
	const enum counter_clock clock = (enum counter_clock)state->counter[counter].clock;

	return counter == 2 && clock == CLOCK_EXTERNAL && state->settings->jumpers->counter_wiring
		       ? CLOCK_CASCADE
		       : clock;
}

uint32_t counter_internal_hz(const struct board_state *state, unsigned counter)
{
	const uint32_t hz = state->model->counter[counter].hz;

	return hz ? hz : (uint32_t)state->model->pacer_hz;
}

bool counter_divides(const struct counter_state *counter)
{
	return counter->preset && (counter->mode == 2 || counter->mode == 3);
}

double counter_input_rate(const struct board_state *state, unsigned counter)
{
	double divisor = 1;

	while (counter_clock(state, counter) == CLOCK_CASCADE) {
		if (!counter_divides(&state->counter[--counter]))
			return -1;
		divisor *= state->counter[counter].preset;
	}
	return counter_clock(state, counter) == CLOCK_INTERNAL
		       ? counter_internal_hz(state, counter) / divisor
		       : -1;
}

double counter_output_rate(const struct board_state *state, unsigned counter)
{
	const struct counter_state *const own = &state->counter[counter];

	for (unsigned i = counter; counter_clock(state, i) == CLOCK_CASCADE; i--)
		if (!state->counter[i - 1].preset)
			return 0;
	return counter_divides(own) ? counter_input_rate(state, counter) / own->preset : 0;
}

int counter_check_free(const struct board_state *state, unsigned counter, struct error *err)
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
	const unsigned use = state->counter[counter].use;

	for (unsigned i = 0; i < state->settings->meter_count && use == USE_TOTAL; i++) {
		const struct meter_settings *const meter = &state->settings->meters[i];

		if (meter->kind == METER_COUNTER && meter->counter == counter)
			return error_set(err, EBUSY, "counter%u is taken by the meter %s", counter,
					 meter->name);
	}
	return use == USE_FREE ? 0 : error_set(err, EBUSY, "counter%u %s", counter, why[use]);
}

int counter_check_unclaimed(const struct board_state *state, unsigned counter, struct error *err)
{
	return state->counter[counter].use >= USE_TOTAL ? counter_check_free(state, counter, err)
							: 0;
}

/* The first port whose sampling clock, OUT1, needs @counter to run; or -1. */
static int port_clocked_by(const struct board_state *state, unsigned counter)
{
	if (counter == 1 || (counter == 0 && counter_clock(state, 1) == CLOCK_CASCADE))
		for (unsigned port = 0; port < state->model->ports; port++)
			if (state->port[port].slow_clock)
				return (int)port;
	return -1;
}

/* -EBUSY if the counter is claimed, or if a port's sampling clock would stop with it. */
static int check_stoppable(struct draft *draft, unsigned counter)
{
	const int port = port_clocked_by(draft->state, counter);

	/* At start-up a new mode is followed by its count. */
	if (port < 0 || draft->at_start)
		return counter_check_unclaimed(draft->state, counter, draft->err);
	return error_set(
		draft->err, EBUSY,
		"without counter%u, port%d would see no changes; write internal to port%d/sample_clock first",
		counter, port, port);
}

/*
 * Has pending events reported before the change. This includes the later counters of a cascade,
 * whose periods are calculated from this one's rate.
 */
static void report_first(struct draft *draft, unsigned counter)
{
	for (; counter < COUNTERS; counter++)
		draft->hw.flush_first |= irq_enabled(draft->state, SOURCE_COUNTER + counter);
}

void counter_program(struct draft *draft, unsigned counter, enum counter_use use, unsigned mode,
		     uint32_t preset)
{
	struct counter_state *const state = &draft->state->counter[counter];

	report_first(draft, counter);
	state->bcd &= use == USE_USER && !preset;
	state->use = (uint8_t)use;
	state->mode = (uint8_t)mode;
	state->preset = preset;
	draft->hw.send.counters |= BIT(counter);
	draft->hw.modes |= BIT(counter);
}

static void stop_cascade(struct draft *draft, unsigned counter)
{
	do
		counter_program(draft, counter, USE_FREE, COUNTER_MODE_NONE, 0);
	while (counter-- && draft->state->counter[counter].use == USE_DIVIDER &&
	       port_clocked_by(draft->state, counter) < 0);
}

void counter_release(struct draft *draft, unsigned counter)
{
	if (draft->state->counter[counter].use != USE_FREE)
		stop_cascade(draft, counter);
}

int counter_set_mode(struct draft *draft, unsigned counter, unsigned mode)
{
	const int rc = check_stoppable(draft, counter);

	/*
	 * This stops even an unused counter, because a cold start leaves running any counter that
	 * another program started.
	 */
	if (!rc && mode == COUNTER_MODE_NONE)
		stop_cascade(draft, counter);
	else if (!rc)
		counter_program(draft, counter, USE_USER, mode, 0);
	return rc;
}

int counter_set_bcd(struct draft *draft, unsigned counter, bool bcd)
{
	struct counter_state *const state = &draft->state->counter[counter];
	const int rc = bcd == state->bcd
			       ? counter_check_unclaimed(draft->state, counter, draft->err)
			       : check_stoppable(draft, counter);

	if (rc || bcd == state->bcd)
		return rc;
	report_first(draft, counter);
	state->bcd = bcd;
	state->preset = 0;
	if (state->mode != COUNTER_MODE_NONE)
		counter_program(draft, counter, USE_USER, state->mode, 0);
	return 0;
}

int counter_set_preset(struct draft *draft, unsigned counter, uint32_t preset)
{
	struct counter_state *const state = &draft->state->counter[counter];
	const uint32_t largest = state->bcd ? 10000 : 65536;
	const int rc = counter_check_unclaimed(draft->state, counter, draft->err);

	if (rc)
		return rc;
	if (preset > largest)
		return error_set(draft->err, ERANGE, "a %s count goes up to %u",
				 state->bcd ? "BCD" : "binary", largest);
	if (state->mode == COUNTER_MODE_NONE)
		return error_set(draft->err, EINVAL,
				 "counter%u has no mode yet; write one to counter%u/mode first",
				 counter, counter);
	if (preset == 1 && (state->mode == 2 || state->mode == 3))
		return error_set(draft->err, EINVAL,
				 "a count of 1 is illegal in mode %u; use 2 or more", state->mode);
	report_first(draft, counter);
	state->preset = preset ? preset : largest;
	state->use = USE_USER;
	draft->hw.send.counters |= BIT(counter);
	return 0;
}

static int move_jumper(struct draft *draft, unsigned counter, const char *jumper, const char *key)
{
	if (draft->state->settings->jumpers_move)
		return 0;
	return error_set(
		draft->err, EOPNOTSUPP,
		"no register sets this; move %s with the power off, then change counter%u/%s in the configuration",
		jumper, counter, key);
}

void counter_select_clock(struct draft *draft, unsigned counter, enum counter_clock clock)
{
	report_first(draft, counter);
	draft->state->counter[counter].clock = (uint8_t)clock;
	draft->hw.clocks |= !draft->state->model->counter[counter].clock_jumper;
}

int counter_set_clock(struct draft *draft, unsigned counter, enum counter_clock clock)
{
	const char *const jumper = draft->state->model->counter[counter].clock_jumper;
	int rc;

	if (clock == draft->state->counter[counter].clock ||
	    clock == counter_clock(draft->state, counter))
		return 0;
	rc = model_allows_clock(draft->state->model, counter, clock, draft->err);
	if (!rc && jumper)
		rc = move_jumper(draft, counter, jumper, "clock");
	if (!rc)
		rc = counter_check_unclaimed(draft->state, counter, draft->err);
	if (!rc)
		counter_select_clock(draft, counter, clock);
	return rc;
}

int counter_set_gate(struct draft *draft, unsigned counter, bool cascade)
{
	int rc;

	if (cascade == draft->state->gate_cascade)
		return 0;
	rc = move_jumper(draft, counter, draft->state->model->counter[counter].gate_jumper, "gate");
	if (!rc)
		rc = counter_check_unclaimed(draft->state, counter, draft->err);
	if (!rc)
		draft->state->gate_cascade = cascade;
	return rc;
}

int total_start(struct draft *draft, unsigned counter, const uint64_t *from)
{
	struct counter_state *const state = &draft->state->counter[counter];
	const bool running = state->use == USE_TOTAL;
	/* With OUT1 wired to GATE0, counter 0 only counts while counter 1 holds its output high. */
	const bool needs_gate =
		counter == 0 && draft->state->settings->jumpers->counter_wiring && !running;
	int rc = 0;

	if (!running)
		rc = state->use == USE_USER ? check_stoppable(draft, counter)
					    : counter_check_free(draft->state, counter, draft->err);
	if (!rc && needs_gate)
		rc = counter_check_free(draft->state, 1, draft->err);
	if (rc || (running && !from))
		return rc;
	if (needs_gate)
		counter_program(draft, 1, USE_GATE, 2, 0);
	state->acc = (struct accumulator){
		.total = from ? *from : state->acc.total,
		.doubtful = !from && state->acc.doubtful,
		.time = draft->now,
		.rate = (uint32_t)MAX(counter_input_rate(draft->state, counter), 0),
	};
	counter_program(draft, counter, USE_TOTAL, TOTAL_MODE, TOTAL_WRAP);
	return 0;
}

void total_stop(struct draft *draft, unsigned counter)
{
	if (draft->state->counter[counter].use != USE_TOTAL)
		return;
	counter_program(draft, counter, USE_FREE, COUNTER_MODE_NONE, 0);
	if (counter == 0 && draft->state->counter[1].use == USE_GATE)
		counter_release(draft, 1);
}

int port_set_slow_clock(struct draft *draft, unsigned port, bool slow)
{
	/* Without a clock the chip would silently stop sampling its lines. */
	if (slow && counter_output_rate(draft->state, 1) == 0)
		return error_set(
			draft->err, EINVAL,
			"counter1 is not running; write a rate to counter1/frequency first");
	draft->state->port[port].slow_clock = slow;
	draft->hw.flush_first = draft->hw.listen = true;
	return 0;
}

/* Safe values cannot be refused, so a port whose sampling clock stops gets the internal one. */
void counters_make_safe(struct draft *draft)
{
	struct board_state *const state = draft->state;

	for (unsigned counter = 0; counter < state->model->counters; counter++) {
		int port;

		if (!(state->safe_counters & BIT(counter)) ||
		    state->counter[counter].use >= USE_TOTAL)
			continue;
		while ((port = port_clocked_by(state, counter)) >= 0)
			port_set_slow_clock(draft, (unsigned)port, false);
		stop_cascade(draft, counter);
	}
}

/*
 * Follows the cascade upstream. It stops at a counter that has its own clock, or before one that is
 * in use for something else.
 */
static unsigned first_in_cascade(const struct board_state *state, unsigned counter)
{
	while (counter_clock(state, counter) == CLOCK_CASCADE) {
		const unsigned use = state->counter[counter - 1].use;

		if (use != USE_FREE && use != USE_DIVIDER)
			break;
		counter--;
	}
	return counter;
}

static int refuse_unknown_clock(struct draft *draft, unsigned first)
{
	unsigned head = first;

	while (counter_clock(draft->state, head) == CLOCK_CASCADE)
		head--;
	if (counter_clock(draft->state, head) == CLOCK_INTERNAL)
		return counter_check_free(draft->state, first - 1, draft->err);
	return error_set(
		draft->err, EOPNOTSUPP,
		"the clock that reaches counter%u is external, so its rate is unknown; use mode and count, or choose the internal clock",
		head);
}

/* Each rise of a gate restarts a divider, so OUT1 must not gate the cascade that it is part of. */
static int check_gates(struct draft *draft, unsigned first, unsigned counter)
{
	if (counter == 2 && draft->state->gate_cascade &&
	    counter_clock(draft->state, 2) == CLOCK_CASCADE)
		return error_set(
			draft->err, EOPNOTSUPP,
			"OUT1 is both the clock and the gate of counter2, so it cannot divide; change counter2/clock or counter2/gate");
	if (counter > 0 && first == 0 && draft->state->settings->jumpers->counter_wiring)
		return error_set(
			draft->err, EOPNOTSUPP,
			"OUT1 is wired to the gate of counter0, which therefore cannot clock counter1; choose another counter1/clock");
	return 0;
}

int counter_set_frequency(struct draft *draft, unsigned counter, double hz)
{
	const unsigned first = first_in_cascade(draft->state, counter);
	const double input = counter_input_rate(draft->state, first);
	uint32_t divisors[COUNTERS] = { 0 };
	double fastest = input;
	double slowest = input;
	int rc;

	if (hz == 0)
		return counter_set_mode(draft, counter, COUNTER_MODE_NONE);
	rc = counter_check_unclaimed(draft->state, counter, draft->err);
	if (!rc)
		rc = check_gates(draft, first, counter);
	if (rc || input < 0)
		return rc ? rc : refuse_unknown_clock(draft, first);
	for (unsigned i = first; i <= counter; i++) {
		fastest /= MIN_DIVISOR;
		slowest /= MAX_DIVISOR;
	}
	if (hz > fastest * (1 + 1e-6) || hz < slowest * (1 - 1e-6))
		return error_set(
			draft->err, ERANGE,
			"counter%u can give %.7g Hz to %.7g Hz with its present clock; a longer cascade goes lower",
			counter, slowest, fastest);
	split_divisor(input / hz, counter - first + 1, divisors);
	/* An even count in the last counter gives a duty cycle of exactly 50%. */
	if (counter > first && divisors[counter - first] % 2 && !(divisors[0] % 2)) {
		const uint32_t even = divisors[0];

		divisors[0] = divisors[counter - first];
		divisors[counter - first] = even;
	}
	counter_program(draft, counter, USE_USER, 3, divisors[counter - first]);
	for (unsigned i = counter; i-- > first;)
		counter_program(draft, i, USE_DIVIDER, 2, divisors[i - first]);
	return 0;
}
