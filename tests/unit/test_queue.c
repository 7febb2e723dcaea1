// SPDX-License-Identifier: MIT
/* What a kernel's queue of GPIO edges does and the simulator's does not: it is late, and lossy. */
#include "board/internal.h"
#include "rig.h"

#define DOOR "use = 0-7\n[board.lines.door]\nline = GPIO0\nedge = both\n"

static struct rig *open_chip(const char *keys)
{
	struct rig *const rig = rig_open("gpiochip", keys);

	assert_written(rig, "sim/advance", "1s");
	return rig;
}

/* Line 0 went to @level, @age ago. */
static void edge(struct rig *rig, unsigned level, int64_t age, unsigned missed)
{
	struct board *const board = &rig->instance.board;
	const struct irq_cause cause = { .via = VIA_IRQ, .status = -1, .missed = missed };

	device_report(&board->device, (struct hw_event){ HW_CHANGE, SOURCE_PORT, cause, level, 1,
							 clock_now(&board->clock) - age });
	handle_hw_events(board);
}

START_TEST(two_edges_with_the_final_level_are_one_pulse)
{
	struct rig *const rig = open_chip(DOOR);

	for (unsigned pulse = 0; pulse < 2; pulse++) {
		edge(rig, 0, 2 * USEC, 0);
		edge(rig, 0, USEC, 0);
		ck_assert_str_eq(rig_events(rig), "source=door value=1\nsource=door value=0");
	}
	rig_close(rig);
}
END_TEST

START_TEST(a_lone_edge_that_repeats_the_level_is_a_pulse)
{
	struct rig *const rig = open_chip(DOOR);

	for (unsigned pulse = 0; pulse < 2; pulse++) {
		assert_written(rig, "sim/advance", "1ms");
		edge(rig, 0, USEC, 0);
		ck_assert_str_eq(rig_events(rig), "source=door value=1\nsource=door value=0");
	}
	rig_close(rig);
}
END_TEST

START_TEST(an_edge_from_before_the_first_reading_is_no_news)
{
	struct rig *const rig = open_chip("use = 0-7\nsim/port0/bit0 = 1");

	assert_written(rig, "irq/enable", "port0");
	edge(rig, 1, USEC, 0);
	ck_assert_str_eq(rig_events(rig), "");
	rig_close(rig);
}
END_TEST

START_TEST(a_loss_waits_for_the_next_record)
{
	struct rig *const rig = open_chip("use = 0\nport0/match = 1\nirq/enable = port0");

	edge(rig, 1, 0, 0);
	rig_events(rig);
	edge(rig, 0, 0, 4);
	edge(rig, 1, 0, 0);
	ck_assert_str_eq(rig_events(rig), "source=port0 via=irq value=0x01 changed=0x01 missed=4");
	rig_close(rig);
}
END_TEST

START_TEST(a_debounce_that_ended_in_the_queue_is_reported)
{
	struct rig *const rig = open_chip(DOOR "debounce = 20ms");

	edge(rig, 1, 90 * MSEC, 0);
	edge(rig, 0, 80 * MSEC, 0);
	edge(rig, 1, 70 * MSEC, 0);
	edge(rig, 0, 10 * MSEC, 0);
	ck_assert_str_eq(rig_events(rig), "source=door value=1");
	assert_written(rig, "sim/advance", "10ms");
	ck_assert_str_eq(rig_events(rig), "source=door value=0");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, two_edges_with_the_final_level_are_one_pulse);
	tcase_add_test(tests, a_lone_edge_that_repeats_the_level_is_a_pulse);
	tcase_add_test(tests, an_edge_from_before_the_first_reading_is_no_news);
	tcase_add_test(tests, a_loss_waits_for_the_next_record);
	tcase_add_test(tests, a_debounce_that_ended_in_the_queue_is_reported);
}
