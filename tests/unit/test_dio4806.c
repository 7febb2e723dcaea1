// SPDX-License-Identifier: MIT
/* The DIO4806's driver. Every byte here is from the manual or the 82C54's data sheet. */
#include <stdio.h>
#include <string.h>

#include "boardfs/files/files.h"
#include "rig.h"
#include "sim/internal.h"

static struct rig *open_quiet(const char *keys)
{
	struct rig *const rig = rig_open("dio4806", keys);

	rig_accesses(rig);
	return rig;
}

#define assert_sends(rig, path, value, accesses) \
	do { \
		rig_accesses(rig); \
		assert_written(rig, path, value); \
		assert_accesses(rig, accesses); \
	} while (0)

static void assert_refused(struct rig *rig, const char *path, const char *value, int error,
			   const char *reason)
{
	rig_accesses(rig);
	ck_assert_int_eq(rig_write(rig, path, value), -error);
	ck_assert_msg(strstr(rig->instance.board.error.text, reason), "%s",
		      rig->instance.board.error.text);
	assert_accesses(rig, "");
}

static void start_again(struct rig *rig, bool adopt)
{
	struct diag diag = { .file = "rig" };

	rig->instance.board.start = adopt ? START_ADOPTED : START_COLD;
	ck_assert(tree_start(&rig->instance.tree, &diag));
}

START_TEST(each_port_has_its_address_and_its_direction_register)
{
	static const struct {
		const char *turn;
		const char *write;
		const char *read;
	} ports[] = {
		{ "w03=01 w02=ff w00=00", "w00=a5", "r00=a5" },
		{ "w03=05 w01=00", "w01=a5", "r01=a5" },
		{ "w07=01 w06=ff w04=00", "w04=a5", "r04=a5" },
		{ "w07=05 w05=00", "w05=a5", "r05=a5" },
		{ "w0b=01 w0a=ff w08=00", "w08=a5", "r08=a5" },
		{ "w0b=05 w09=00", "w09=a5", "r09=a5" },
	};
	struct rig *const rig = open_quiet("");
	char direction[32];
	char value[32];

	snprintf(direction, sizeof(direction), "port%d/direction", _i);
	snprintf(value, sizeof(value), "port%d/value", _i);
	assert_sends(rig, direction, "out", ports[_i].turn);
	assert_sends(rig, direction, "out", "");
	assert_sends(rig, value, "0xa5", ports[_i].write);
	assert_reads(rig, value, "165");
	assert_accesses(rig, ports[_i].read);
	rig_close(rig);
}
END_TEST

START_TEST(selecting_a_window_keeps_the_byte_port_an_output)
{
	struct rig *const rig = open_quiet("port1/direction = out 0x5a");

	assert_sends(rig, "port0/direction", "bit3=high", "w03=05 w02=08 w00=08");
	assert_sends(rig, "port0/direction", "bit0=out", "w03=05 w02=09 w00=08");
	assert_sends(rig, "port1/direction", "in", "w03=01");
	rig_close(rig);
}
END_TEST

START_TEST(a_line_with_a_pull_down_is_left_low_when_it_becomes_an_input)
{
	struct rig *const rig = open_quiet("port1/pull = down\nport1/direction = high");

	assert_sends(rig, "port1/direction", "in", "w01=00 w03=01");
	assert_sends(rig, "port1/direction", "out", "w03=05 w01=00");
	rig_close(rig);
}
END_TEST

START_TEST(a_cold_start_takes_over_outputs_and_writes_no_level)
{
	struct rig *const rig = open_quiet("");
	struct sim *const sim = rig->instance.sim;
	const char *accesses;
	uint64_t levels;

	/* Another program left port 2 half out with a mask that freezes it, and port 3 out. */
	sim_write(sim, 7, 0x05);
	sim_write(sim, 6, 0x0f);
	sim_write(sim, 4, 0x05);
	sim_write(sim, 5, 0x81);
	sim_write(sim, 7, 0x06);
	sim_write(sim, 6, 0xff);
	levels = sim_levels(sim, 0);
	start_again(rig, false);

	accesses = rig_accesses(rig);
	ck_assert_ptr_null(strstr(accesses, "w04"));
	ck_assert_ptr_null(strstr(accesses, "w05"));
	ck_assert_ptr_null(strstr(accesses, "w0f"));
	ck_assert_uint_eq(sim_levels(sim, 0), levels);
	assert_reads(rig, "port2/direction", "0x0f");
	assert_reads(rig, "port3/direction", "out");
	assert_sends(rig, "port2/bit1", "1", "w04=07");
	assert_reads(rig, "ports", "255 255 247 129 255 255");
	rig_close(rig);
}
END_TEST

