// SPDX-License-Identifier: MIT
/* A square wave of a given rate, from one counter or a cascade. */
#include "boardfs/board.h"

#define MIN_DIVISOR 2.0
#define MAX_DIVISOR 65536.0
/* A thousand times finer than the crystal. */
#define CLOSE_ENOUGH	    1e-7
#define FIRST_DIVISOR_TRIES 32

static uint32_t nearest_divisor(double wanted)
{
	return (uint32_t)round_nearest(wanted < MIN_DIVISOR ? MIN_DIVISOR
							    : MIN(wanted, MAX_DIVISOR));
}

static bool good_enough(double error, double total)
{
	return error <= MAX(0.5, total * CLOSE_ENOUGH);
}

/* Returns the product. */
static double split_in_two(double total, uint32_t *divisors)
{
	double best = -1;

	for (uint32_t first = nearest_divisor(total / MAX_DIVISOR); first <= MAX_DIVISOR; first++) {
		const uint32_t second = nearest_divisor(total / first);
		const double product = (double)first * second;

		if (best < 0 || distance(product, total) < distance(best, total)) {
			best = product;
			divisors[0] = first;
			divisors[1] = second;
		}
		if (good_enough(distance(best, total), total) || first >= second)
			break;
	}
	return best;
}

static void split_in_three(double total, uint32_t *divisors)
{
	const uint32_t least = nearest_divisor(total / MAX_DIVISOR / MAX_DIVISOR);
	double best = -1;

	for (uint32_t first = least; first < least + FIRST_DIVISOR_TRIES && first <= MAX_DIVISOR;
	     first++) {
		uint32_t rest[2] = { 0 };
		const double error = distance(first * split_in_two(total / first, rest), total);

		if (best < 0 || error < best) {
			best = error;
			divisors[0] = first;
			divisors[1] = rest[0];
			divisors[2] = rest[1];
		}
		if (good_enough(best, total))
			break;
	}
}

void split_divisor(double total, unsigned count, uint32_t *divisors)
{
	if (count == 1)
		divisors[0] = nearest_divisor(total);
	else if (count == 2)
		split_in_two(total, divisors);
	else
		split_in_three(total, divisors);
}

/* The cascade reaches upstream until it meets a clock, or a counter that is someone else's. */
static unsigned first_in_cascade(const struct board *board, unsigned counter)
{
	while (counter_clock(board, counter) == CLOCK_CASCADE) {
		const unsigned use = board->state.counter[counter - 1].use;

		if (use != USE_FREE && use != USE_DIVIDER)
			break;
		counter--;
	}
	return counter;
}

static int refuse_unknown_clock(struct board *board, unsigned first)
{
	unsigned head = first;

	while (counter_clock(board, head) == CLOCK_CASCADE)
		head--;
	if (counter_clock(board, head) == CLOCK_INTERNAL)
		return counter_check_free(board, first - 1);
	return error_set(
		&board->error, EOPNOTSUPP,
		"the clock that reaches counter%u is external, so its rate is unknown; use mode and count, or choose the internal clock",
		head);
}

/* Each rise of a gate restarts a divider, so OUT1 must not gate the cascade that it is part of. */
static int check_gates(struct board *board, unsigned first, unsigned counter)
{
	if (counter == 2 && board->state.gate_cascade && counter_clock(board, 2) == CLOCK_CASCADE)
		return error_set(
			&board->error, EOPNOTSUPP,
			"OUT1 is both the clock and the gate of counter2, so it cannot divide; change counter2/clock or counter2/gate");
	if (counter > 0 && first == 0 && board->settings->jumpers.counter_wiring)
		return error_set(
			&board->error, EOPNOTSUPP,
			"OUT1 is wired to the gate of counter0, which therefore cannot clock counter1; choose another counter1/clock");
	return 0;
}

int counter_set_frequency(struct board *board, unsigned counter, double hz)
{
	const unsigned first = first_in_cascade(board, counter);
	const double input = counter_input_rate(board, first);
	uint32_t divisors[COUNTERS] = { 0 };
	double fastest = input;
	double slowest = input;
	int rc;

	if (hz == 0)
		return counter_set_mode(board, counter, COUNTER_MODE_NONE);
	rc = counter_check_unclaimed(board, counter);
	if (!rc)
		rc = check_gates(board, first, counter);
	if (rc || input < 0)
		return rc ? rc : refuse_unknown_clock(board, first);
	for (unsigned i = first; i <= counter; i++) {
		fastest /= MIN_DIVISOR;
		slowest /= MAX_DIVISOR;
	}
	if (hz > fastest * (1 + 1e-6) || hz < slowest * (1 - 1e-6))
		return error_set(
			&board->error, ERANGE,
			"counter%u can give %.7g Hz to %.7g Hz with its present clock; a longer cascade goes lower",
			counter, slowest, fastest);
	split_divisor(input / hz, counter - first + 1, divisors);
	/* An even count gives equal halves. */
	if (counter > first && divisors[counter - first] % 2 && !(divisors[0] % 2)) {
		const uint32_t even = divisors[0];

		divisors[0] = divisors[counter - first];
		divisors[counter - first] = even;
	}
	/* Downstream first, so that each counter is ready when its clock starts. */
	counter_program(board, counter, USE_USER, 3, divisors[counter - first]);
	for (unsigned i = counter; i-- > first;)
		counter_program(board, i, USE_DIVIDER, 2, divisors[i - first]);
	return 0;
}
