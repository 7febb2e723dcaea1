// SPDX-License-Identifier: MIT
/* The drivers on boards that follow the harsher reading of their manuals. */
#include <stdio.h>
#include <string.h>

#include "rig.h"

#define assert_events(rig, text) ck_assert_str_eq(rig_events(rig), text)

static struct rig *open_with(const char *model, const char *keys, const char *more)
{
	char all[512];

	snprintf(all, sizeof(all), "%s\n%s", keys, more);
	return rig_open(model, all);
}

static void wait_for_polls(struct rig *rig)
{
	assert_written(rig, "sim/advance", "300ms");
}

static const char *const mixed_ports[] = {
	"",
	"irq = none",
	"port0/match = 0x50",
	"port0/match = 0x50\nirq = none",
	"counter1/frequency = 1kHz\nport0/sample_clock = counter1",
	"counter1/frequency = 1kHz\nport0/sample_clock = counter1\nport0/match = 0x50",
};

START_TEST(dio4806_outputs_move_beside_watched_inputs_and_raise_no_event)
{
	struct rig *const rig = open_with(
		"dio4806",
		"sim_quirks = all\nport0/direction = 0x07\nirq/enable = port0\nport0/watch = 0xf0",
		mixed_ports[_i]);

	assert_written(rig, "port0/value", "5");
	assert_reads(rig, "sim/port0/value", "253");
	wait_for_polls(rig);
	assert_written(rig, "port0/direction", "bit3=low");
	assert_written(rig, "port0/toggle", "0x0b");
	assert_reads(rig, "sim/port0/value", "254");
	wait_for_polls(rig);
	assert_events(rig, "");
	assert_written(rig, "sim/port0/value", "0x50");
	wait_for_polls(rig);
	ck_assert_ptr_nonnull(strstr(rig_events(rig), "status=0x01 value=0x5e changed=0xa0"));
	rig_close(rig);
}
END_TEST

START_TEST(dio4806_catches_a_pulse_between_a_write_and_the_next_poll)
{
	struct rig *const rig =
		open_with("dio4806", "irq = none\nport0/direction = 0x0f\nirq/enable = port0",
			  _i ? "port0/match = 0x70" : "");

	assert_written(rig, "port0/bit0", "1");
	assert_written(rig, "sim/port0/bit7", "0\n1");
	wait_for_polls(rig);
	ck_assert_ptr_nonnull(strstr(rig_events(rig), "value=0x71 changed=0x80"));
	rig_close(rig);
}
END_TEST

START_TEST(dio4806_outputs_that_become_inputs_raise_no_event)
{
	struct rig *const rig =
		rig_open("dio4806", "port0/pull = bit0=down\n"
				    "port0/direction = 0x03 0x01\nirq/enable = port0");

	assert_written(rig, "port0/direction", "in");
	wait_for_polls(rig);
	assert_events(rig, "");
	rig_close(rig);
}
END_TEST

START_TEST(dio4806_raises_no_event_on_enabling)
{
	struct rig *const rig = rig_open("dio4806", "sim_quirks = stale-levels");

	assert_written(rig, "irq/enable", "port0");
	wait_for_polls(rig);
	assert_events(rig, "");
	rig_close(rig);
}
END_TEST

START_TEST(dm5806_with_a_status_of_ff_is_not_missing)
{
	struct rig *const rig = rig_open("dm5806", "sim_quirks = status-ff\nport2/pull = up");

	/* A brown-out brings the power-up status back. */
	if (_i)
		assert_written(rig, "sim/fault", "reset");
	assert_written(rig, "irq/enable", "ext");
	assert_written(rig, "sim/ext", "1");
	assert_events(rig, "source=ext via=irq status=0x01");
	assert_reads(rig, "health", "ok");
	assert_reads(rig, "sim/counter0/output", "1");
	assert_written(rig, "sim/fault", "unplugged");
	assert_reads(rig, "health", "missing");
	rig_close(rig);
}
END_TEST

START_TEST(acces_finds_a_counter_chip_with_a_status_of_ff)
{
	struct rig *const rig = rig_open("104-dio-48s", "sim_quirks = status-ff\ncounters = yes");

	assert_reads(rig, "health", "ok");
	assert_reads(rig, "sim/counter0/output", "1");
	rig_close(rig);
}
END_TEST

#define STROBED "buffer_bypass = yes\nport0/pull = up\nport1/pull = up\n"

