// SPDX-License-Identifier: MIT
/* Two mock DM5806s on one edge-triggered line, with a pipe in place of the UIO device. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "board/internal.h"
#include "boardfs/sim/sim.h"
#include "rig.h"
#include "transport/internal.h"

#define IRQ_STATUS 5
#define DEVICE	   100 /* the descriptor of the pipe's writing end */
#define BY_IRQ	   "source=ext via=irq status=0x01"
#define BY_POLL	   "source=ext via=latch status=0x01"

struct card {
	struct bus_ops ops; /* first, so that the bus leads back here */
	struct slots *slots;
	struct rig *rig;
	bool latched;
	unsigned echoes; /* so many times, the other card fires just before this one is cleared */
};

struct slots {
	struct card card[2];
	struct irq_lines lines;
	uint32_t total;
	bool deaf; /* the controller loses edges */
};

/* Takes the place of src/transport/uio.c. The count is about to wrap. */
int host_open_irq(int irq, uint32_t *total, struct error *err)
{
	int ends[2];

	ck_assert_int_eq(irq, 5);
	if (pipe2(ends, O_NONBLOCK))
		return error_set(err, errno, "no pipe");
	ck_assert_int_eq(dup2(ends[1], DEVICE), DEVICE);
	close(ends[1]);
	*total = UINT32_MAX;
	return ends[0];
}

int host_check_irq(int irq, struct error *err)
{
	(void)irq, (void)err;
	return 0;
}

/* The line is high while any latch is set, so only the first makes an edge. */
static void fire(struct card *card)
{
	struct slots *const slots = card->slots;
	const bool was_high = slots->card[0].latched || slots->card[1].latched;

	card->latched = true;
	if (was_high || slots->deaf)
		return;
	slots->total++;
	ck_assert_int_eq(write(DEVICE, &slots->total, sizeof(slots->total)), sizeof(slots->total));
}

static int card_read(const struct bus *bus, unsigned offset)
{
	return offset == IRQ_STATUS && ((const struct card *)bus->ops)->latched;
}

static int card_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	struct card *const card = (struct card *)bus->ops;

	(void)value;
	if (offset != IRQ_STATUS)
		return 0;
	if (card->latched && card->echoes) {
		card->echoes--;
		fire(&card->slots->card[card == card->slots->card]);
	}
	card->latched = false;
	return 0;
}

/* Each board starts on the simulator, and is then moved to its mock and the common line. */
static struct slots *slots_open(void)
{
	struct slots *const slots = calloc(1, sizeof(*slots));
	struct irq_line *line = NULL;
	struct irq_input *input;
	struct error err;

	if (!slots)
		abort();
	*slots = (struct slots){ .total = UINT32_MAX };
	for (struct card *card = slots->card; card < slots->card + 2; card++) {
		struct rig *const rig = rig_open("dm5806", "irq = 5");

		*card = (struct card){ .ops = { .read = card_read, .write = card_write },
				       .slots = slots,
				       .rig = rig };
		irq_disconnect(&rig->instance.board);
		sim_listen(rig->instance.sim, (struct sim_listener){ 0 });
		rig->instance.board.bus.ops = &card->ops;
		if (!line) {
			ck_assert_int_eq(irq_input_open(5, &input, &err), 0);
			ck_assert_int_eq(
				irq_line_add(&slots->lines, 5, input, &rig->loop, &line, &err), 0);
		}
		irq_connect(&rig->instance.board, 0, line);
		assert_written(rig, "irq/enable", "ext");
		rig_events(rig);
	}
	return slots;
}

/* The line is watched by the loop of the first board, which must therefore go last. */
static void slots_close(struct slots *slots)
{
	ck_assert(!slots->card[0].latched && !slots->card[1].latched);
	rig_close(slots->card[1].rig);
	rig_close(slots->card[0].rig);
	close(DEVICE);
	free(slots);
}

