// SPDX-License-Identifier: MIT
/* The simulated 82C54 against its data sheet, and against a reference that ticks. */
#include <ctype.h>
#include <stdlib.h>

#include "reference_8254.h"
#include "rig.h"
#include "sim/internal.h"

static unsigned read_word(struct sim_8254 *chip, unsigned counter)
{
	const unsigned low = sim_8254_read(chip, counter);

	return sim_8254_read(chip, counter) << 8 | low;
}

static unsigned status_of(struct sim_8254 *chip, unsigned counter)
{
	sim_8254_write(chip, 3, 0xe0 | 2 << counter);
	return sim_8254_read(chip, counter);
}

static void write_word(struct sim_8254 *chip, unsigned counter, unsigned word)
{
	sim_8254_write(chip, counter, word & 0xff);
	sim_8254_write(chip, counter, word >> 8);
}

static struct sim_8254 loaded_with(unsigned control, unsigned word)
{
	struct sim_8254 chip;

	sim_8254_power_up(&chip);
	sim_8254_write(&chip, 3, control);
	write_word(&chip, 0, word);
	sim_counter_clock(chip.counter, 1);
	return chip;
}

/*
 * A script is run on counter 0: =N writes a count, + and - move the gate, and H or L is one clock
 * pulse after which OUT is high or low and the count, if one follows, is that.
 */
static const struct {
	unsigned mode;
	const char *script;
} timings[] = {
	/* High N + 1 pulses after the write; the counter wraps and goes on. */
	{ 0, "=4 L4 L3 L2 L1 H0 H65535 H65534" },
	{ 0, "=3 L3 L2 - L2 L2 + L1 H0" },
	{ 0, "=3 L3 L2 L1 =2 L2 L1 H0 =1 L1 H0" },
	{ 0, "- =2 L2 L2 + L1 H0" },
	/* Low for N pulses after a trigger, which need not last until the pulse. */
	{ 1, "=3 H H - + - L3 L2 L1 H0 H65535 + L3" },
	{ 1, "=3 - + L3 L2 L1 - + L3 L2 L1 H0" },
	{ 1, "=2 - + L2 =4 L1 H0 H65535 - + L4 L3" },
	/* Low for one pulse in N; a new count waits for the period, or for a trigger. */
	{ 2, "=3 H3 H2 L1 H3 H2 L1 H3" },
	{ 2, "=3 H3 H2 - H2 H2 + H3 H2 L1 - H1 + H3" },
	{ 2, "=4 H4 H3 =5 H2 L1 H5 H4 =2 - + H2 L1" },
	/* Down by two; an odd count is high for the longer half. */
	{ 3, "=4 H4 H2 L4 L2 H4 H2 L4" },
	{ 3, "=5 H5 H4 H2 L5 L2 H5 H4 H2 L5" },
	{ 3, "=3 H3 H2 L3 H3" },
	{ 3, "=4 H4 H2 L4 - H4 H4 + H4 H2 L4" },
	{ 3, "=4 H4 =6 H2 L6 L4 L2 H6" },
	/* One strobe, N + 1 pulses after the write or the trigger. */
	{ 4, "=3 H3 H2 H1 L0 H65535 H65534" },
	{ 4, "- =3 H3 H3 + H2 H1 L0 - H0" },
	{ 4, "=3 H3 H2 H1 =2 H2 H1 L0 H65535" },
	{ 5, "=3 H H - + H3 - H2 H1 L0 H65535 + H3" },
	{ 5, "=3 - + H3 H2 - + H3 H2 H1 L0" },
	{ 5, "=3 - + H3 =5 H2 H1 L0 H65535 - + H5 H4" },
};

