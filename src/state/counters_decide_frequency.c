// SPDX-License-Identifier: MIT
#include "boardfs/state/counters_decide_frequency.h"

#include "boardfs/state/counters.h"
#include "boardfs/state/counters_model_counter.h"
#include "boardfs/state/model_model_divisor.h"

/* The cascade reaches upstream until it meets a clock, or a counter that is someone else's. */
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
	/* An even count gives equal halves. */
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
