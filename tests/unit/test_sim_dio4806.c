// SPDX-License-Identifier: MIT
/* The simulated DIO4806 at its registers, with no driver: the port chips, and passing time. */
#include "boardfs/drivers/driver.h"
#include "reference_8254.h"
#include "rig.h"
#include "sim/internal.h"

/* Pairs of offset and value. */
#define poke(rig, ...) \
	poke_bytes(rig, (const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ }))
#define assert_register(rig, offset, value) \
	ck_assert_uint_eq(sim_read((rig)->instance.sim, offset), value)

static void poke_bytes(struct rig *rig, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i += 2)
		sim_write(rig->instance.sim, bytes[i], bytes[i + 1]);
}

static void pass(struct rig *rig, int64_t span)
{
	clock_advance(&rig->instance.board.clock, span);
	sim_save(rig->instance.sim);
}

static void set_port0(struct rig *rig, uint8_t levels)
{
	sim_drive(rig->instance.sim, 0, 0xff, levels);
}

static void clear_port0(struct rig *rig, uint8_t mode)
{
	poke(rig, 3, mode);
	sim_read(rig->instance.sim, 2);
}

START_TEST(inputs_ignore_writes)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 0, 0xff, 1, 0xff, 3, 0x05, 2, 0xff);
	assert_register(rig, 0, 0x00);
	assert_register(rig, 1, 0x00);
	rig_close(rig);
}
END_TEST

START_TEST(a_write_with_select_00_resets_one_chip)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 3, 0x05, 2, 0xff, 0, 0x12, 1, 0x34, 7, 0x05, 5, 0x56);
	poke(rig, 3, 0x04, 2, 0x00);
	assert_reads(rig, "sim/port0/value", "255");
	assert_reads(rig, "sim/port1/value", "255");
	assert_register(rig, 3, 0x00);
	assert_register(rig, 5, 0x56);
	poke(rig, 3, 0x05, 2, 0xff);
	assert_register(rig, 0, 0x00);
	assert_register(rig, 1, 0x00);
	rig_close(rig);
}
END_TEST

START_TEST(the_manuals_handler_drops_the_byte_port)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 3, 0x15, 1, 0x34);
	set_port0(rig, 0xfe);
	assert_register(rig, 3, 0x55);
	clear_port0(rig, 0x00);
	assert_register(rig, 1, 0xff);
	set_port0(rig, 0xff);
	assert_register(rig, 17, 0x00);
	rig_close(rig);
}
END_TEST

START_TEST(the_mask_freezes_outputs_only_while_interrupts_are_off)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 3, 0x01, 2, 0xff, 3, 0x02, 2, 0x0f, 0, 0xff);
	assert_register(rig, 0, 0xf0);
	poke(rig, 3, 0x12, 0, 0xff);
	assert_register(rig, 0, 0xff);
	rig_close(rig);
}
END_TEST

START_TEST(event_mode_keeps_the_first_value_until_it_is_cleared)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 3, 0x02, 2, 0xf0, 3, 0x13);
	set_port0(rig, 0x0f);
	assert_register(rig, 17, 0x00);
	set_port0(rig, 0x0e);
	set_port0(rig, 0x00);
	assert_register(rig, 2, 0x0e);
	assert_register(rig, 17, 0x01);
	clear_port0(rig, 0x10);
	assert_register(rig, 17, 0x00);
	rig_close(rig);
}
END_TEST

START_TEST(a_pattern_is_taken_only_in_match_mode)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 3, 0x03, 2, 0x42);
	assert_register(rig, 2, 0x00);
	poke(rig, 3, 0x0b, 2, 0x42, 3, 0x1b);
	set_port0(rig, 0x43);
	assert_register(rig, 17, 0x00);
	set_port0(rig, 0x42);
	clear_port0(rig, 0x18);
	assert_register(rig, 17, 0x01);
	rig_close(rig);
}
END_TEST

START_TEST(the_slow_clock_wants_two_edges_from_each_line)
{
	/* OUT1 moves every 10 us. */
	struct rig *const rig = rig_open(
		"dio4806", "irq = none\ncounter1/clock = internal\ncounter1/frequency = 50kHz");

	poke(rig, 3, 0x33);
	pass(rig, 5 * USEC);
	set_port0(rig, 0xfe);
	pass(rig, 10 * USEC);
	set_port0(rig, 0xff);
	pass(rig, 100 * USEC);
	assert_register(rig, 17, 0x00);

	set_port0(rig, 0xfe);
	pass(rig, 10 * USEC);
	set_port0(rig, 0x7e);
	pass(rig, 10 * USEC);
	assert_register(rig, 17, 0x01);
	assert_register(rig, 2, 0xfe);
	rig_close(rig);
}
END_TEST

#define TICK 125 /* ns */

/* Three reference counters, wired as P19 is. */
struct ticking {
	struct reference counter[COUNTERS];
	bool cascade[COUNTERS];
	bool gate_cascade;
	unsigned wave_high; /* on GATE0, in ticks */
	unsigned wave_period;
	unsigned ticks;
};

/* A pulse acts on the gate as it was before the edge that they share. */
static void tick(struct ticking *t)
{
	const unsigned phase = ++t->ticks % t->wave_period;
	bool fell = false;

	for (unsigned i = 0; i < COUNTERS; i++) {
		const unsigned falls = t->counter[i].falls;

		if (!t->cascade[i] || fell)
			reference_pulse(&t->counter[i]);
		fell = t->counter[i].falls != falls;
	}
	reference_gate(&t->counter[0], phase >= t->wave_period - t->wave_high);
	if (t->gate_cascade)
		reference_gate(&t->counter[2], t->counter[1].out);
}