START_TEST(dm5806_invents_no_byte_after_a_reset)
{
	static const char *const setups[] = {
		"port2/pull = up\nirq_source = pc3\nport0/mode = strobed\nirq/enable = port0",
		"port2/pull = up\nport1/mode = strobed\nirq/enable = port1",
		"port2/pull = down\nsim/port2/bit4 = 1\nport0/mode = strobed\nirq/enable = port0",
		"port2/pull = up\nport0/mode = strobed",
	};
	struct rig *const rig = open_with("dm5806", STROBED, setups[_i]);

	assert_reads(rig, "health", "ok");
	assert_written(rig, "sim/fault", "reset");
	assert_written(rig, "sim/port2/bit4", "z");
	wait_for_polls(rig);
	assert_reads(rig, "health", "reset");
	assert_events(rig, "source=board state=reset");
	rig_close(rig);
}
END_TEST

START_TEST(dm5806_invents_no_acknowledgement_after_a_reset)
{
	struct rig *const rig =
		rig_open("dm5806", STROBED "port2/pull = up\nport0/mode = strobed\n"
					   "port0/direction = out\nirq/enable = port0");

	assert_written(rig, "port0/value", "255");
	assert_written(rig, "sim/port2/bit6", "0\nz");
	wait_for_polls(rig);
	ck_assert_ptr_nonnull(strstr(rig_events(rig), "ready=1"));
	assert_written(rig, "sim/fault", "reset");
	ck_assert_int_eq(rig_write(rig, "port0/value", "255"), -EIO);
	wait_for_polls(rig);
	assert_events(rig, "source=board state=reset");
	rig_close(rig);
}
END_TEST

START_TEST(a_heavy_load_makes_an_output_read_back_wrong)
{
	struct rig *const rig =
		rig_open("onyx-mm", "sim_quirks = heavy-load\nport2/direction = high");

	assert_written(rig, "sim/port2/bit0", "0");
	assert_reads(rig, "port2/value", "254");
	assert_reads(rig, "sim/port2/value", "255");
	rig_close(rig);
}
END_TEST

START_TEST(acces_makes_no_event_of_its_own_closed_buffers)
{
	struct rig *const rig = rig_open("104-dio-48s", "sim_quirks = ungated-status\n"
							"sim/port0/value = 0\nirq/enable = port0");

	assert_written(rig, "port1/direction", "high");
	wait_for_polls(rig);
	assert_events(rig, "");
	rig_close(rig);
}
END_TEST

START_TEST(onyx_doubts_edges_on_irq_7)
{
	struct rig *const rig =
		open_with("onyx-mm", "irq/enable = ext", _i ? "irq2 = 7" : "irq2 = 5\nirq0 = 7");

	assert_written(rig, "sim/ext", "1");
	assert_events(rig, _i ? "source=ext via=irq certain=no" : "source=ext via=irq");
	rig_close(rig);
}
END_TEST

START_TEST(diamond_unipolar_span_picks_the_gain_jumper)
{
	static const char *const cases[][3] = {
		{ "ain_range = 0-5V", "J5: position 4", "2.5" },
		{ "ain_range = 0-5V\nunipolar_span = 5V", "J5: position 5", "1.25" },
		{ "ain_range = 0-10V\nunipolar_span = 5V", "J5: position 6", "1.25" },
		{ "ain_range = 0-2.5V\nunipolar_span = 5V", "J5: position 4", "1.25" },
		{ "ain_range = +-5V\nunipolar_span = 5V", "J5: position 5", "1.25" },
	};
	struct rig *const rig = open_with(
		"diamond-mm", "sim_quirks = half-unipolar\nsim/ain0 = 1.25", cases[_i][0]);

	ck_assert_ptr_nonnull(strstr(rig_read(rig, "jumpers"), cases[_i][1]));
	assert_reads(rig, "ain0/voltage", cases[_i][2]);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, dio4806_outputs_move_beside_watched_inputs_and_raise_no_event, 0,
			    ARRAY_SIZE(mixed_ports));
	tcase_add_loop_test(tests, dio4806_catches_a_pulse_between_a_write_and_the_next_poll, 0, 2);
	tcase_add_test(tests, dio4806_outputs_that_become_inputs_raise_no_event);
	tcase_add_test(tests, dio4806_raises_no_event_on_enabling);
	tcase_add_loop_test(tests, dm5806_with_a_status_of_ff_is_not_missing, 0, 2);
	tcase_add_test(tests, acces_finds_a_counter_chip_with_a_status_of_ff);
	tcase_add_loop_test(tests, dm5806_invents_no_byte_after_a_reset, 0, 4);
	tcase_add_test(tests, dm5806_invents_no_acknowledgement_after_a_reset);
	tcase_add_test(tests, a_heavy_load_makes_an_output_read_back_wrong);
	tcase_add_test(tests, acces_makes_no_event_of_its_own_closed_buffers);
	tcase_add_loop_test(tests, onyx_doubts_edges_on_irq_7, 0, 2);
	tcase_add_loop_test(tests, diamond_unipolar_span_picks_the_gain_jumper, 0, 5);
}
