// SPDX-License-Identifier: MIT
/* The counters on the other 82C54s that the data sheets allow, and after a kill. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board/internal.h"
#include "boardfs/capture/capture.h"
#include "boardfs/drivers/boards.h"
#include "boardfs/sim/sim.h"
#include "rig.h"

#define EXTERNAL "counter0/clock = external\n"
#define JUMPERED "counter_wiring = yes\ncounter1/clock = internal\n" EXTERNAL

static const char *const kind_and_harsh[] = {
	"none", "intel-odd-counts late-out rising-clock strict-latch"
};

static struct rig *open_with(const char *model, const char *quirks, const char *keys)
{
	char all[512];

	snprintf(all, sizeof(all), "sim_quirks = %s\n%s", quirks, keys);
	return rig_open(model, all);
}

__attribute__((format(printf, 3, 4))) static void put(struct rig *rig, const char *path,
						      const char *format, ...)
{
	char value[48];
	va_list args;

	va_start(args, format);
	vsnprintf(value, sizeof(value), format, args);
	va_end(args);
	assert_written(rig, path, value);
}

static double number_in(struct rig *rig, const char *path)
{
	const char *const text = rig_read(rig, path);

	ck_assert_msg(strncmp(text, "error", 5), "%s: %s", path, rig->instance.board.error.text);
	return strtod(text, NULL);
}

static unsigned new_events(struct rig *rig)
{
	unsigned count = 0;

	for (const char *at = rig_events(rig); (at = strstr(at, "source=")); at++) {
		const char *const missed = strstr(at, "missed=");

		count += 1 + (missed && missed < strchrnul(at, '\n') ? strtoul(missed + 7, NULL, 10)
								     : 0);
	}
	return count;
}

START_TEST(an_odd_square_wave_shows_the_counts_of_its_chip)
{
	static const unsigned counts[][5] = { { 5, 4, 2, 5, 2 }, { 4, 2, 0, 4, 2 } };
	struct rig *const rig = open_with("dio4806", kind_and_harsh[_i],
					  EXTERNAL "counter0/mode = 3\ncounter0/count = 5");

	for (unsigned pulse = 0; pulse < 15; pulse++) {
		put(rig, "sim/counter0/pulses", "1");
		ck_assert_int_eq(number_in(rig, "counter0/count"), counts[_i][pulse % 5]);
		ck_assert_int_eq(number_in(rig, "counter0/output"), pulse % 5 < 3);
	}
	rig_close(rig);
}
END_TEST

/* Each poll falls on an edge of the clock, when OUT is still on its way. */
START_TEST(a_square_wave_on_an_external_clock_gives_one_event_a_period)
{
	for (unsigned preset = 2; preset <= 11; preset++) {
		struct rig *const rig =
			open_with("dio4806", kind_and_harsh[_i],
				  EXTERNAL "counter0/mode = 3\nirq/enable = counter0");

		put(rig, "counter0/count", "%u", preset);
		put(rig, "sim/counter0/input", "500Hz");
		put(rig, "sim/advance", "%ums", 2 * (100 * preset + 1) + 1);
		ck_assert_int_eq(new_events(rig), 100);
		rig_close(rig);
	}
}
END_TEST

START_TEST(a_one_shot_is_seen_to_start_and_end_once)
{
	struct rig *const rig =
		open_with("dio4806", kind_and_harsh[_i],
			  EXTERNAL "counter0/mode = 1\ncounter0/count = 10\n"
				   "irq/enable = counter0\nsim/counter0/input = 1kHz");

	put(rig, "sim/counter0/gate", "0");
	put(rig, "sim/counter0/gate", "1");
	put(rig, "sim/advance", "10ms");
	ck_assert_int_eq(new_events(rig), 0);
	put(rig, "sim/advance", "1ms");
	assert_reads(rig, "counter0/count", "0");
	put(rig, "sim/advance", "5ms");
	ck_assert_int_eq(new_events(rig), 1);
	rig_close(rig);
}
END_TEST

START_TEST(out_lags_the_count_for_one_bus_cycle)
{
	struct rig *const rig = open_with("dio4806", "late-out",
					  EXTERNAL "counter0/mode = 0\ncounter0/count = 65536\n"
						   "sim/counter0/input = 1MHz");

	put(rig, "sim/advance", "65537us");
	rig_accesses(rig);
	assert_reads(rig, "counter0/count", "0");
	assert_accesses(rig, "w0f=c2 r0c=30 r0c=00 r0c=00 w0f=c2 r0c=b0 r0c=00 r0c=00");
	rig_close(rig);
}
END_TEST

