/* SPDX-License-Identifier: MIT */
/* Divisors for a cascade of 16-bit counters. */
#ifndef BOARDFS_STATE_MODEL_MODEL_DIVISOR_H
#define BOARDFS_STATE_MODEL_MODEL_DIVISOR_H

#include <stdint.h>

#define MIN_DIVISOR 2.0
#define MAX_DIVISOR 65536.0

/* Splits @total into @count divisors whose product is near it, smallest first. */
void split_divisor(double total, unsigned count, uint32_t *divisors);

#endif
