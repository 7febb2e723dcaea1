// SPDX-License-Identifier: MIT
/* The Diamond-MM's driver against the manual's bytes, and its simulator's lack of mercy. */
#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/capture/capture.h"
#include "boardfs/drivers/boards.h"
#include "rig.h"
#include "sim/internal.h"

static struct rig *open_board(const char *keys)
{
	struct rig *const rig = rig_open("diamond-mm", keys);

	rig_accesses(rig);
	return rig;
}

START_TEST(a_conversion_selects_settles_starts_waits_and_reads)
{
	struct rig *const rig = open_board("ain_range = 0-5V\nsim/ain9 = 2.168\nsim/ain0 = 5");
	const int64_t before = clock_now(&rig->instance.board.clock);

	assert_reads(rig, "ain9/raw", "1776");
	assert_accesses(
		rig,
		"w02=99 w00=00 r08=e9 r08=e9 r08=e9 r08=e9 r08=e9 r08=e9 r08=e9 r08=79 r00=09 r01=6f w08=00");
	ck_assert_int_eq(bus_traced(&rig->instance.board.bus, 12)->offset, 0);
	ck_assert_int_eq(bus_traced(&rig->instance.board.bus, 12)->time - before, 10 * USEC);
	rig_close(rig);
}
END_TEST

START_TEST(an_output_is_right_justified_and_moves_once)
{
	struct rig *const rig = open_board("ain_range = +-5V");

	assert_written(rig, "aout0/voltage", "2.168");
	assert_accesses(rig, "w04=f0 w05=06");
	sim_write(rig->instance.sim, 4, 0xff);
	assert_reads(rig, "sim/aout0", "2.167969");
	sim_write(rig->instance.sim, 5, 0xff);
	assert_reads(rig, "sim/aout0", "4.998779");
	rig_close(rig);
}
END_TEST

START_TEST(a_capture_programs_the_pacer_before_the_trigger)
{
	struct rig *const rig = open_board("ain_range = +-5V\nadc/channels = 0-2\nadc/rate = 1000");

	assert_reads(rig, "adc/stream", "time,ain0,ain1,ain2");
	/* Mode 2 twice, 500 into counter 2, channels 0 to 2, the trigger; and at the close, no
	 * trigger. */
	ck_assert_ptr_nonnull(
		strstr(rig_accesses(rig),
		       "w0f=74 w0f=b4 w0e=f4 w0e=01 w02=20 w0a=02 w08=00 w09=83 w08=00 w09=80"));
	rig_close(rig);
}
END_TEST

static int read_stuck_busy(const struct bus *bus, unsigned offset)
{
	return sim_bus.read(bus, offset) | (offset == 8 ? 0x80 : 0);
}

static int read_wrong_tag(const struct bus *bus, unsigned offset)
{
	return sim_bus.read(bus, offset) ^ (offset == 0);
}

START_TEST(a_faulty_converter_gives_an_error_and_no_reading)
{
	struct rig *const rig = open_board("ain_range = +-5V");
	struct bus_ops faulty = sim_bus;

	rig->instance.board.bus.ops = &faulty;
	faulty.read = read_stuck_busy;
	assert_reads(rig, "ain0/voltage", "error 110");
	ck_assert_uint_lt(rig->instance.board.bus.accesses, 250);
	faulty.read = read_wrong_tag;
	assert_reads(rig, "ain2/voltage", "error 5");
	ck_assert_ptr_nonnull(strstr(rig->instance.board.error.text, "ain3 was converted"));
	rig_close(rig);
}
END_TEST

static unsigned convert_after(struct rig *rig, const char *settling, const char *conversion)
{
	sim_write(rig->instance.sim, 2, 0x00);
	assert_written(rig, "sim/advance", "1ms");
	sim_write(rig->instance.sim, 2, 0x11);
	assert_written(rig, "sim/advance", settling);
	sim_write(rig->instance.sim, 0, 0);
	assert_written(rig, "sim/advance", conversion);
	return sim_read(rig->instance.sim, 1);
}

START_TEST(the_simulator_punishes_haste)
{
	struct rig *const rig = open_board("ain_range = 0-10V\nsim/ain1 = 5");

	ck_assert_uint_eq(convert_after(rig, "10us", "10us"), 0x80);
	ck_assert_uint_eq(convert_after(rig, "9us", "10us"), 0x00);
	ck_assert_uint_ne(convert_after(rig, "10us", "5us"), 0x80);
	rig_close(rig);
}
END_TEST

START_TEST(the_simulator_overwrites_what_was_not_read)
{
	static const uint8_t program[][2] = { { 15, 0x74 }, { 15, 0xb4 }, { 2, 0x28 }, { 9, 0x83 },
					      { 14, 10 },   { 14, 0 },	  { 13, 10 },  { 13, 0 } };
	struct rig *const rig = open_board("ain_range = 0-10V");
	struct sim *const sim = rig->instance.sim;

	for (unsigned i = 0; i < ARRAY_SIZE(program); i++)
		sim_write(sim, program[i][0], program[i][1]);
	/* Ten conversions of the scan 8..15, 0..2: the tenth is channel 1, and only it is left. */
	assert_written(rig, "sim/advance", "1050us");
	ck_assert_uint_eq(sim_read(sim, 8), 0x72);
	ck_assert_uint_eq(sim_read(sim, 0), 1);
	sim_write(sim, 8, 0);
	ck_assert_uint_eq(sim_read(sim, 8), 0x62);
	ck_assert_uint_eq(sim_read(sim, 0), 1);
	rig_close(rig);
}
END_TEST