START_TEST(a_restart_frees_outputs_that_a_kill_left_frozen)
{
	struct rig *const rig = open_quiet("port0/direction = 0x0f");

	/* The mask was in, interrupts were not yet on, and then a pulse had to end. */
	sim_write(rig->instance.sim, 3, 0x02);
	sim_write(rig->instance.sim, 2, 0x0f);
	assert_written(rig, "port0/bit0", "1");
	assert_reads(rig, "sim/port0/bit0", "0");
	start_again(rig, true);
	assert_reads(rig, "sim/port0/bit0", "1");
	rig_close(rig);
}
END_TEST

START_TEST(event_mode_is_armed_and_disarmed)
{
	struct rig *const rig = open_quiet("port0/watch = 0x0f\nport1/direction = out");

	/* The mask, a clearing read, only then bit 4, and a read that clears what this latched. */
	assert_sends(
		rig, "irq/enable", "port0",
		"w03=06 w02=f0 w03=25 w03=24 r02=ff w03=25 w03=15 w03=14 r02=ff w03=15 r00=ff");
	assert_sends(rig, "irq/enable", "none",
		     "r11=00 w03=05 w03=06 w02=00 w03=25 w03=24 r02=ff w03=25 w03=05");
	rig_close(rig);
}
END_TEST

START_TEST(clearing_an_interrupt_keeps_the_other_mode_bits)
{
	struct rig *const rig = open_quiet("port3/direction = out 0x5a\nirq/enable = port2");

	assert_sends(rig, "sim/port2/bit3", "0",
		     "r11=02 w07=17 r06=f7 w07=14 r06=ff w07=15 r04=f7 r11=00");
	ck_assert_str_eq(rig_events(rig),
			 "source=port2 via=irq status=0x02 value=0xf7 changed=0x08");
	assert_reads(rig, "sim/port3/value", "90");
	rig_close(rig);
}
END_TEST

START_TEST(match_mode_is_selected_before_the_pattern_is_written)
{
	struct rig *const rig = open_quiet("port4/watch = 0x0f\nport4/match = 0x05");

	assert_sends(
		rig, "irq/enable", "port4",
		"w0b=09 w0b=0a w0a=f0 w0b=0b w0a=05 w0b=29 w0b=28 r0a=ff w0b=29 w0b=19 r08=ff r08=ff");
	/* A new pattern: interrupts off, and no latch of the old one is kept. */
	assert_sends(
		rig, "port4/match", "0x06",
		"r11=00 w0b=09 w0b=0a w0a=f0 w0b=0b w0a=06 w0b=29 w0b=28 r0a=ff w0b=29 w0b=19 r08=ff r08=ff");
	rig_close(rig);
}
END_TEST

START_TEST(the_sampling_clock_is_bit_5)
{
	struct rig *const rig = open_quiet("counter1/frequency = 1kHz\nirq/enable = port0");

	/* No look at the pins follows, since that would get past the filter. */
	assert_sends(rig, "port0/sample_clock", "counter1", "r11=00 w03=12 w02=00 w03=31");
	rig_close(rig);
}
END_TEST

START_TEST(the_selectable_source_uses_ba_16_and_ba_19)
{
	struct rig *const rig =
		rig_open("dio4806", _i ? "irq_select = 0x2b\nirq_source = ext2\nirq_edge = falling"
				       : "irq_select = 0x2b\nirq_source = ext2\nsim/ext2 = 1");

	ck_assert_ptr_nonnull(strstr(rig_accesses(rig), "w13=2b"));
	assert_sends(rig, "irq/enable", "ext2", _i ? "r10=ff w10=03" : "r10=ff w10=01");
	assert_sends(rig, "sim/ext2", _i ? "1" : "0", "");
	assert_sends(rig, "sim/ext2", _i ? "0" : "1", "r11=40 r10=ff r11=00");
	assert_sends(rig, "irq/enable", "none", "r11=00 w10=00 r10=ff");
	rig_close(rig);
}
END_TEST

START_TEST(ba_19_is_left_alone_without_its_key)
{
	struct rig *const rig = rig_open("dio4806", "irq/enable = port0 counter0");

	ck_assert_ptr_null(strstr(rig_accesses(rig), "w13"));
	rig_close(rig);
}
END_TEST

START_TEST(a_strobed_byte_is_read_from_the_compare_register)
{
	struct rig *const rig = open_quiet("port2/strobe = ext1\nport2/mode = strobed");

	assert_written(rig, "sim/port2/value", "0x42");
	assert_written(rig, "sim/ext1", "1");
	assert_reads(rig, "port2/value", "66");
	assert_accesses(rig, "w07=03 r06=42");
	rig_close(rig);
}
END_TEST

/* What the port chips have been told, from the trace alone. */
struct told {
	uint8_t mode[3];
	uint8_t mask[3];
	uint64_t accesses;
};

