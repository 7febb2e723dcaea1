// SPDX-License-Identifier: MIT
/* What the 8255 boards' drivers put on the bus, against the bytes in the manuals. */
#include <stdio.h>
#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/drivers/boards.h"
#include "rig.h"
#include "sim/internal.h"

static const char *const ppi_models[] = { "dm5806", "dm6806", "onyx-mm", "104-dio-48s",
					  "104-dio-24s" };

/* Starts with an empty trace. */
static struct rig *open_quiet(const char *model, const char *keys)
{
	struct rig *const rig = rig_open(model, keys);

	rig_accesses(rig);
	return rig;
}

/* The bytes written to @offset since the trace was last taken, such as "9b 89". */
static const char *written_to(struct rig *rig, unsigned offset, char bytes[static 64])
{
	char prefix[8];

	snprintf(prefix, sizeof(prefix), "w%02x=", offset);
	*bytes = '\0';
	for (const char *at = rig_accesses(rig); (at = strstr(at, prefix)); at++)
		snprintf(bytes + strlen(bytes), 64 - strlen(bytes), "%s%.2s", *bytes ? " " : "",
			 at + 4);
	return bytes;
}

#define assert_sent(rig, offset, bytes) \
	ck_assert_str_eq(written_to(rig, offset, (char[64]){ 0 }), bytes)

/* The ONYX-MM manual, section 7: the common configuration bytes. */
static const struct {
	const char *a, *b, *c, *word;
} onyx_table[] = {
	{ "in", "in", "in", "9b" },   { "in", "in", "out", "92" },   { "in", "out", "in", "99" },
	{ "in", "out", "out", "90" }, { "out", "in", "in", "8b" },   { "out", "in", "out", "82" },
	{ "out", "out", "in", "89" }, { "out", "out", "out", "80" },
};

START_TEST(onyx_control_words_are_those_of_its_table)
{
	struct rig *const rig = rig_open("onyx-mm", "");

	for (unsigned chip = 0; chip < 2; chip++) {
		char word[8];

		assert_written(rig, chip ? "port3/direction" : "port0/direction", onyx_table[_i].a);
		assert_written(rig, chip ? "port4/direction" : "port1/direction", onyx_table[_i].b);
		assert_written(rig, chip ? "port5/direction" : "port2/direction", onyx_table[_i].c);
		snprintf(word, sizeof(word), "%02x", sim_read(rig->instance.sim, chip ? 7 : 3));
		ck_assert_str_eq(word, onyx_table[_i].word);
	}
	rig_close(rig);
}
END_TEST

/* The 82C55A data sheet's mode 0 table, in its own order. */
static const struct {
	unsigned a, c_high, b, c_low;
	const char *word;
} mode0_table[16] = {
	{ 1, 1, 1, 1, "80" }, { 1, 1, 1, 0, "81" }, { 1, 1, 0, 1, "82" }, { 1, 1, 0, 0, "83" },
	{ 1, 0, 1, 1, "88" }, { 1, 0, 1, 0, "89" }, { 1, 0, 0, 1, "8a" }, { 1, 0, 0, 0, "8b" },
	{ 0, 1, 1, 1, "90" }, { 0, 1, 1, 0, "91" }, { 0, 1, 0, 1, "92" }, { 0, 1, 0, 0, "93" },
	{ 0, 0, 1, 1, "98" }, { 0, 0, 1, 0, "99" }, { 0, 0, 0, 1, "9a" }, { 0, 0, 0, 0, "9b" },
};

START_TEST(each_mode_0_configuration_takes_one_word_and_drives_its_lines)
{
	const char *const model = ppi_models[_i / 16];
	const unsigned a = mode0_table[_i % 16].a * 0xff;
	const unsigned b = mode0_table[_i % 16].b * 0xff;
	const unsigned c = mode0_table[_i % 16].c_high * 0xf0 + mode0_table[_i % 16].c_low * 0x0f;
	/* The ONYX is seen to be all inputs already. */
	const bool as_found = !strcmp(model, "onyx-mm") && !(a | b | c);
	struct rig *rig;
	char keys[128];

	snprintf(keys, sizeof(keys),
		 "port0/direction = 0x%02x\nport1/direction = 0x%02x\nport2/direction = 0x%02x", a,
		 b, c);
	rig = rig_open(model, keys);
	assert_sent(rig, 3, as_found ? "" : mode0_table[_i % 16].word);
	sim_drive(rig->instance.sim, 0, 0xffffff, 0xffffff);
	ck_assert_uint_eq(~sim_levels(rig->instance.sim, 0) & 0xffffff, c << 16 | b << 8 | a);
	rig_close(rig);
}
END_TEST

START_TEST(a_repeated_direction_writes_nothing)
{
	struct rig *const rig = open_quiet(ppi_models[_i], "port1/direction = out 0xa5");

	assert_written(rig, "port1/direction", "out");
	assert_written(rig, "port0/direction", "in");
	assert_written(rig, "port1/direction", "out 0xa5");
	assert_accesses(rig, "");
	assert_written(rig, "port1/direction", "out 0x5a");
	assert_accesses(rig, "w01=5a");
	rig_close(rig);
}
END_TEST

