/* SPDX-License-Identifier: MIT */
/* Units and bit helpers that every layer uses. */
#ifndef BOARDFS_UTIL_BASE_H
#define BOARDFS_UTIL_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(a)	      (sizeof(a) / sizeof((a)[0]))
#define BIT(n)		      (1U << (n))
#define BIT64(n)	      (UINT64_C(1) << (n))
#define LOW_BITS(n)	      ((n) < 64 ? BIT64((n) % 64) - 1 : UINT64_MAX)
#define MIN(a, b)	      ((a) < (b) ? (a) : (b))
#define MAX(a, b)	      ((a) > (b) ? (a) : (b))
#define PRINTF(string, first) __attribute__((format(printf, string, first)))

/* Every time is a count of nanoseconds in an int64_t, on 32-bit machines too. */
#define USEC  INT64_C(1000)
#define MSEC  INT64_C(1000000)
#define SEC   INT64_C(1000000000)
#define NEVER INT64_MAX

/* @old, with the bits of @mask taken from @bits. */
static inline uint8_t merge_bits(unsigned old, unsigned mask, unsigned bits)
{
	return (uint8_t)((old & ~mask) | (bits & mask));
}

static inline int64_t round_nearest(double value)
{
	return (int64_t)(value < 0 ? value - 0.5 : value + 0.5);
}

static inline double distance(double a, double b)
{
	return a > b ? a - b : b - a;
}

#endif