static void follow_write(struct told *told, const struct bus_access *access)
{
	const unsigned chip = access->offset / 4;
	const unsigned mode = told->mode[chip];

	if (access->offset % 4 == 3) {
		ck_assert_msg(access->value, "a mode of zero would pass for a reset");
		told->mode[chip] = access->value;
	} else if (access->offset % 4 == 2) {
		ck_assert_msg(mode & 3, "a write with select 00 resets the chip");
		ck_assert_msg((mode & 3) != 3 || (mode & 0x08), "a pattern before match mode");
		if ((mode & 3) == 2)
			told->mask[chip] = access->value;
	} else if (access->offset % 4 == 0) {
		ck_assert_msg((mode & 0x10) || !told->mask[chip], "a write to frozen outputs");
	}
}

static void follow_trace(struct told *told, const struct bus *bus)
{
	const uint64_t count = bus->accesses + bus->checks;

	ck_assert_uint_le(count - told->accesses, BUS_TRACE_LENGTH);
	for (unsigned age = count - told->accesses; age--;) {
		const struct bus_access *const access = bus_traced(bus, age);

		if (access->write && access->offset < 12)
			follow_write(told, access);
	}
	told->accesses = count;
	for (unsigned chip = 0; chip < 3; chip++)
		ck_assert_msg((told->mode[chip] & 0x10) || !told->mask[chip],
			      "the mask is left set while interrupts are off");
}

static void write_at_random(struct rig *rig, uint32_t *seed)
{
	static const char *const writes[][2] = {
		{ "port%u/direction", "0x%x" },
		{ "port%u/direction", "out %u" },
		{ "port%u/direction", "in" },
		{ "port%u/value", "%u" },
		{ "port%u/watch", "%u" },
		{ "port%u/match", "%u" },
		{ "port%u/match", "off" },
		{ "port%u/sample_clock", "counter1" },
		{ "port%u/sample_clock", "internal" },
		{ "port%u/mode", "strobed" },
		{ "port%u/mode", "basic" },
		{ "sim/port%u/value", "%u" },
		{ "sim/advance", "%u0us" },
	};
	const unsigned port = next_random(seed) % 6;
	const unsigned kind = next_random(seed) % (ARRAY_SIZE(writes) + 2);
	char path[32] = "irq/enable";
	char value[32];

	if (kind < ARRAY_SIZE(writes)) {
		snprintf(path, sizeof(path), writes[kind][0], port);
		snprintf(value, sizeof(value), writes[kind][1], next_random(seed) & 0xc3);
	} else {
		snprintf(value, sizeof(value), "%cport%u", kind % 2 ? '+' : '-', port);
	}
	/* Many are refused, which must be harmless too. */
	rig_write(rig, path, value);
}

START_TEST(no_sequence_of_writes_springs_a_register_trap)
{
	struct rig *const rig = rig_open(
		"dio4806", _i % 2 ? "counter1/frequency = 1kHz\nport0/strobe = ext1\nirq = none"
				  : "counter1/frequency = 1kHz\nport0/strobe = ext1");
	const struct port_state *const ports = rig->instance.board.state->port;
	struct told told = { 0 };
	uint32_t seed = 4806 + _i;

	for (unsigned step = 0; step < 3000; step++) {
		write_at_random(rig, &seed);
		follow_trace(&told, &rig->instance.board.bus);
		for (unsigned port = 0; port < 6; port++)
			ck_assert_uint_eq(sim_levels(rig->instance.sim, 0) >> 8 * port &
						  ports[port].outputs,
					  ports[port].level);
	}
	rig_close(rig);
}
END_TEST

START_TEST(control_words_and_counts)
{
	static const char *const words[] = { "w0f=30", "w0f=32", "w0f=34",
					     "w0f=36", "w0f=38", "w0f=3a" };
	struct rig *const rig = open_quiet("");

	for (unsigned mode = 0; mode < 6; mode++)
		assert_sends(rig, "counter0/mode", ((char[]){ '0' + mode, 0 }), words[mode]);
	assert_sends(rig, "counter0/count", "0x1234", "w0c=34 w0c=12");
	assert_sends(rig, "counter1/mode", "2", "w0f=74");
	assert_sends(rig, "counter1/count", "65536", "w0d=00 w0d=00");
	assert_sends(rig, "counter2/mode", "3", "w0f=b6");
	assert_sends(rig, "counter2/preset", "1000", "w0e=e8 w0e=03");
	rig_close(rig);
}
END_TEST

START_TEST(bcd_counts_are_decimal_digits)
{
	struct rig *const rig = open_quiet("counter0/mode = 2");

	assert_sends(rig, "counter0/bcd", "1", "w0f=35");
	assert_sends(rig, "counter0/count", "10000", "w0c=00 w0c=00");
	assert_sends(rig, "counter0/count", "1234", "w0c=34 w0c=12");
	assert_written(rig, "sim/advance", "5us");
	assert_reads(rig, "counter0/count", "1195");
	assert_accesses(rig, "w0f=c2 r0c=b5 r0c=95 r0c=11");
	rig_close(rig);
}
END_TEST

