// SPDX-License-Identifier: MIT
/*
 * The boards' assumptions, taken the other way. Each test shows that the quirk acts, and what the
 * driver makes of it. tests/mount/first_contact_assumptions.bats has those that only a cable shows.
 */
#include <stdio.h>
#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/capture/capture.h"
#include "rig.h"
#include "sim/internal.h"

#define assert_events(rig, text) ck_assert_str_eq(rig_events(rig), text)

static void assert_has(const char *text, const char *part)
{
	ck_assert_msg(strstr(text, part), "no '%s' in '%s'", part, text);
}

static struct rig *open_with(const char *model, const char *quirks, const char *keys)
{
	char all[512];

	snprintf(all, sizeof(all), "sim_quirks = %s\n%s", quirks, keys);
	return rig_open(model, all);
}

static void wait_for_polls(struct rig *rig)
{
	assert_written(rig, "sim/advance", "300ms");
}

START_TEST(a_list_of_quirks_is_described_as_it_can_be_read_again)
{
	static const char *const lists[][2] = {
		{ "heavy-load, all", "all heavy-load" },
		{ "none status-ff,late-out", "late-out status-ff" },
	};
	struct text text = { 0 };
	struct error err;
	uint64_t quirks;

	ck_assert_int_eq(quirks_parse(lists[_i][0], &quirks, &err), 0);
	quirks_describe(quirks, &text);
	ck_assert_str_eq(text_string(&text), lists[_i][1]);
	ck_assert_int_eq(quirks_parse("sideways all", &quirks, &err), -EINVAL);
	assert_has(err.text, "'sideways' is not one of");
	text_free(&text);
}
END_TEST

START_TEST(dm5806_reports_no_edge_from_before_the_latch_was_enabled)
{
	struct rig *const rig = open_with("dm5806", "ungated-status", _i ? "irq = none" : "");

	assert_written(rig, "sim/ext", "1\n0");
	ck_assert_uint_eq(sim_read(rig->instance.sim, 5), 0xff);
	assert_written(rig, "irq/enable", "ext");
	wait_for_polls(rig);
	assert_events(rig, "");
	assert_written(rig, "sim/ext", "1");
	wait_for_polls(rig);
	assert_events(rig,
		      _i ? "source=ext via=latch status=0x01" : "source=ext via=irq status=0x01");
	rig_close(rig);
}
END_TEST

START_TEST(dm5806_turns_no_buffer_until_a_strobed_port_is_enabled)
{
	struct rig *const rig =
		open_with("dm5806", "turning-buffers",
			  "buffer_bypass = yes\nport2/pull = up\nsim/port1/value = 0");

	assert_written(rig, "port2/direction", "high");
	assert_written(rig, "port2/bit1", "0");
	assert_written(rig, "port2/direction", "in");
	assert_written(rig, "port0/mode", "strobed");
	wait_for_polls(rig);
	assert_reads(rig, "sim/port1/value", "0");
	assert_written(rig, "irq/enable", "port0");
	assert_reads(rig, "sim/port1/value", "255");
	rig_close(rig);
}
END_TEST

START_TEST(dm5806_without_read_back_fails_aloud_and_works_without_the_probe)
{
	struct rig *const rig = open_with("dm5806", "no-readback", _i ? "probe = no" : "");

	assert_written(rig, "port1/direction", "high");
	ck_assert_int_eq(rig_write(rig, "port1/bit0", "0"), _i ? 0 : -EIO);
	assert_reads(rig, "health", _i ? "ok" : "reset");
	if (_i) {
		assert_written(rig, "port1/bit1", "0");
		assert_reads(rig, "sim/port1/value", "252");
	}
	rig_close(rig);
}
END_TEST

START_TEST(dio4806_reports_a_match_that_is_there_already_and_each_later_one)
{
	struct rig *const rig = open_with("dio4806", "brief-match", _i ? "irq = none" : "");

	assert_written(rig, "sim/port0/value", "5");
	/* The chip alone, told of a pattern that its pins have. */
	sim_write(rig->instance.sim, 3, 0x0b);
	sim_write(rig->instance.sim, 2, 5);
	sim_write(rig->instance.sim, 3, 0x19);
	ck_assert_uint_eq(sim_read(rig->instance.sim, 17), 0);
	sim_write(rig->instance.sim, 3, 0x01);

	assert_written(rig, "port0/match", "5");
	assert_written(rig, "irq/enable", "port0");
	wait_for_polls(rig);
	assert_has(rig_read(rig, "irq/counts"), "port0=1");
	assert_written(rig, "sim/port0/value", "4");
	wait_for_polls(rig);
	assert_written(rig, "sim/port0/value", "5\n4");
	wait_for_polls(rig);
	assert_has(rig_read(rig, "irq/counts"), "port0=2");
	rig_close(rig);
}
END_TEST