static struct rig *wire_at_random(struct ticking *t, uint32_t seed)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	pass(rig, TICK - clock_now(&rig->instance.board.clock) % TICK);
	*t = (struct ticking){ .gate_cascade = next_random(&seed) % 2 };
	t->wave_high = 20 + next_random(&seed) % 200;
	t->wave_period = t->wave_high + 1 + next_random(&seed) % 50;
	sim_set_gate_wave(rig->instance.sim, 0, t->wave_high * TICK, t->wave_period * TICK);
	/* Upstream first, so that each gate is still before its counter is programmed. */
	for (unsigned i = 0; i < COUNTERS; i++) {
		const unsigned count = 2 + next_random(&seed) % 15;
		const unsigned mode = next_random(&seed) % 2 ? 2 + next_random(&seed) % 2
							     : next_random(&seed) % 6;
		struct reference *const r = &t->counter[i];

		t->cascade[i] = i && next_random(&seed) % 3;
		sim_set_jumpers(rig->instance.sim, i,
				t->cascade[i] ? CLOCK_CASCADE : CLOCK_INTERNAL, t->gate_cascade);
		r->gate = i == 2 && t->gate_cascade ? t->counter[1].out : i != 0;
		poke(rig, 15, i << 6 | 0x30 | mode << 1, 12 + i, count, 12 + i, 0);
		reference_control(r, mode, false);
		reference_write(r, count);
		reference_write(r, 0);
	}
	return rig;
}

static void assert_agree(struct rig *rig, const struct ticking *t)
{
	for (unsigned i = 0; i < COUNTERS; i++) {
		const struct reference *const r = &t->counter[i];
		const struct i8254_reading reading = i8254_read(&rig->instance.board.timer, i);

		ck_assert_msg(reading.out == r->out && reading.null_count == r->null_count &&
				      (!r->running || reading.count == r->ce),
			      "counter%u in mode %u after %u ticks: status %02x, count %u for %u",
			      i, r->mode, t->ticks, reading.status, reading.count, r->ce);
	}
}

START_TEST(cascades_and_gates_are_the_same_in_one_step_or_many)
{
	uint32_t seed = 1995 + _i;

	for (unsigned round = 0; round < 100; round++) {
		const uint32_t wiring = next_random(&seed);
		struct ticking t;
		struct rig *const at_once = wire_at_random(&t, wiring);
		struct rig *const stepwise = wire_at_random(&t, wiring);
		int64_t elapsed = 0;

		while (t.ticks < 3000) {
			const int64_t span = next_random(&seed) % (TICK << next_random(&seed) % 9);

			pass(stepwise, span);
			for (elapsed += span; t.ticks < elapsed / TICK;)
				tick(&t);
			assert_agree(stepwise, &t);
		}
		pass(at_once, elapsed);
		assert_agree(at_once, &t);
		rig_close(at_once);
		rig_close(stepwise);
	}
}
END_TEST

START_TEST(an_hour_of_a_cascade_is_exact)
{
	struct rig *const rig = rig_open("dio4806", "irq = none");

	poke(rig, 15, 0xb0, 14, 0x60, 14, 0xea); /* 60000 */
	poke(rig, 15, 0x74, 13, 0xe8, 13, 0x03); /* 1000 */
	poke(rig, 15, 0x34, 12, 0x40, 12, 0x1f); /* 8000 */
	pass(rig, 3600 * SEC);
	ck_assert_uint_eq(i8254_read(&rig->instance.board.timer, 2).count, 60000 - 3599);
	rig_close(rig);
}
END_TEST

START_TEST(a_gate_too_fast_to_follow_counts_by_its_duty_cycle)
{
	struct rig *const rig = rig_open("dio4806", "irq = none\ncounter0/clock = external");

	/* 200000 edges of the gate, and 50000 pulses of which a quarter find it open. */
	sim_set_gate_wave(rig->instance.sim, 0, 2500, 10000);
	sim_set_input(rig->instance.sim, 0, 50021000);
	poke(rig, 15, 0x30, 12, 0x60, 12, 0xea);
	pass(rig, SEC);
	ck_assert_double_eq_tol(60000 - i8254_read(&rig->instance.board.timer, 0).count, 12505,
				250);
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, inputs_ignore_writes);
	tcase_add_test(tests, a_write_with_select_00_resets_one_chip);
	tcase_add_test(tests, the_manuals_handler_drops_the_byte_port);
	tcase_add_test(tests, the_mask_freezes_outputs_only_while_interrupts_are_off);
	tcase_add_test(tests, event_mode_keeps_the_first_value_until_it_is_cleared);
	tcase_add_test(tests, a_pattern_is_taken_only_in_match_mode);
	tcase_add_test(tests, the_slow_clock_wants_two_edges_from_each_line);
	tcase_add_loop_test(tests, cascades_and_gates_are_the_same_in_one_step_or_many, 0, 4);
	tcase_add_test(tests, an_hour_of_a_cascade_is_exact);
	tcase_add_test(tests, a_gate_too_fast_to_follow_counts_by_its_duty_cycle);
}
