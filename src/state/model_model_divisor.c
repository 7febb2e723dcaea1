// SPDX-License-Identifier: MIT
#include "boardfs/state/model_model_divisor.h"

#include "boardfs/util/base.h"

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