/* Pulses of one period or nine, at each place in the chip's round. */
START_TEST(dio4806_that_scans_its_lines_needs_nine_periods_to_see_a_change)
{
	struct rig *const rig = open_with(
		"dio4806", "line-by-line",
		"counter1/frequency = 1kHz\nport0/sample_clock = counter1\nirq/enable = port0");
	unsigned seen = 0;

	for (unsigned pulse = 0; pulse < 8; pulse++) {
		assert_written(rig, "sim/port0/bit5", "0");
		assert_written(rig, "sim/advance", _i ? "9ms" : "1ms");
		assert_written(rig, "sim/port0/bit5", "1");
		assert_written(rig, "sim/advance", _i ? "16ms" : "24ms");
		seen += strstr(rig_events(rig), "value=0xdf changed=0x20") != NULL;
	}
	ck_assert_uint_eq(seen, _i ? 8 : 1);
	rig_close(rig);
}
END_TEST

START_TEST(a_board_with_a_latch_makes_no_event_of_a_phantom_interrupt)
{
	static const char *const boards[][3] = {
		{ "dm5806", "irq/enable = ext", "r05=fe" },
		{ "dio4806", "irq_select = 0\nirq/enable = port2", "r11=00" },
		{ "104-dio-48s", "irq/enable = port2", "r18=00" },
		{ "diamond-mm", "ain_range = +-5V\nirq/enable = adc", "r08=20" },
	};
	struct rig *const rig = open_with(boards[_i][0], "phantom-irq\nirq = 7", boards[_i][1]);

	rig_accesses(rig);
	assert_written(rig, "sim/port0/bit5", "0");
	assert_events(rig, "");
	/* It did wake the driver. */
	assert_accesses(rig, boards[_i][2]);
	rig_close(rig);
}
END_TEST

START_TEST(onyx_loses_only_a_high_pulse_that_is_over_before_the_processor_takes_it)
{
	struct rig *const rig =
		open_with("onyx-mm", "dropped-requests", "irq2 = 5\nirq/enable = ext");

	assert_written(rig, "sim/ext", "1");
	assert_written(rig, "sim/advance", "49us");
	assert_written(rig, "sim/ext", "0");
	wait_for_polls(rig);
	assert_events(rig, "");
	assert_written(rig, "sim/ext", "1");
	assert_written(rig, "sim/advance", "50us");
	assert_events(rig, "source=ext via=irq");
	assert_written(rig, "sim/ext", "0\n1");
	wait_for_polls(rig);
	assert_events(rig, "source=ext via=irq");
	rig_close(rig);
}
END_TEST

START_TEST(onyx_doubts_the_phantom_that_a_dropped_request_leaves_on_irq_7)
{
	struct rig *const rig = open_with("onyx-mm", "dropped-requests",
					  "irq0 = 5\nirq2 = 7\nsim/port2/bit0 = 0\n"
					  "irq/enable = ext port2");

	assert_written(rig, "sim/port2/bit0", "1\n0");
	wait_for_polls(rig);
	assert_events(rig, "source=ext via=irq certain=no");
	rig_close(rig);
}
END_TEST

START_TEST(onyx_with_pulsed_lines_reports_each_rise_once)
{
	struct rig *const rig = open_with("onyx-mm", "pulsed-irq",
					  "sim/ext = 1\ncounter1/frequency = 100Hz\n"
					  "irq/enable = ext port2");

	wait_for_polls(rig);
	assert_events(rig, "");
	ck_assert_uint_eq(rig->instance.sim->state.irq_levels, 0);
	assert_written(rig, "sim/ext", "0\n1");
	assert_events(rig, "source=ext via=irq");
	assert_written(rig, "sim/port2/bit0", "0\n1");
	assert_events(rig, "source=port2 via=irq value=0xfe changed=0x01\n"
			   "source=port2 via=irq value=0xff changed=0x01");
	assert_written(rig, "irq/enable", "counter1");
	assert_written(rig, "sim/advance", "10ms");
	assert_events(rig, "source=counter1 via=irq");
	rig_close(rig);
}
END_TEST