START_TEST(the_other_outputs_follow_a_mode_word_at_once)
{
	struct rig *const rig = open_quiet(
		ppi_models[_i], "port0/direction = out 0xa5\nport2/direction = 0x0f 0x03");

	assert_written(rig, "port1/direction", "out 0x3c");
	assert_accesses(rig, "w03=88 w00=a5 w01=3c w02=03");
	rig_close(rig);
}
END_TEST

START_TEST(acces_sends_the_0x98_example)
{
	struct rig *const rig =
		rig_open("104-dio-48s", "port1/direction = out\nport2/direction = 0x0f");

	assert_sent(rig, 3, "98");
	assert_written(rig, "sim/port0/value", "0x12");
	assert_written(rig, "sim/port2/value", "0xa5");
	assert_reads(rig, "port0/value", "18");
	assert_reads(rig, "port2/value", "160");
	assert_written(rig, "port1/value", "0xff");
	assert_written(rig, "port2/value", "0x0f");
	assert_accesses(rig, "r00=12 r02=a0 w01=ff w02=0f");
	rig_close(rig);
}
END_TEST

START_TEST(acces_loads_its_outputs_before_the_buffers_open)
{
	struct rig *const rig =
		rig_open("104-dio-24s", "port0/direction = out 0x81\nport1/direction = high");

	/* The manual's tri-state example, after the change interrupts are disabled. */
	assert_accesses(rig, "w0b=3f w0a=03 w03=89 w00=81 w01=ff w08=09");
	rig_close(rig);
}
END_TEST

START_TEST(acces_keeps_the_buffers_open_if_its_outputs_are_low)
{
	struct rig *const rig = open_quiet("104-dio-48s", "port3/direction = low");

	assert_written(rig, "port4/direction", "low");
	assert_accesses(rig, "w0a=01 w07=89 w09=09 w0a=03");
	rig_close(rig);
}
END_TEST

START_TEST(acces_floats_a_port_with_the_selective_register)
{
	static const char *const closed[] = { "w0c=0b", "w0c=19", "w0c=12",
					      "w0d=0b", "w0d=19", "w0d=12" };
	struct rig *const rig = open_quiet("104-dio-48s", "");
	char path[16];

	snprintf(path, sizeof(path), "port%d/float", _i);
	assert_written(rig, path, "1");
	assert_accesses(rig, closed[_i]);
	assert_written(rig, path, "0");
	assert_accesses(rig, _i < 3 ? "w0c=1b" : "w0d=1b");
	rig_close(rig);
}
END_TEST

START_TEST(acces_never_gets_a_bit_set_or_reset)
{
	struct rig *const rig = open_quiet("104-dio-48s", "port2/direction = out");

	assert_written(rig, "port2/bit3", "1");
	assert_written(rig, "port2/set", "0x80");
	assert_written(rig, "port2/clear", "0x08");
	assert_written(rig, "port2/pulse", "bit0 1ms");
	assert_written(rig, "sim/advance", "1ms");
	assert_accesses(rig, "w02=08 w02=88 w02=80 w02=81 w02=80");
	ck_assert_int_eq(rig_write(rig, "port0/mode", "strobed"), -ENOENT);

	/* Why not: setting PC0 this way turns the buffers of ports A and B outwards. */
	sim_drive(rig->instance.sim, 0, 0xffff, 0);
	sim_write(rig->instance.sim, 3, 0x01);
	ck_assert_uint_eq(sim_levels(rig->instance.sim, 0) & 0xffff, 0xffff);
	rig_close(rig);
}
END_TEST

START_TEST(acces_enables_with_a_zero_and_clears_by_reading)
{
	struct rig *const rig = open_quiet("104-dio-48s", "irq = none");

	assert_written(rig, "irq/enable", "port0 port5");
	assert_sent(rig, 0x0b, "1e");
	assert_written(rig, "sim/port5/bit7", "0");
	assert_written(rig, "sim/advance", "2ms");
	assert_accesses(rig, "r18=80 r06=7f r18=00");
	assert_written(rig, "irq/enable", "none");
	assert_sent(rig, 0x0b, "3f");
	rig_close(rig);
}
END_TEST

START_TEST(acces_notices_an_empty_counter_socket)
{
	struct rig *const rig = rig_open("104-dio-48s", "counters = yes");
	struct dio48s_jumpers *const jumpers = (void *)rig->config.boards->jumpers;

	/* The simulator follows the jumpers, and the driver the description made from them. */
	jumpers->counters = false;
	ck_assert_int_eq(board_probe(&rig->instance.board), -ENXIO);
	ck_assert_ptr_nonnull(strstr(rig->instance.board.error.text, "counters = no"));
	jumpers->counters = true;
	ck_assert_int_eq(board_probe(&rig->instance.board), 0);
	rig_close(rig);
}
END_TEST