static void turn(struct slots *slots)
{
	loop_turn(&slots->card[0].rig->loop, 0);
}

static void advance(struct slots *slots, int64_t span)
{
	for (; span > 0; span -= MSEC)
		for (unsigned i = 0; i < 2; i++)
			clock_advance(&slots->card[i].rig->instance.board.clock, MSEC);
}

START_TEST(an_edge_is_put_down_to_the_board_that_made_it)
{
	struct slots *const slots = slots_open();

	fire(&slots->card[_i]);
	turn(slots);
	ck_assert_str_eq(rig_events(slots->card[_i].rig), BY_IRQ);
	ck_assert_str_eq(rig_events(slots->card[!_i].rig), "");
	slots_close(slots);
}
END_TEST

START_TEST(a_board_that_fires_behind_another_is_serviced_without_an_edge)
{
	struct slots *const slots = slots_open();

	slots->card[0].echoes = slots->card[1].echoes = 1;
	fire(&slots->card[_i]);
	turn(slots);
	ck_assert_uint_eq(slots->total, 0);
	ck_assert_str_eq(rig_events(slots->card[_i].rig), BY_IRQ "\n" BY_IRQ);
	ck_assert_str_eq(rig_events(slots->card[!_i].rig), BY_IRQ);
	slots_close(slots);
}
END_TEST

START_TEST(a_line_that_stays_busy_gives_way_and_is_finished_later)
{
	struct slots *const slots = slots_open();
	const struct event_log *const first = &slots->card[0].rig->instance.board.events;
	const struct event_log *const second = &slots->card[1].rig->instance.board.events;

	slots->card[0].echoes = slots->card[1].echoes = 50;
	fire(&slots->card[0]);
	turn(slots);
	ck_assert_uint_lt(event_log_count(first, "ext"), 50);
	/* Well before the safety poll's usual time. */
	advance(slots, 100 * MSEC);
	ck_assert_uint_eq(event_log_count(first, "ext"), 51);
	ck_assert_uint_eq(event_log_count(second, "ext"), 50);
	slots_close(slots);
}
END_TEST

START_TEST(the_safety_poll_frees_a_line_whose_edge_was_lost)
{
	struct slots *const slots = slots_open();

	slots->deaf = true;
	fire(&slots->card[0]);
	slots->deaf = false;
	fire(&slots->card[1]);
	turn(slots);
	ck_assert_str_eq(rig_events(slots->card[1].rig), "");
	advance(slots, 250 * MSEC);
	ck_assert_str_eq(rig_events(slots->card[0].rig), BY_POLL);
	ck_assert_str_eq(rig_events(slots->card[1].rig), BY_POLL);

	fire(&slots->card[1]);
	turn(slots);
	ck_assert_str_eq(rig_events(slots->card[1].rig), BY_IRQ);
	slots_close(slots);
}
END_TEST

START_TEST(a_quiet_line_costs_four_accesses_a_second)
{
	struct slots *const slots = slots_open();
	const struct bus *const bus = &slots->card[0].rig->instance.board.bus;
	const uint64_t before = bus->accesses;

	advance(slots, SEC);
	ck_assert_uint_eq(bus->accesses - before, 4);
	slots_close(slots);
}
END_TEST

START_TEST(a_waiting_edge_is_serviced_before_its_source_is_switched_off)
{
	struct slots *const slots = slots_open();

	fire(&slots->card[0]);
	assert_written(slots->card[0].rig, "irq/enable", "none");
	ck_assert_str_eq(rig_events(slots->card[0].rig), BY_IRQ);
	slots_close(slots);
}
END_TEST