START_TEST(onyx_sets_the_registers_that_a_reset_may_not_clear)
{
	struct rig *const rig = open_with("onyx-mm", "unreset-registers",
					  "port0/direction = low\ncounter1/frequency = 100Hz\n"
					  "irq/enable = counter1");

	if (_i) {
		assert_written(rig, "sim/fault", "reset");
		ck_assert_int_eq(rig->instance.sim->route[1].clock, CLOCK_CASCADE);
		assert_reads(rig, "health", "reset");
		assert_written(rig, "health", "restart");
		rig_events(rig);
	}
	assert_written(rig, "sim/advance", "15ms");
	assert_events(rig, "source=counter1 via=irq");
	rig_close(rig);
}
END_TEST

START_TEST(onyx_with_unreadable_control_words_is_refused_and_works_without_the_probe)
{
	struct rig *const rig = open_with("onyx-mm", "unreadable-control",
					  "probe = no\nport4/direction = out 0xa5");

	assert_reads(rig, "sim/port4/value", "165");
	assert_reads(rig, "port0/direction", "in");
	assert_reads(rig, "health", "ok");
	ck_assert_int_eq(rig->instance.board.driver->probe(&rig->instance.board.device), -ENODEV);
	rig_close(rig);
}
END_TEST

START_TEST(onyx_is_found_though_its_second_control_word_is_all_ones)
{
	struct rig *const rig = rig_open("onyx-mm", "");

	sim_write(rig->instance.sim, 7, 0xff);
	ck_assert_int_eq(rig->instance.board.driver->probe(&rig->instance.board.device), 0);
	rig_close(rig);
}
END_TEST

/* Channel N is at N * 0.625 V, which is the code N * 256. */
static struct rig *open_diamond(const char *quirks, const char *keys)
{
	char text[256];
	struct rig *rig;

	snprintf(text, sizeof(text), "ain_range = 0-10V\n%s", keys);
	rig = open_with("diamond-mm", quirks, text);
	for (unsigned channel = 0; channel < 8; channel++) {
		snprintf(text, sizeof(text), "sim/ain%u", channel);
		snprintf(text + 16, 16, "%umV", 625 * channel);
		assert_written(rig, text, text + 16);
	}
	return rig;
}

struct cells {
	unsigned full, empty;
};

/* Captures for 100.5 ms, and fails on a value in the wrong column. */
static struct cells capture_cells(struct rig *rig)
{
	struct board *const board = &rig->instance.board;
	struct capture_reader reader;
	struct cells cells = { 0 };
	struct capture_row row;

	ck_assert_int_eq(capture_join(board, &reader), 0);
	assert_written(rig, "sim/advance", "100500us");
	capture_drain(board);
	while (capture_next_row(board, &reader, &row)) {
		for (unsigned i = 0; i < adc_scan_length(board->state); i++) {
			if (row.code[i] != SAMPLE_LOST)
				ck_assert_uint_eq(row.code[i],
						  256 * adc_scan_channel(board->state, i));
			++*(row.code[i] == SAMPLE_LOST ? &cells.empty : &cells.full);
		}
	}
	capture_leave(board);
	return cells;
}

START_TEST(diamond_captures_every_sample_whenever_its_converter_moves_on)
{
	struct rig *const rig =
		open_diamond("late-channel slow-conversion ungated-status",
			     _i ? "adc/channels = 2-5\ndma = 1" : "adc/channels = 2-5");
	const struct cells cells = capture_cells(rig);

	ck_assert_uint_eq(cells.full, 100);
	ck_assert_uint_eq(cells.empty, 0);
	assert_has(rig_read(rig, "info"), _i ? "capture=dma" : "capture=polled");
	assert_reads(rig, "ain3/raw", "768");

	/* The board alone, with INTE off: busy on channel 2, and then latched on channel 3. */
	sim_write(rig->instance.sim, 9, 0);
	sim_write(rig->instance.sim, 2, 0x52);
	sim_write(rig->instance.sim, 0, 0);
	clock_advance(&rig->instance.board.clock, 9 * USEC);
	ck_assert_uint_eq(sim_read(rig->instance.sim, 8), 0xe2);
	clock_advance(&rig->instance.board.clock, USEC);
	ck_assert_uint_eq(sim_read(rig->instance.sim, 8), 0x73);
	rig_close(rig);
}
END_TEST