START_TEST(every_read_is_latched_by_read_back)
{
	struct rig *const rig = open_quiet("counter1/clock = internal\ncounter1/mode = 0\n"
					   "counter1/count = 0x0210\ncounter2/clock = internal\n"
					   "counter2/mode = 4\ncounter2/count = 0x0310");

	assert_written(rig, "sim/advance", "1us");
	assert_reads(rig, "counter1/count", "521");
	assert_accesses(rig, "w0f=c4 r0d=30 r0d=09 r0d=02");
	assert_reads(rig, "counter2/status", "status=0xb8 output=1 null_count=0 mode=4 bcd=0");
	assert_accesses(rig, "w0f=c8 r0e=b8 r0e=09 r0e=03");
	/* Stopping picks the mode whose idle level is the present one. */
	assert_sends(rig, "counter1/mode", "none", "w0f=e4 r0d=30 w0f=70");
	assert_sends(rig, "counter2/mode", "none", "w0f=e8 r0e=b8 w0f=b4");
	rig_close(rig);
}
END_TEST

START_TEST(none_stops_a_counter_that_another_program_started)
{
	struct rig *const rig = open_quiet("");

	sim_write(rig->instance.sim, 15, 0x16);
	sim_write(rig->instance.sim, 12, 100);
	assert_sends(rig, "counter0/mode", "none", "w0f=e2 r0c=d6 w0f=34");
	rig_close(rig);
}
END_TEST

START_TEST(a_cascade_is_loaded_from_its_far_end)
{
	struct rig *const rig = open_quiet("");

	/* 8 MHz / 2 / 2 / 2000 */
	assert_sends(rig, "counter2/frequency", "1kHz",
		     "w0f=b6 w0e=d0 w0e=07 w0f=74 w0d=02 w0d=00 w0f=34 w0c=02 w0c=00");
	rig_close(rig);
}
END_TEST

START_TEST(hardware_refuses_to_move_a_jumper)
{
	struct rig *const rig = open_quiet("port3/pull = down");

	/* As in a trial: the settings say hardware, and the simulator stands in for it. */
	rig->config.boards->jumpers_move = false;
	assert_written(rig, "port0/pull", "up");
	assert_written(rig, "port3/pull", "bit2=down");
	assert_written(rig, "counter1/clock", "cascade");
	assert_written(rig, "counter2/gate", "external");
	assert_refused(rig, "port0/pull", "down", EOPNOTSUPP, "jumper P7");
	assert_refused(rig, "port3/pull", "bit2=up", EOPNOTSUPP, "jumper P10");
	assert_refused(rig, "counter1/clock", "internal", EOPNOTSUPP, "jumper P19");
	assert_refused(rig, "counter2/gate", "cascade", EOPNOTSUPP, "jumper P19");
	assert_reads(rig, "port0/pull", "up");
	assert_reads(rig, "port0/value", "255");
	assert_reads(rig, "counter1/clock", "cascade");
	assert_reads(rig, "counter2/gate", "external");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, each_port_has_its_address_and_its_direction_register, 0, 6);
	tcase_add_test(tests, selecting_a_window_keeps_the_byte_port_an_output);
	tcase_add_test(tests, a_line_with_a_pull_down_is_left_low_when_it_becomes_an_input);
	tcase_add_test(tests, a_cold_start_takes_over_outputs_and_writes_no_level);
	tcase_add_test(tests, a_restart_frees_outputs_that_a_kill_left_frozen);
	tcase_add_test(tests, event_mode_is_armed_and_disarmed);
	tcase_add_test(tests, clearing_an_interrupt_keeps_the_other_mode_bits);
	tcase_add_test(tests, match_mode_is_selected_before_the_pattern_is_written);
	tcase_add_test(tests, the_sampling_clock_is_bit_5);
	tcase_add_loop_test(tests, the_selectable_source_uses_ba_16_and_ba_19, 0, 2);
	tcase_add_test(tests, ba_19_is_left_alone_without_its_key);
	tcase_add_test(tests, a_strobed_byte_is_read_from_the_compare_register);
	tcase_add_loop_test(tests, no_sequence_of_writes_springs_a_register_trap, 0, 4);
	tcase_add_test(tests, control_words_and_counts);
	tcase_add_test(tests, bcd_counts_are_decimal_digits);
	tcase_add_test(tests, every_read_is_latched_by_read_back);
	tcase_add_test(tests, none_stops_a_counter_that_another_program_started);
	tcase_add_test(tests, a_cascade_is_loaded_from_its_far_end);
	tcase_add_test(tests, hardware_refuses_to_move_a_jumper);
}
