// SPDX-License-Identifier: MIT
/* Properties of what is built on the counters: events, totals and divisors. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "board/internal.h"
#include "boardfs/board/event_log.h"
#include "rig.h"
#include "state/internal.h"

#define TICK 125 /* ns */

static void write_number(struct rig *rig, const char *path, const char *format, uint64_t number)
{
	char value[48];

	snprintf(value, sizeof(value), format, number);
	assert_written(rig, path, value);
}

static uint64_t periods_reported(const struct rig *rig)
{
	return event_log_count(&rig->instance.board.events, "counter0") +
	       rig->instance.board.events.pos.missed;
}

START_TEST(every_period_is_an_event_or_is_counted_as_missed)
{
	static const char *const keys[] = {
		"",
		"irq_select = 0\nirq_source = counter0",
		"irq_select = 0\nirq_source = counter0\nirq = none",
	};
	static const unsigned in_step[] = { 2, 8, 4000, 8000, 16000, 65536 };
	uint32_t seed = 82 + _i;

	for (unsigned round = 0; round < 60; round++) {
		struct rig *const rig = rig_open("dio4806", keys[_i]);
		const unsigned count = round < 2 * ARRAY_SIZE(in_step)
					       ? in_step[round / 2]
					       : 2 + next_random(&seed) % (16 << round % 12);
		const int64_t start = clock_now(&rig->instance.board.clock);
		int64_t looked;

		write_number(rig, "counter0/mode", "%" PRIu64, 2 + round % 2);
		assert_written(rig, "irq/enable", "counter0");
		write_number(rig, "counter0/count", "%" PRIu64, count);
		for (unsigned step = 0; step < 10; step++) {
			const uint64_t span = next_random(&seed) % 100000;

			write_number(rig, "sim/advance",
				     step % 3 == 1 ? "stall %" PRIu64 "ns" : "%" PRIu64 "ns",
				     span * TICK);
		}
		/* The record is right up to the last look, and that is a poll or a period ago. */
		looked = rig->instance.board.inputs->counter[0].time;
		ck_assert_int_le(clock_now(&rig->instance.board.clock) - looked,
				 2 * MSEC + count * TICK);
		ck_assert_int_eq(periods_reported(rig), (looked / TICK - start / TICK - 1) / count);
		rig_close(rig);
	}
}
END_TEST

static uint64_t total_of(struct rig *rig)
{
	const char *const text = rig_read(rig, "counter0/total");

	ck_assert_msg(*text != 'e', "%s", rig->instance.board.error.text);
	return strtoull(text, NULL, 10);
}

START_TEST(a_total_is_the_sum_of_the_pulses_that_found_the_gate_open)
{
	struct rig *const rig =
		rig_open("dio4806", "counter0/clock = external\ncounter0/total = 0");
	uint32_t seed = 64 + _i;
	uint64_t total = 1;

	assert_written(rig, "sim/counter0/pulses", "1");
	for (unsigned step = 0; step < 500; step++) {
		const uint64_t pulses = next_random(&seed) % (2 << next_random(&seed) % 18);
		const bool open = next_random(&seed) % 4;

		assert_written(rig, "sim/counter0/gate", open ? "1" : "0");
		write_number(rig, "sim/counter0/pulses", "%" PRIu64, pulses);
		write_number(rig, "sim/advance", step % 2 ? "stall %" PRIu64 "us" : "%" PRIu64 "us",
			     next_random(&seed) % 20000);
		total += open ? pulses : 0;
		ck_assert_uint_eq(total_of(rig), total);
	}
	rig_close(rig);
}
END_TEST

START_TEST(a_busy_reader_does_not_keep_a_total_from_learning_the_rate)
{
	struct rig *const rig =
		rig_open("dio4806", "counter0/clock = external\ncounter0/total = 0\n"
				    "sim/counter0/input = 1MHz");

	for (unsigned step = 1; step <= 50; step++) {
		assert_written(rig, "sim/advance", "200us");
		ck_assert_uint_eq(total_of(rig), 200 * step);
	}
	assert_written(rig, "sim/advance", "stall 500ms");
	ck_assert_uint_eq(total_of(rig), 510000);
	rig_close(rig);
}
END_TEST

START_TEST(divisors_are_legal_and_their_product_is_near)
{
	const unsigned count = _i;
	const double least = 1 << count;
	uint32_t seed = 3 + _i;

	for (unsigned round = 0; round < 300; round++) {
		const unsigned bits = count + next_random(&seed) % (15 * count + 1);
		const double share = (double)next_random(&seed) / UINT32_MAX;
		const double total = least + share * (double)(BIT64(bits) - BIT(count));
		uint32_t divisors[COUNTERS];
		double product = 1;

		split_divisor(total, count, divisors);
		for (unsigned i = 0; i < count; i++) {
			ck_assert(divisors[i] >= 2 && divisors[i] <= 65536);
			product *= divisors[i];
		}
		/* No worse than halving in all stages but the last, or than one part in 65536. */
		ck_assert_msg(distance(product, total) <= MAX(least / 4, total / 65536),
			      "%f became %f", total, product);
	}
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, every_period_is_an_event_or_is_counted_as_missed, 0, 3);
	tcase_add_loop_test(tests, a_total_is_the_sum_of_the_pulses_that_found_the_gate_open, 0, 2);
	tcase_add_test(tests, a_busy_reader_does_not_keep_a_total_from_learning_the_rate);
	tcase_add_loop_test(tests, divisors_are_legal_and_their_product_is_near, 1, 4);
}