START_TEST(diamond_with_another_kind_of_dma_says_so_and_polls)
{
	static const char *const cases[][3] = {
		{ "triggered-dma", "0", "no byte arrives" },
		{ "dma-needs-inte", "0", "no byte arrives" },
		{ "high-byte-first", "0", "does not deliver what the board sends" },
		/* An open input at full scale makes a sample of two equal bytes. */
		{ "high-byte-first", "10", "does not deliver what the board sends" },
	};
	struct rig *const rig = open_diamond(cases[_i][0], "adc/channels = 0-1\ndma = 1");
	struct cells cells;

	assert_written(rig, "sim/ain15", cases[_i][1]);
	cells = capture_cells(rig);
	ck_assert_uint_eq(cells.full, 100);
	ck_assert_uint_eq(cells.empty, 0);
	assert_has(rig_read(rig, "info"), "capture=polled");
	assert_has(rig_read(rig, "info"), cases[_i][2]);
	rig_close(rig);
}
END_TEST

START_TEST(diamond_that_scans_past_channel_7_counts_losses_and_keeps_its_columns)
{
	struct rig *const rig = open_diamond("wide-scan", _i ? "ain_mode = differential\ndma = 1"
							     : "ain_mode = differential");
	struct cells cells;

	assert_written(rig, "adc/channels", "6-7");
	ck_assert_uint_eq(capture_cells(rig).full, 100);
	assert_reads(rig, "adc/lost", "0");
	assert_written(rig, "adc/channels", "7-0");
	cells = capture_cells(rig);
	ck_assert_uint_gt(cells.empty, cells.full);
	ck_assert_uint_ge(rig->instance.board.samples_lost, cells.empty);
	rig_close(rig);
}
END_TEST

START_TEST(diamond_counts_each_pulse_on_either_edge)
{
	struct rig *const rig =
		open_diamond(_i ? "rising-clock" : "none", "counter0/clock = external");

	assert_written(rig, "sim/counter0/input", _i ? "high" : "low");
	assert_written(rig, "counter0/total", "0");
	assert_written(rig, "sim/counter0/input", _i ? "low\nhigh\nlow" : "high\nlow\nhigh");
	assert_reads(rig, "counter0/total", "1");
	assert_written(rig, "sim/counter0/input", _i ? "high" : "low");
	assert_reads(rig, "counter0/total", "2");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_list_of_quirks_is_described_as_it_can_be_read_again, 0, 2);
	tcase_add_loop_test(tests, dm5806_reports_no_edge_from_before_the_latch_was_enabled, 0, 2);
	tcase_add_test(tests, dm5806_turns_no_buffer_until_a_strobed_port_is_enabled);
	tcase_add_loop_test(tests, dm5806_without_read_back_fails_aloud_and_works_without_the_probe,
			    0, 2);
	tcase_add_loop_test(tests, dio4806_reports_a_match_that_is_there_already_and_each_later_one,
			    0, 2);
	tcase_add_loop_test(tests, dio4806_that_scans_its_lines_needs_nine_periods_to_see_a_change,
			    0, 2);
	tcase_add_loop_test(tests, a_board_with_a_latch_makes_no_event_of_a_phantom_interrupt, 0,
			    4);
	tcase_add_test(tests,
		       onyx_loses_only_a_high_pulse_that_is_over_before_the_processor_takes_it);
	tcase_add_test(tests, onyx_doubts_the_phantom_that_a_dropped_request_leaves_on_irq_7);
	tcase_add_test(tests, onyx_with_pulsed_lines_reports_each_rise_once);
	tcase_add_loop_test(tests, onyx_sets_the_registers_that_a_reset_may_not_clear, 0, 2);
	tcase_add_test(tests,
		       onyx_with_unreadable_control_words_is_refused_and_works_without_the_probe);
	tcase_add_test(tests, onyx_is_found_though_its_second_control_word_is_all_ones);
	tcase_add_loop_test(tests, diamond_captures_every_sample_whenever_its_converter_moves_on, 0,
			    2);
	tcase_add_loop_test(tests, diamond_with_another_kind_of_dma_says_so_and_polls, 0, 4);
	tcase_add_loop_test(
		tests, diamond_that_scans_past_channel_7_counts_losses_and_keeps_its_columns, 0, 2);
	tcase_add_loop_test(tests, diamond_counts_each_pulse_on_either_edge, 0, 2);
}