static const struct {
	const char *model;
	const char *quirks;
	const char *keys;
	int64_t tick;
} cascades[] = {
	{ "dio4806", "late-out", JUMPERED, 125 },
	{ "104-dio-48s", "late-out rising-clock", "counter_wiring = yes\ncounters = yes", 1000 },
	{ "onyx-mm", "rising-clock", "counter_wiring = yes", 250 },
	{ "onyx-mm", "late-out rising-clock", "counter_wiring = yes", 250 },
};

/* A stall puts the next look where it is wanted: at each 50 ns around the third wrap. */
START_TEST(a_look_at_the_moment_of_a_wrap_loses_none)
{
	struct rig *const rig =
		open_with(cascades[_i].model, cascades[_i].quirks, cascades[_i].keys);
	const int64_t tick = cascades[_i].tick;
	const int64_t wrap = 65536 * tick;

	for (int64_t off = -8 * tick; off <= 3 * tick; off += tick / 5) {
		put(rig, "sim/counter1/gate", "0");
		ck_assert_int_eq(measure_join(&rig->instance.board, MEASURE_PULSE_WIDTH), 0);
		put(rig, "sim/advance", "2ms");
		put(rig, "sim/counter1/gate", "1");
		const int64_t rise = clock_now(&rig->instance.board.clock);

		clock_advance(&rig->instance.board.clock, 3 * wrap - MSEC);
		clock_stall(&rig->instance.board.clock,
			    rise + 3 * wrap + off - clock_now(&rig->instance.board.clock));
		put(rig, "sim/advance", "2ms");
		put(rig, "sim/counter1/gate", "0");
		const int64_t width = clock_now(&rig->instance.board.clock) - rise;

		put(rig, "sim/advance", "2ms");
		ck_assert_int_eq(rig->instance.board.measurement.kind, MEASURE_NOTHING);
		ck_assert_int_eq(rig->instance.board.measurement.result, 0);
		ck_assert_int_le(llabs(rig->instance.board.measurement.value - width), tick);
	}
	rig_close(rig);
}
END_TEST

START_TEST(a_pulse_may_end_at_the_moment_of_a_wrap)
{
	struct rig *const rig =
		open_with(cascades[_i].model, cascades[_i].quirks, cascades[_i].keys);
	const int64_t tick = cascades[_i].tick;

	for (int64_t high = 65533 * tick; high <= 65539 * tick; high += tick) {
		put(rig, "sim/counter1/gate", "%dns %dns", (int)high, (int)(high + 5 * MSEC));
		ck_assert_double_eq_tol(number_in(rig, "measure/pulse_width") * 1e9, high,
					tick + 1);
	}
	rig_close(rig);
}
END_TEST

static int slow_read(const struct bus *bus, unsigned offset)
{
	clock_delay(bus->clock, USEC);
	return sim_bus.read(bus, offset);
}

START_TEST(a_signal_in_step_with_the_bus_does_not_seem_to_stand_still)
{
	struct rig *const rig = rig_open("104-dio-48s", "counter_wiring = yes\ncounters = yes");
	const struct bus_ops slow = { .read = slow_read, .write = sim_bus.write };

	rig->instance.board.bus.ops = &slow;
	/* Six reads and two ticks lie between two latches. */
	put(rig, "sim/counter1/gate", "5us 8us");
	for (unsigned i = 0; i < 8; i++) {
		const char *const width = rig_read(rig, "measure/pulse_width");

		ck_assert_msg(!strcmp(width, "error 110") ||
				      distance(strtod(width, NULL), 5e-6) < 1.1e-6,
			      "%s", width);
	}
	rig_close(rig);
}
END_TEST

static void pulse_from(struct rig *rig, bool high, unsigned pulses)
{
	while (pulses--) {
		assert_written(rig, "sim/counter0/input", high ? "low" : "high");
		assert_written(rig, "sim/counter0/input", high ? "high" : "low");
	}
}

START_TEST(only_the_first_start_of_a_total_can_cost_a_pulse)
{
	const bool onyx = _i & 1;
	const bool high = _i & 2;
	struct rig *const rig = open_with(onyx ? "onyx-mm" : "dm5806", "rising-clock", EXTERNAL);

	assert_written(rig, "sim/counter0/input", high ? "high" : "low");
	put(rig, "counter0/total", "0");
	pulse_from(rig, high, 10);
	assert_reads(rig, "counter0/total", high != onyx ? "9" : "10");
	put(rig, "counter0/total", "0");
	assert_reads(rig, "counter0/total", "0");
	pulse_from(rig, high, 10);
	assert_reads(rig, "counter0/total", "10");
	rig_close(rig);
}
END_TEST

/* Whole periods of 1 MHz. The first result of 49 = 7 * 7 is read just as counter 1 reaches 1. */
static const unsigned pacer_ticks[] = { 20, 49, 1000, 250000 };

