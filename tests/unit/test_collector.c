// SPDX-License-Identifier: MIT
/* Capture by DMA under random scans, delays and faults, and with a crystal that drifts. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "boardfs/board/board.h"
#include "boardfs/capture/capture.h"
#include "rig.h"

#define SEEDS 40
/* What channel N reads at N * 0.625 V. */
#define CODE(channel) (256 * (channel))

struct run {
	struct rig *rig;
	struct board *board;
	struct capture_reader reader;
	int64_t began;
	uint64_t blanks;
};

PRINTF(3, 4) static void put(struct rig *rig, const char *path, const char *format, ...)
{
	char value[32];
	va_list args;

	va_start(args, format);
	vsnprintf(value, sizeof(value), format, args);
	va_end(args);
	assert_written(rig, path, value);
}

static void begin(struct run *run, uint32_t *seed)
{
	static const unsigned rates[] = { 7, 60, 999, 8000, 33333, 100000 };
	const unsigned first = next_random(seed) % 16;
	struct rig *const rig = rig_open(
		"diamond-mm",
		next_random(seed) % 2
			? "ain_range = 0-10V\ndma = 1"
			: "ain_range = 0-10V\ndma = 3\npacer_clock = 10MHz\nsim_quirks = all\nsim/dma = slow");

	for (unsigned channel = 0; channel < 16; channel++) {
		char path[16];

		snprintf(path, sizeof(path), "sim/ain%u", channel);
		put(rig, path, "%umV", 625 * channel);
	}
	put(rig, "adc/channels", "%u-%u", first, next_random(seed) % 16);
	put(rig, "adc/rate", "%u", rates[next_random(seed) % ARRAY_SIZE(rates)]);
	*run = (struct run){ .rig = rig, .board = &rig->instance.board };
	ck_assert_int_eq(capture_join(run->board, &run->reader), 0);
	run->began = clock_now(&run->board->clock);
}

/* Lets up to @most us pass, in which the daemon may not run at all, and checks the new rows. */
static void pass(struct run *run, uint32_t *seed, unsigned most)
{
	const struct board_state *const state = run->board->state;
	const char *const stall = next_random(seed) % 2 ? "stall " : "";
	const unsigned length = adc_scan_length(state);
	struct capture_row row;

	put(run->rig, "sim/advance", "%s%uus", stall, next_random(seed) % most);
	capture_drain(run->board);
	while (capture_next_row(run->board, &run->reader, &row)) {
		for (unsigned column = 0; column < length; column++) {
			if (row.code[column] == SAMPLE_LOST)
				run->blanks++;
			else if (row.code[column] != CODE(adc_scan_channel(state, column)))
				ck_abort_msg("column %u has code %u", column, row.code[column]);
		}
	}
}

/* There is a row for each scan that the clock allows, give or take @slack. */
static void end(struct run *run, int64_t slack)
{
	const struct board_state *const state = run->board->state;
	const int64_t scan = adc_period(state) * adc_scan_length(state);
	const int64_t elapsed = clock_now(&run->board->clock) - run->began;

	ck_assert_int_le(llabs(elapsed - (int64_t)run->reader.row * scan), 2 * scan + slack);
	ck_assert_uint_ge(run->board->samples_lost, run->blanks);
	ck_assert_uint_lt(run->board->samples_lost, run->blanks + adc_scan_length(state));
	capture_leave(run->board);
	rig_close(run->rig);
}

START_TEST(a_sound_channel_loses_nothing_whenever_it_is_looked_at)
{
	uint32_t seed = 0x9e3779b9U * (_i + 1);
	struct run run;

	begin(&run, &seed);
	for (unsigned step = 0; step < 60; step++)
		pass(&run, &seed, step % 4 ? 70 : 40000);
	assert_reads(run.rig, "adc/lost", "0");
	ck_assert_str_eq(rig_log(run.rig), "");
	end(&run, 20 * USEC);
}
END_TEST

START_TEST(no_fault_puts_a_sample_in_the_wrong_column_or_hides_a_loss)
{
	static const char *const faults[] = { "drop 2",	 "drop 14", "drop 96", "drop 1000",
					      "suspend", "dead",    "working" };
	uint32_t seed = 0x85ebca6bU * (_i + 1);
	struct run run;
	int64_t scan;

	begin(&run, &seed);
	scan = adc_period(run.board->state) * adc_scan_length(run.board->state);
	for (unsigned fault = 0; fault < 3; fault++) {
		assert_written(run.rig, "sim/dma", faults[next_random(&seed) % ARRAY_SIZE(faults)]);
		for (unsigned step = 0; step < 3; step++)
			pass(&run, &seed, 30000);
	}
	put(run.rig, "sim/advance", "60ms");
	pass(&run, &seed, 1);
	/* Each restart can move the rows by one. */
	end(&run, 3 * scan + MSEC);
}
END_TEST

static uint64_t drifting_position;

static int tell_position(struct dma *dma, uint64_t *bytes, struct error *err)
{
	(void)dma;
	(void)err;
	*bytes = drifting_position;
	return 0;
}

/* The board sends code 0 of ain0 every 10 us of its own, 500 ppm slower or faster than the host. */
START_TEST(a_drifting_crystal_is_no_loss)
{
	static const struct dma_ops ops = { .position = tell_position };
	static const uint8_t ring[65536];
	const int64_t period = _i ? 10005 : 9995;
	struct rig *const rig = rig_open("diamond-mm", "ain_range = 0-10V\nadc/rate = 100kHz");
	struct board *const board = &rig->instance.board;
	struct dma dma = { .ops = &ops, .ring = ring, .size = sizeof(ring) };
	struct dma_reader dma_reader;
	struct samples samples;

	ck_assert_int_eq(samples_open(&samples, board->state, &board->error), 0);
	dma_reader_begin(&dma_reader, &samples, &dma, &board->clock, 0, samples.period);
	for (int64_t time = 20 * MSEC; time <= 3 * SEC; time += 20 * MSEC) {
		clock_advance(&board->clock, 20 * MSEC);
		drifting_position = 2 * (time / period);
		ck_assert_int_eq(dma_reader_read(&dma_reader, &board->error), 0);
		ck_assert_uint_eq(samples_head(&samples), time / period);
	}
	samples_close(&samples);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_sound_channel_loses_nothing_whenever_it_is_looked_at, 0,
			    SEEDS);
	tcase_add_loop_test(tests, no_fault_puts_a_sample_in_the_wrong_column_or_hides_a_loss, 0,
			    SEEDS);
	tcase_add_loop_test(tests, a_drifting_crystal_is_no_loss, 0, 2);
}