START_TEST(the_modes_keep_the_data_sheets_timing)
{
	const char *const script = timings[_i].script;
	struct sim_8254 chip;

	sim_8254_power_up(&chip);
	sim_8254_write(&chip, 3, 0x30 | timings[_i].mode << 1);
	ck_assert_uint_eq(status_of(&chip, 0) >> 6, timings[_i].mode ? 3 : 1);
	for (const char *step = script; *step; step++) {
		const unsigned number = strtoul(step + 1, NULL, 10);

		if (*step == '=')
			write_word(&chip, 0, number);
		if (*step == '+' || *step == '-')
			sim_counter_gate(chip.counter, *step == '+');
		if (*step != 'H' && *step != 'L')
			continue;
		sim_counter_clock(chip.counter, 1);
		ck_assert_msg(status_of(&chip, 0) >> 7 == (*step == 'H'), "OUT at '%s'", step);
		ck_assert_msg(!isdigit(step[1]) || read_word(&chip, 0) == number,
			      "the count at '%s'", step);
	}
}
END_TEST

START_TEST(zero_is_the_largest_count)
{
	struct sim_8254 binary = loaded_with(0x30, 0);
	struct sim_8254 bcd = loaded_with(0x31, 0);

	ck_assert_uint_eq(sim_counter_pulses_to_edge(binary.counter, true, 1), 65536);
	ck_assert_uint_eq(sim_counter_pulses_to_edge(bcd.counter, true, 1), 10000);
	sim_counter_clock(bcd.counter, 1);
	ck_assert_uint_eq(read_word(&bcd, 0), 0x9999);
	sim_counter_clock(bcd.counter, 10000);
	ck_assert_uint_eq(read_word(&bcd, 0), 0x9999);
}
END_TEST

START_TEST(a_strobe_is_not_repeated_when_the_counter_wraps)
{
	struct sim_8254 chip = loaded_with(0x38, 3);

	sim_counter_clock(chip.counter, 1000000);
	ck_assert_uint_eq(chip.counter->fell, 1);
}
END_TEST

START_TEST(modes_6_and_7_are_2_and_3_and_read_back_as_written)
{
	struct sim_8254 rate = loaded_with(0x3c, 10);
	struct sim_8254 square = loaded_with(0x3e, 10);

	ck_assert_uint_eq(sim_counter_pulses_to_edge(rate.counter, false, 2), 19);
	ck_assert_uint_eq(sim_counter_pulses_to_edge(square.counter, false, 2), 15);
	ck_assert_uint_eq(status_of(&rate, 0), 0xbc);
}
END_TEST

START_TEST(null_count_lasts_from_the_second_byte_to_the_load)
{
	struct sim_8254 chip = loaded_with(0x34, 3);

	sim_8254_write(&chip, 0, 9);
	ck_assert_uint_eq(status_of(&chip, 0), 0xb4);
	sim_8254_write(&chip, 0, 0);
	ck_assert_uint_eq(status_of(&chip, 0), 0xf4);
	sim_counter_clock(chip.counter, 2);
	ck_assert_uint_eq(status_of(&chip, 0), 0x74);
	sim_counter_clock(chip.counter, 1);
	ck_assert_uint_eq(status_of(&chip, 0), 0xb4);
}
END_TEST

START_TEST(one_byte_counts_have_zero_for_the_other_byte)
{
	struct sim_8254 chip = loaded_with(0x30, 0x1234);

	sim_8254_write(&chip, 3, 0x10);
	sim_8254_write(&chip, 0, 5);
	ck_assert_uint_eq(sim_counter_pulses_to_edge(chip.counter, true, 1), 6);
	sim_counter_clock(chip.counter, 2);
	ck_assert_uint_eq(read_word(&chip, 0), 0x0404);
	sim_8254_write(&chip, 3, 0x20);
	sim_8254_write(&chip, 0, 5);
	ck_assert_uint_eq(sim_counter_pulses_to_edge(chip.counter, true, 1), 0x501);
	sim_counter_clock(chip.counter, 2);
	ck_assert_uint_eq(read_word(&chip, 0), 0x0404);
}
END_TEST

START_TEST(a_latch_holds_until_it_is_read_or_the_counter_is_programmed)
{
	struct sim_8254 chip = loaded_with(0x34, 0x0200);

	sim_8254_write(&chip, 3, 0x00);
	sim_counter_clock(chip.counter, 1);
	sim_8254_write(&chip, 3, 0x00);
	ck_assert_uint_eq(read_word(&chip, 0), 0x0200);
	ck_assert_uint_eq(read_word(&chip, 0), 0x01ff);

	sim_8254_write(&chip, 3, 0xc2);
	sim_8254_write(&chip, 3, 0x34);
	write_word(&chip, 0, 0x0777);
	sim_counter_clock(chip.counter, 1);
	ck_assert_uint_eq(read_word(&chip, 0), 0x0777);
}
END_TEST

