// SPDX-License-Identifier: MIT
/* Measurements over their whole range, and with a daemon that is held up. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/sim/sim.h"
#include "rig.h"

#define JUMPERED "counter_wiring = yes\ncounter0/clock = external\ncounter1/clock = internal"

static const struct {
	const char *model;
	const char *keys;
	int64_t tick;
} boards[] = {
	{ "104-dio-48s", "counter_wiring = yes\ncounters = yes", 1000 },
	{ "onyx-mm", "counter_wiring = yes", 250 },
	{ "dm5806", JUMPERED, 125 },
	{ "dio4806", JUMPERED, 125 },
};

static double read_number(struct rig *rig, const char *path)
{
	const char *const text = rig_read(rig, path);

	ck_assert_msg(strncmp(text, "error", 5), "%s: %s", path, rig->instance.board.error.text);
	return strtod(text, NULL);
}

/* Within 0.1% or one count. */
static void assert_near(double found, double truth, double count)
{
	ck_assert_msg(distance(found, truth) <= MAX(truth / 1000, count) * 1.000001,
		      "%.9g is not %.9g", found, truth);
}

/* As likely in any octave from @least on. */
static int64_t spread(uint32_t *random, int64_t least, unsigned octaves)
{
	const int64_t low = least << next_random(random) % octaves;

	return low + next_random(random) % low;
}

START_TEST(frequency_is_right_from_1_khz_to_500_khz)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);
	uint32_t random = 1;

	for (unsigned i = 0; i < 40; i++) {
		const int64_t millihertz = spread(&random, 1000000, 9);

		sim_set_input(rig->instance.sim, 0, millihertz);
		assert_near(read_number(rig, "measure/frequency"), (double)millihertz / 1000, 1);
	}
	rig_close(rig);
}
END_TEST

static void check_pulse(struct rig *rig, int64_t tick, int64_t high, int64_t low, int64_t phase)
{
	sim_set_gate_wave(rig->instance.sim, 1, high, high + low);
	clock_advance(&rig->instance.board.clock, phase);
	assert_near(read_number(rig, "measure/pulse_width") * 1e9, (double)high, (double)tick);
}

START_TEST(pulse_width_is_right_at_any_phase_and_duty)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);
	uint32_t random = 2;

	for (unsigned i = 0; i < 150; i++) {
		const int64_t high = spread(&random, 2 * USEC, 18);
		/* A gap must be long enough for a look to fall into it. */
		const int64_t low = spread(&random, 20 * USEC, 13) + MIN(high / 20, MSEC);

		check_pulse(rig, boards[_i].tick, high, low, next_random(&random) % (high + low));
	}
	rig_close(rig);
}
END_TEST

START_TEST(pulse_width_is_right_where_the_counter_wraps)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);
	const int64_t tick = boards[_i].tick;

	for (int64_t wraps = 1; wraps <= 2; wraps++)
		for (int64_t off = -3; off <= 3; off++)
			check_pulse(rig, tick, (wraps * 65536 + off) * tick, 5 * MSEC, 0);
	rig_close(rig);
}
END_TEST

START_TEST(a_single_pulse_is_measured)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);

	assert_written(rig, "sim/counter1/gate", "0");
	ck_assert_int_eq(measure_join(&rig->instance.board, MEASURE_PULSE_WIDTH), 0);
	assert_written(rig, "sim/advance", "100ms");
	assert_written(rig, "sim/counter1/gate", "1");
	assert_written(rig, "sim/advance", "2.5s");
	assert_written(rig, "sim/counter1/gate", "0");
	assert_written(rig, "sim/advance", "1ms");
	ck_assert_int_eq(rig->instance.board.measurement.kind, MEASURE_NOTHING);
	ck_assert_int_eq(rig->instance.board.measurement.result, 0);
	assert_near((double)rig->instance.board.measurement.value, 2.5e9, 0);
	rig_close(rig);
}
END_TEST

static const char *const stalls[] = { "stall 400ms", "1ms\nstall 140ms", "10ms\nstall 400ms",
				      "stall 200ms\nstall 200ms" };

START_TEST(a_late_look_does_not_lose_wraps)
{
	struct rig *const rig = rig_open(boards[0].model, boards[0].keys);

	assert_written(rig, "sim/counter0/input", "500kHz");
	ck_assert_int_eq(measure_join(&rig->instance.board, MEASURE_FREQUENCY), 0);
	assert_written(rig, "sim/advance", stalls[_i]);
	assert_written(rig, "sim/advance", "1s");
	ck_assert_int_eq(rig->instance.board.measurement.kind, MEASURE_NOTHING);
	ck_assert_int_eq(rig->instance.board.measurement.result, 0);
	assert_near((double)rig->instance.board.measurement.value, 500e6, 0);
	rig_close(rig);
}
END_TEST

START_TEST(a_look_that_is_too_late_gives_an_error)
{
	struct rig *const rig = rig_open(boards[0].model, boards[0].keys);

	assert_written(rig, "sim/counter0/input", "500kHz");
	ck_assert_int_eq(measure_join(&rig->instance.board, MEASURE_FREQUENCY), 0);
	assert_written(rig, "sim/advance", _i ? "10ms\nstall 1min" : "stall 1min");
	ck_assert_int_eq(rig->instance.board.measurement.kind, MEASURE_NOTHING);
	ck_assert_int_eq(rig->instance.board.measurement.result, -EOVERFLOW);
	rig_close(rig);
}
END_TEST

START_TEST(a_late_look_does_not_mix_two_pulses)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);
	uint32_t random = 3;

	assert_written(rig, "sim/counter1/gate", "100ms 150ms");
	for (unsigned i = 0; i < 60; i++) {
		ck_assert_int_eq(measure_join(&rig->instance.board, MEASURE_PULSE_WIDTH), 0);
		clock_advance(&rig->instance.board.clock, next_random(&random) % (200 * MSEC));
		clock_stall(&rig->instance.board.clock, next_random(&random) % (400 * MSEC));
		clock_advance(&rig->instance.board.clock, SEC);
		ck_assert_int_eq(rig->instance.board.measurement.kind, MEASURE_NOTHING);
		ck_assert_int_eq(rig->instance.board.measurement.result, 0);
		assert_near((double)rig->instance.board.measurement.value, 100e6, 0);
	}
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	const int count = ARRAY_SIZE(boards);

	tcase_add_loop_test(tests, frequency_is_right_from_1_khz_to_500_khz, 0, count);
	tcase_add_loop_test(tests, pulse_width_is_right_at_any_phase_and_duty, 0, count);
	tcase_add_loop_test(tests, pulse_width_is_right_where_the_counter_wraps, 0, count);
	tcase_add_loop_test(tests, a_single_pulse_is_measured, 0, count);
	tcase_add_loop_test(tests, a_late_look_does_not_lose_wraps, 0, ARRAY_SIZE(stalls));
	tcase_add_loop_test(tests, a_look_that_is_too_late_gives_an_error, 0, 2);
	tcase_add_loop_test(tests, a_late_look_does_not_mix_two_pulses, 0, count);
}