START_TEST(a_capture_loses_nothing_to_a_late_cascade_and_a_drifting_crystal)
{
	const unsigned ticks = pacer_ticks[_i / 2];
	const unsigned rows = MAX(60000 / ticks, 10);
	struct rig *const rig = open_with("diamond-mm", kind_and_harsh[1], "ain_range = 0-10V");
	struct capture_reader reader;
	struct capture_row row;

	put(rig, "adc/rate", "%.3f", 1e6 / ticks);
	ck_assert_int_eq(capture_join(&rig->instance.board, &reader), 0);
	((struct diamond_jumpers *)rig->config.boards->jumpers)->pacer_hz += _i % 2 ? 100 : 0;
	sim_save(rig->instance.sim);
	put(rig, "sim/advance", "%uus", (rows + 1) * ticks);
	while (capture_next_row(&rig->instance.board, &reader, &row))
		;
	ck_assert_uint_ge(reader.row, rows);
	ck_assert_uint_le(reader.row, rows + 1);
	assert_reads(rig, "adc/lost", "0");
	capture_leave(&rig->instance.board);
	rig_close(rig);
}
END_TEST

/* Late polls fall on every tick of counter 1, which divides 10 MHz by 53. */
START_TEST(the_pacer_is_aligned_right_at_any_tick)
{
	struct rig *const rig =
		open_with("diamond-mm", "late-out", "ain_range = 0-10V\npacer_clock = 10MHz");
	struct board *const board = &rig->instance.board;
	struct samples samples;
	struct sampler sampler = { .samples = &samples,
				   .ops = board->driver->analog,
				   .bus = bus_for_thread(&board->bus),
				   .timer_offset = board->timer.offset,
				   .divisor = { 53, 53 },
				   .tick = 100 };
	int64_t origin;

	ck_assert_int_eq(samples_open(&samples, board->state, &board->error), 0);
	samples.period = 53 * 53 * 100;
	i8254_set_mode(&board->timer, 1, 2, false);
	i8254_set_mode(&board->timer, 2, 2, false);
	i8254_load(&board->timer, 2, 53, false);
	sampler.ops->capture(&board->device, CAPTURE_POLLED);
	sampler_begin(&sampler);
	origin = sampler.origin;
	for (int64_t tick = 0; tick < 53; tick++) {
		const int64_t poll = origin + 40 * tick * samples.period + 20 * USEC + 100 * tick;

		clock_advance(&board->clock, poll - clock_now(&board->clock));
		sampler_poll(&sampler);
		ck_assert_int_eq(sampler.aligned, poll);
		ck_assert_int_le(llabs(sampler.origin - origin), 100);
	}
	samples_close(&samples);
	rig_close(rig);
}
END_TEST

/* A kill: the driver stops dead just before or just after one of its bus cycles. */
static jmp_buf killed;
static int steps_left;

static void step(void)
{
	if (!steps_left--)
		longjmp(killed, 1);
}

static int doomed_read(const struct bus *bus, unsigned offset)
{
	int value;

	step();
	value = sim_bus.read(bus, offset);
	step();
	return value;
}

static int doomed_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	step();
	sim_bus.write(bus, offset, value);
	step();
	return 0;
}

#define READ_STEPS 8

static void kill_in_read_and_restart(struct rig *rig, int steps, int steps_of_restart)
{
	static const struct bus_ops doomed = { .read = doomed_read, .write = doomed_write };

	rig->instance.board.bus.ops = &doomed;
	steps_left = steps;
	if (!setjmp(killed))
		i8254_read(&rig->instance.board.timer, 0);
	steps_left = steps_of_restart;
	if (!setjmp(killed))
		counters_recover(&rig->instance.board);
	rig->instance.board.bus.ops = &sim_bus;
	counters_recover(&rig->instance.board);
}

START_TEST(a_running_counter_is_read_right_and_left_alone_after_a_kill)
{
	static const unsigned rates[] = { 2000, 100000, 8000000 };

	for (unsigned round = 0; round < READ_STEPS * 12; round++) {
		struct rig *const rig =
			open_with("dio4806", kind_and_harsh[_i],
				  EXTERNAL "counter0/mode = 2\ncounter0/count = 65536");
		const int64_t rate = rates[round % 3];
		const int64_t start = clock_now(&rig->instance.board.clock);

		put(rig, "sim/counter0/input", "%dHz", (int)rate);
		put(rig, "sim/advance", "%uus", 5000 + 777 * round);
		kill_in_read_and_restart(rig, round % READ_STEPS, round / READ_STEPS);
		/* A control word would have started the period again. */
		for (unsigned look = 0; look < 3; look++) {
			put(rig, "sim/advance", "3ms");
			ck_assert_int_eq(number_in(rig, "counter0/count"),
					 65536 - ((clock_now(&rig->instance.board.clock) - start) *
							  rate / SEC -
						  1) % 65536);
		}
		rig_close(rig);
	}
}
END_TEST