START_TEST(a_count_that_is_not_latched_can_tear)
{
	struct sim_8254 chip = loaded_with(0x34, 0x0200);

	ck_assert_uint_eq(sim_8254_read(&chip, 0), 0x00);
	sim_counter_clock(chip.counter, 1);
	ck_assert_uint_eq(sim_8254_read(&chip, 0), 0x01);
}
END_TEST

START_TEST(reads_and_writes_of_one_counter_may_interleave)
{
	struct sim_8254 chip = loaded_with(0x38, 0x1234);

	ck_assert_uint_eq(sim_8254_read(&chip, 0), 0x34);
	sim_8254_write(&chip, 0, 0x78);
	ck_assert_uint_eq(sim_8254_read(&chip, 0), 0x12);
	sim_8254_write(&chip, 0, 0x56);
	sim_counter_clock(chip.counter, 1);
	ck_assert_uint_eq(read_word(&chip, 0), 0x5678);
}
END_TEST

/* The commands of the data sheet's figure 7, with a clock pulse before each. */
START_TEST(read_back_latches_only_what_is_not_latched_yet)
{
	static const uint8_t commands[] = { 0xc2, 0xe4, 0xec, 0xd8, 0xc4, 0xe2 };
	struct sim_8254 chip;

	sim_8254_power_up(&chip);
	for (unsigned i = 0; i < 3; i++) {
		sim_8254_write(&chip, 3, i << 6 | 0x30);
		write_word(&chip, i, 2);
	}
	for (unsigned step = 0; step < ARRAY_SIZE(commands); step++) {
		for (unsigned i = 0; i < 3; i++)
			sim_counter_clock(&chip.counter[i], 1);
		sim_8254_write(&chip, 3, commands[step]);
	}
	ck_assert_uint_eq(sim_8254_read(&chip, 0), 0x30);
	ck_assert_uint_eq(read_word(&chip, 0), 2);
	ck_assert_uint_eq(sim_8254_read(&chip, 1), 0x30);
	ck_assert_uint_eq(read_word(&chip, 1), 0xfffe);
	ck_assert_uint_eq(sim_8254_read(&chip, 2), 0xb0);
	ck_assert_uint_eq(read_word(&chip, 2), 0xffff);
	ck_assert_uint_eq(read_word(&chip, 0), 0xfffd);
}
END_TEST

START_TEST(years_of_pulses_take_one_step)
{
	struct sim_8254 chip = loaded_with(0x36, 1001);

	sim_counter_clock(chip.counter, UINT64_C(1001000000000000) + 501);
	ck_assert_uint_eq(chip.counter->fell, UINT64_C(1000000000001));
	ck_assert_uint_eq(read_word(&chip, 0), 1001);
}
END_TEST

/* The model and the reference, given the same treatment. */
struct pair {
	struct sim_8254 chip;
	struct reference reference;
	uint32_t seed;
	unsigned count; /* being written */
};

static unsigned below(struct pair *pair, unsigned limit)
{
	return next_random(&pair->seed) % limit;
}

static void program_both(struct pair *pair)
{
	const unsigned mode = below(pair, 6);
	const bool bcd = below(pair, 2);

	sim_8254_write(&pair->chip, 3, 0x30 | mode << 1 | bcd);
	reference_control(&pair->reference, mode, bcd);
}

static unsigned legal_count(struct pair *pair)
{
	const struct reference *const r = &pair->reference;
	unsigned n = below(pair, below(pair, 8) ? 14 : r->bcd ? 10000 : 65536);

	if (n == 1 && (r->mode == 2 || r->mode == 3))
		n = 2;
	return r->bcd ? n / 1000 << 12 | n / 100 % 10 << 8 | n / 10 % 10 << 4 | n % 10 : n;
}