START_TEST(a_sample_that_overtakes_the_latch_is_not_taken_for_a_pulse)
{
	struct rig *const rig = rig_open(
		"dm5806", "irq = none\nirq_source = pc0\nport2/pull = down\nirq/enable = port2");

	assert_written(rig, "sim/port2/bit0", "1");
	port_observed(
		&rig->instance.board,
		(struct hw_event){
			.kind = HW_LEVELS, .source = 2, .cause = CAUSE_SAMPLE, .value = 0x01 },
		NULL);
	assert_written(rig, "sim/advance", "2ms");
	ck_assert_str_eq(rig_events(rig), "source=port2 via=sample value=0x01 changed=0x01");

	assert_written(rig, "sim/port2/bit0", "0\n1");
	assert_written(rig, "sim/advance", "2ms");
	ck_assert_str_eq(rig_events(rig),
			 "source=port2 via=latch status=0x01 value=0x00 changed=0x01\n"
			 "source=port2 via=latch status=0x01 value=0x01 changed=0x01");
	rig_close(rig);
}
END_TEST

START_TEST(pulses_that_only_the_line_counted_are_owned_up_to)
{
	struct rig *const rig = rig_open(
		"onyx-mm",
		"irq/enable = port2\n[board.lines.door]\nline = port2/bit0\nedge = falling");

	for (unsigned edge = 0; edge < 10; edge++)
		sim_drive(rig->instance.sim, 0, BIT64(16), edge % 2 ? BIT64(16) : 0);
	irq_service_pending(&rig->instance.board);
	ck_assert_str_eq(rig_events(rig), "source=port2 via=irq value=0xfe changed=0x01\n"
					  "source=door value=0 missed=4\n"
					  "source=port2 via=irq value=0xff changed=0x01 missed=4");
	ck_assert_uint_eq(rig->instance.board.events.pos.missed, 8);

	assert_written(rig, "irq/enable", "door");
	assert_written(rig, "sim/port2/bit0", "0");
	assert_written(rig, "sim/advance", "1ms");
	ck_assert_str_eq(rig_events(rig), "source=door value=0");
	for (unsigned edge = 1; edge < 10; edge++)
		sim_drive(rig->instance.sim, 0, BIT64(16), edge % 2 ? BIT64(16) : 0);
	irq_service_pending(&rig->instance.board);
	ck_assert_str_eq(rig_events(rig), "source=door value=0 missed=3");
	rig_close(rig);
}
END_TEST

static int read_undefined_bits_high(const struct bus *bus, unsigned offset)
{
	return sim_bus.read(bus, offset) | (offset == 0x0a ? 0xfc : offset == 0x0b ? 0xc0 : 0);
}

START_TEST(every_latch_at_once_is_not_taken_for_an_empty_address)
{
	struct rig *const rig = rig_open(
		"104-dio-48s", "irq = none\nirq/enable = port0 port1 port2 port3 port4 port5");
	struct bus_ops ops = sim_bus;

	ops.read = read_undefined_bits_high;
	rig->instance.board.bus.ops = &ops;
	sim_drive(rig->instance.sim, 0, SIM_PORT_PINS, 0);
	assert_reads(rig, "health", "ok");
	assert_written(rig, "sim/fault", "unplugged");
	assert_reads(rig, "health", "missing");
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, pulses_that_only_the_line_counted_are_owned_up_to);
	tcase_add_test(tests, every_latch_at_once_is_not_taken_for_an_empty_address);
	tcase_add_test(tests, a_sample_that_overtakes_the_latch_is_not_taken_for_a_pulse);
	tcase_add_loop_test(tests, an_edge_is_put_down_to_the_board_that_made_it, 0, 2);
	tcase_add_loop_test(tests, a_board_that_fires_behind_another_is_serviced_without_an_edge, 0,
			    2);
	tcase_add_test(tests, a_line_that_stays_busy_gives_way_and_is_finished_later);
	tcase_add_test(tests, the_safety_poll_frees_a_line_whose_edge_was_lost);
	tcase_add_test(tests, a_quiet_line_costs_four_accesses_a_second);
	tcase_add_test(tests, a_waiting_edge_is_serviced_before_its_source_is_switched_off);
}