START_TEST(dm5806_enables_at_4_and_clears_at_5)
{
	struct rig *const rig = open_quiet("dm5806", "irq = none");

	assert_written(rig, "irq/enable", "ext");
	assert_accesses(rig, "w05=00 w04=01");
	assert_written(rig, "sim/ext", "1");
	assert_written(rig, "sim/advance", "2ms");
	assert_accesses(rig, "r05=ff w05=00 r05=fe");
	assert_written(rig, "irq/enable", "none");
	assert_sent(rig, 4, "00");
	rig_close(rig);
}
END_TEST

static const struct {
	const char *path, *value;
	unsigned offset;
	const char *byte;
} onyx_registers[] = {
	{ "counter0/clock", "external", 12, "0a" }, { "counter1/clock", "external", 12, "09" },
	{ "counter1/clock", "cascade", 12, "0d" },  { "counter2/clock", "external", 12, "03" },
	{ "counter2/clock", "cascade", 12, "13" },  { "irq/enable", "port2", 14, "01" },
	{ "irq/enable", "port5", 14, "02" },	    { "irq/enable", "ext", 14, "04" },
	{ "irq/enable", "counter0", 14, "09" },	    { "irq/enable", "counter1", 14, "12" },
	{ "irq/enable", "counter2", 14, "24" },	    { "irq/enable", "counter2 ext", 14, "04" },
};

START_TEST(onyx_selects_clocks_at_12_and_interrupts_at_14)
{
	struct rig *const rig = open_quiet("onyx-mm", "");

	assert_written(rig, onyx_registers[_i].path, onyx_registers[_i].value);
	assert_sent(rig, onyx_registers[_i].offset, onyx_registers[_i].byte);
	rig_close(rig);
}
END_TEST

/* The mode word, and the bit set that enables the interrupt: PC4, PC6 or PC2. */
static const struct {
	const char *keys, *bytes;
} strobed[] = {
	{ "port0/mode = strobed\nirq/enable = port0", "bb 09" },
	{ "port0/mode = strobed\nport0/direction = out\nirq/enable = port0", "ab 0d" },
	{ "port1/mode = strobed\nirq/enable = port1", "9f 05" },
	{ "port1/mode = strobed\nport1/direction = out\nirq/enable = port1", "9d 05" },
	{ "port0/mode = bidirectional\nirq/enable = port0", "cb 09" },
};

START_TEST(strobed_modes_set_inte_as_the_data_sheet_says)
{
	struct rig *const rig = rig_open("onyx-mm", strobed[_i].keys);

	assert_sent(rig, 3, strobed[_i].bytes);
	rig_close(rig);
}
END_TEST

START_TEST(spare_lines_of_a_strobed_group_go_by_bit_set_and_reset)
{
	struct rig *const rig =
		open_quiet("onyx-mm", "port0/mode = strobed\nport2/direction = out");

	assert_written(rig, "port2/bit7", "1");
	assert_written(rig, "port2/bit0", "1");
	assert_written(rig, "port2/value", "0x41");
	assert_accesses(rig, "w03=0f w02=81 w03=0d w03=0e");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, onyx_control_words_are_those_of_its_table, 0,
			    ARRAY_SIZE(onyx_table));
	tcase_add_loop_test(tests, each_mode_0_configuration_takes_one_word_and_drives_its_lines, 0,
			    16 * ARRAY_SIZE(ppi_models));
	tcase_add_loop_test(tests, a_repeated_direction_writes_nothing, 0, ARRAY_SIZE(ppi_models));
	/* The first three have no buffers to close. */
	tcase_add_loop_test(tests, the_other_outputs_follow_a_mode_word_at_once, 0, 3);
	tcase_add_test(tests, acces_sends_the_0x98_example);
	tcase_add_test(tests, acces_loads_its_outputs_before_the_buffers_open);
	tcase_add_test(tests, acces_keeps_the_buffers_open_if_its_outputs_are_low);
	tcase_add_loop_test(tests, acces_floats_a_port_with_the_selective_register, 0, 6);
	tcase_add_test(tests, acces_never_gets_a_bit_set_or_reset);
	tcase_add_test(tests, acces_enables_with_a_zero_and_clears_by_reading);
	tcase_add_test(tests, acces_notices_an_empty_counter_socket);
	tcase_add_test(tests, dm5806_enables_at_4_and_clears_at_5);
	tcase_add_loop_test(tests, onyx_selects_clocks_at_12_and_interrupts_at_14, 0,
			    ARRAY_SIZE(onyx_registers));
	tcase_add_loop_test(tests, strobed_modes_set_inte_as_the_data_sheet_says, 0,
			    ARRAY_SIZE(strobed));
	tcase_add_test(tests, spare_lines_of_a_strobed_group_go_by_bit_set_and_reset);
}