static void write_both(struct pair *pair)
{
	pair->count = pair->reference.half_written ? pair->count >> 8 : legal_count(pair);
	sim_8254_write(&pair->chip, 0, pair->count & 0xff);
	reference_write(&pair->reference, pair->count & 0xff);
}

static void step_both(struct pair *pair)
{
	const unsigned action = below(pair, 20);

	if (action == 0) {
		program_both(pair);
	} else if (action < 7) {
		write_both(pair);
	} else if (action < 11) {
		const bool level = below(pair, 3);

		sim_counter_gate(pair->chip.counter, level);
		reference_gate(&pair->reference, level);
	} else {
		unsigned pulses = below(pair, below(pair, 100) ? 1 << below(pair, 7) : 140000);

		sim_counter_clock(pair->chip.counter, pulses);
		while (pulses--)
			reference_pulse(&pair->reference);
	}
}

static struct pair pair_from(uint32_t seed)
{
	struct pair pair = { .reference.gate = true, .seed = seed };

	sim_8254_power_up(&pair.chip);
	program_both(&pair);
	return pair;
}

START_TEST(the_model_agrees_with_the_reference)
{
	struct pair pair = pair_from(8254 + _i);
	const struct reference *const r = &pair.reference;

	for (unsigned step = 0; step < 20000; step++) {
		unsigned status;
		unsigned count;

		step_both(&pair);
		sim_8254_write(&pair.chip, 3, 0xc2);
		status = sim_8254_read(&pair.chip, 0);
		count = read_word(&pair.chip, 0);
		ck_assert_msg(status == (r->out << 7 | r->null_count << 6 | 0x30 | r->mode << 1 |
					 r->bcd) &&
				      (!r->running || count == r->ce) &&
				      pair.chip.counter->rose == r->rises &&
				      pair.chip.counter->fell == r->falls,
			      "step %u, mode %u: status %02x, count %04x for %04x", step, r->mode,
			      status, count, r->ce);
	}
}
END_TEST

/* Any edge comes within one wrap of the last, or never. */
static unsigned ticks_to_edge(struct reference r, bool rising, unsigned nth)
{
	r.rises = r.falls = 0;
	for (unsigned ticks = 1; ticks <= (nth + 1) * 65540; ticks++) {
		reference_pulse(&r);
		if ((rising ? r.rises : r.falls) == nth)
			return ticks;
	}
	return 0;
}

START_TEST(the_next_edges_are_foretold)
{
	struct pair pair = pair_from(54 + _i);

	for (unsigned round = 0; round < 200; round++) {
		const bool rising = below(&pair, 2);
		const unsigned nth = below(&pair, 2) ? 1 : 2 + below(&pair, 3);

		for (unsigned step = 0; step < 5; step++)
			step_both(&pair);
		ck_assert_uint_eq(sim_counter_pulses_to_edge(pair.chip.counter, rising, nth),
				  ticks_to_edge(pair.reference, rising, nth));
	}
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, the_modes_keep_the_data_sheets_timing, 0, ARRAY_SIZE(timings));
	tcase_add_test(tests, zero_is_the_largest_count);
	tcase_add_test(tests, a_strobe_is_not_repeated_when_the_counter_wraps);
	tcase_add_test(tests, modes_6_and_7_are_2_and_3_and_read_back_as_written);
	tcase_add_test(tests, null_count_lasts_from_the_second_byte_to_the_load);
	tcase_add_test(tests, one_byte_counts_have_zero_for_the_other_byte);
	tcase_add_test(tests, a_latch_holds_until_it_is_read_or_the_counter_is_programmed);
	tcase_add_test(tests, a_count_that_is_not_latched_can_tear);
	tcase_add_test(tests, reads_and_writes_of_one_counter_may_interleave);
	tcase_add_test(tests, read_back_latches_only_what_is_not_latched_yet);
	tcase_add_test(tests, years_of_pulses_take_one_step);
	tcase_add_loop_test(tests, the_model_agrees_with_the_reference, 0, 4);
	tcase_add_loop_test(tests, the_next_edges_are_foretold, 0, 4);
}