/* The board's crystal is as far from the host's as two of 100 ppm can be. */
START_TEST(a_capture_follows_a_drifting_crystal)
{
	struct rig *const rig = open_board("ain_range = 0-10V\nadc/channels = 0\nadc/rate = 10kHz");
	struct diamond_jumpers *const jumpers = (void *)rig->config.boards->jumpers;
	struct capture_reader reader;
	struct capture_row row;

	ck_assert_int_eq(capture_join(&rig->instance.board, &reader), 0);
	jumpers->pacer_hz += _i ? 200 : -200;
	sim_save(rig->instance.sim);
	assert_written(rig, "sim/advance", "5000050us");
	while (capture_next_row(&rig->instance.board, &reader, &row))
		;
	ck_assert_uint_eq(reader.row, _i ? 50010 : 49990);
	assert_reads(rig, "adc/lost", "0");
	capture_leave(&rig->instance.board);
	rig_close(rig);
}
END_TEST

static void trigger(struct sim *sim, struct clock *clock)
{
	sim_drive(sim, 0, BIT(0), 0);
	sim_drive(sim, 0, BIT(0), BIT(0));
	clock_delay(clock, 10 * USEC);
}

/* While bit 7 of the inputs is low, the host is held up for one conversion before the high byte. */
static int read_held_up(const struct bus *bus, unsigned offset)
{
	if (offset == 1 && !(sim_levels(bus->context, 0) & BIT(7))) {
		sim_drive(bus->context, 0, BIT(7), BIT(7));
		sim_set_ain(bus->context, 0, (struct sim_analog){ .offset = 7510000 });
		trigger(bus->context, (struct clock *)bus->clock);
	}
	return sim_bus.read(bus, offset);
}

START_TEST(a_triggered_sample_that_was_torn_is_lost_and_counted)
{
	struct rig *const rig = open_board(
		_i ? "ain_range = 0-10V\nadc/trigger = external\nsim/port0/bit7 = 0\nadc/channels = 0-1"
		   : "ain_range = 0-10V\nadc/trigger = external\nsim/port0/bit7 = 0");
	struct bus_ops ops = sim_bus;
	struct capture_reader reader;
	struct capture_row row;

	ops.read = read_held_up;
	rig->instance.board.bus.ops = &ops;
	assert_written(rig, "sim/ain1", "5");
	ck_assert_int_eq(capture_join(&rig->instance.board, &reader), 0);
	for (unsigned i = 0; i < 2; i++) {
		trigger(rig->instance.sim, &rig->instance.board.clock);
		assert_written(rig, "sim/advance", "1ms");
	}
	ck_assert(capture_next_row(&rig->instance.board, &reader, &row));
	ck_assert_int_eq(row.code[0], SAMPLE_LOST);
	assert_reads(rig, "adc/lost", _i ? "2" : "1");
	capture_leave(&rig->instance.board);
	rig_close(rig);
}
END_TEST

START_TEST(the_address_switches_are_those_of_the_manual)
{
	static const char *const table[][2] = {
		{ "base = 0x220", "S1: 1=off 2=on 3=on 4=on 5=off 6=on" },
		{ "base = 0x2d0", "S1: 1=off 2=on 3=off 4=off 5=on 6=off" },
		{ "base = 0x3e0", "S1: 1=off 2=off 3=off 4=off 5=off 6=on" },
	};
	struct text keys = { 0 };
	struct rig *rig;

	text_printf(&keys, "ain_range = +-5V\n%s", table[_i][0]);
	rig = open_board(keys.data);
	ck_assert_ptr_nonnull(strstr(rig_read(rig, "jumpers"), table[_i][1]));
	ck_assert_ptr_nonnull(strstr(
		rig_read(rig, "pinout"),
		"pin=1 signal=VIN15 path=ain15\nconnector=J3 pin=2 signal=VIN7 path=ain7\n"));
	ck_assert_ptr_nonnull(strstr(
		rig_read(rig, "pinout"),
		"pin=40 signal=DOUT0 path=port1/bit0\nconnector=J3 pin=41 signal=DIN7 path=port0/bit7\n"));
	text_free(&keys);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_conversion_selects_settles_starts_waits_and_reads);
	tcase_add_test(tests, an_output_is_right_justified_and_moves_once);
	tcase_add_test(tests, a_capture_programs_the_pacer_before_the_trigger);
	tcase_add_test(tests, a_faulty_converter_gives_an_error_and_no_reading);
	tcase_add_test(tests, the_simulator_punishes_haste);
	tcase_add_test(tests, the_simulator_overwrites_what_was_not_read);
	tcase_add_loop_test(tests, a_capture_follows_a_drifting_crystal, 0, 2);
	tcase_add_loop_test(tests, a_triggered_sample_that_was_torn_is_lost_and_counted, 0, 2);
	tcase_add_loop_test(tests, the_address_switches_are_those_of_the_manual, 0, 3);
}
