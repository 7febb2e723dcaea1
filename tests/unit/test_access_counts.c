// SPDX-License-Identifier: MIT
/* Each port access costs a microsecond on an ISA bus, so the common operations have a budget. */
#include "rig.h"

static const struct {
	const char *model;
	const char *keys;
	const char *latched; /* a source in the status register, or NULL if there is none */
} boards[] = {
	{ "dio4806", "irq = none", "port0 port2 port4" },
	{ "dm5806", "irq = none", "ext" },
	{ "onyx-mm", "irq = none", NULL },
	{ "104-dio-48s", "irq = none\ncounters = yes", "port0 port2 port5" },
	{ "diamond-mm", "irq = none\nain_range = +-5V", "adc" },
};

static uint64_t spent(struct rig *rig)
{
	const uint64_t accesses = rig->instance.board.bus.accesses;

	rig->instance.board.bus.accesses = 0;
	return accesses;
}

START_TEST(a_bit_costs_one_access)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);

	assert_written(rig, "port1/direction", "out");
	spent(rig);
	assert_written(rig, "port1/bit3", "1");
	ck_assert_uint_eq(spent(rig), 1);
	assert_reads(rig, "port0/bit0", "1");
	ck_assert_uint_eq(spent(rig), 1);
	assert_written(rig, "port1/toggle", "0xff");
	ck_assert_uint_eq(spent(rig), 1);
	rig_close(rig);
}
END_TEST

START_TEST(a_count_costs_four_accesses)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);

	assert_written(rig, "counter0/mode", "2");
	assert_written(rig, "counter0/count", "1000");
	spent(rig);
	assert_reads(rig, "counter0/count", "1000");
	ck_assert_uint_le(spent(rig), 4);
	rig_close(rig);
}
END_TEST

START_TEST(an_idle_poll_costs_one_access_and_none_without_a_source)
{
	struct rig *const rig = rig_open(boards[_i].model, boards[_i].keys);
	uint64_t checks;

	assert_written(rig, "irq/enable", boards[_i].latched ? boards[_i].latched : "port0");
	spent(rig);
	assert_written(rig, "sim/advance", "500ms");
	ck_assert_uint_eq(spent(rig), 500);

	assert_written(rig, "irq/enable", "none");
	spent(rig);
	checks = rig->instance.board.bus.checks;
	ck_assert_ptr_null(rig->instance.board.clock.timers);
	assert_written(rig, "sim/advance", "1h");
	ck_assert_uint_eq(spent(rig), 0);
	ck_assert_uint_eq(rig->instance.board.bus.checks, checks);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_bit_costs_one_access, 0, ARRAY_SIZE(boards));
	tcase_add_loop_test(tests, a_count_costs_four_accesses, 0, ARRAY_SIZE(boards));
	tcase_add_loop_test(tests, an_idle_poll_costs_one_access_and_none_without_a_source, 0,
			    ARRAY_SIZE(boards));
}