START_TEST(a_resting_counter_is_read_right_after_a_kill)
{
	for (unsigned round = 0; round < READ_STEPS * 2; round++) {
		const bool total = round / READ_STEPS;
		const char *const file = total ? "counter0/total" : "counter0/count";
		struct rig *const rig =
			open_with("dio4806", kind_and_harsh[_i],
				  total ? EXTERNAL "counter0/total = 0"
					: EXTERNAL "counter0/mode = 0\ncounter0/count = 1000");

		put(rig, "sim/counter0/pulses", "100");
		kill_in_read_and_restart(rig, round % READ_STEPS, -1);
		assert_reads(rig, file, total ? "100" : "901");
		put(rig, "sim/counter0/pulses", "300");
		assert_reads(rig, file, total ? "400" : "601");
		assert_reads(rig, "sim/counter0/output", total ? "1" : "0");
		rig_close(rig);
	}
}
END_TEST

/* 0x1234 and 0x3412 are both possible, and the count does not move. */
START_TEST(a_byte_order_that_cannot_be_found_is_an_error)
{
	for (int steps = 0; steps < READ_STEPS; steps++) {
		struct rig *const rig =
			open_with("dio4806", kind_and_harsh[_i],
				  EXTERNAL "counter0/mode = 2\ncounter0/count = 0x4000\n"
					   "irq/enable = counter0");

		put(rig, "sim/counter0/pulses", "%d", 0x4001 - 0x1234);
		kill_in_read_and_restart(rig, steps, -1);
		assert_reads(rig, "counter0/count", steps < 4 ? "4660" : "error 5");
		ck_assert(steps < 4 ||
			  strstr(rig->instance.board.error.text, "mode and count again"));
		for (unsigned i = 0; i < 50; i++) {
			put(rig, "sim/counter0/pulses", "100");
			put(rig, "sim/advance", "1ms");
		}
		ck_assert_int_eq(!strstr(rig_events(rig), "certain=no"), steps < 4);
		put(rig, "counter0/mode", "2");
		put(rig, "counter0/count", "0x1235");
		put(rig, "sim/counter0/pulses", "2");
		assert_reads(rig, "counter0/count", "4660");
		rig_close(rig);
	}
}
END_TEST

START_TEST(a_total_whose_byte_order_is_lost_says_so)
{
	struct rig *const rig =
		open_with("dio4806", kind_and_harsh[_i], EXTERNAL "counter0/total = 0");

	/* The count is then 0xffff either way round. */
	put(rig, "sim/counter0/pulses", "2");
	kill_in_read_and_restart(rig, 5, -1);
	assert_reads(rig, "counter0/total", "error 5");
	put(rig, "counter0/total", "0");
	put(rig, "sim/counter0/pulses", "300");
	assert_reads(rig, "counter0/total", "300");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	const int chips = ARRAY_SIZE(kind_and_harsh);

	tcase_add_loop_test(tests, an_odd_square_wave_shows_the_counts_of_its_chip, 0, chips);
	tcase_add_loop_test(tests, a_square_wave_on_an_external_clock_gives_one_event_a_period, 0,
			    chips);
	tcase_add_loop_test(tests, a_one_shot_is_seen_to_start_and_end_once, 0, chips);
	tcase_add_test(tests, out_lags_the_count_for_one_bus_cycle);
	tcase_add_loop_test(tests, a_look_at_the_moment_of_a_wrap_loses_none, 0,
			    ARRAY_SIZE(cascades));
	tcase_add_loop_test(tests, a_pulse_may_end_at_the_moment_of_a_wrap, 0,
			    ARRAY_SIZE(cascades));
	tcase_add_test(tests, a_signal_in_step_with_the_bus_does_not_seem_to_stand_still);
	tcase_add_loop_test(tests, only_the_first_start_of_a_total_can_cost_a_pulse, 0, 4);
	tcase_add_loop_test(tests, a_capture_loses_nothing_to_a_late_cascade_and_a_drifting_crystal,
			    0, 2 * ARRAY_SIZE(pacer_ticks));
	tcase_add_test(tests, the_pacer_is_aligned_right_at_any_tick);
	tcase_add_loop_test(tests, a_running_counter_is_read_right_and_left_alone_after_a_kill, 0,
			    chips);
	tcase_add_loop_test(tests, a_resting_counter_is_read_right_after_a_kill, 0, chips);
	tcase_add_loop_test(tests, a_byte_order_that_cannot_be_found_is_an_error, 0, chips);
	tcase_add_loop_test(tests, a_total_whose_byte_order_is_lost_says_so, 0, chips);
}
