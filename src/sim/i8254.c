// SPDX-License-Identifier: MIT
/* The simulated 82C54. Any number of clock pulses takes the same time to compute. */
#include "internal.h"

enum format {
	LATCH,
	LOW_ONLY,
	HIGH_ONLY,
	LOW_HIGH
};

unsigned sim_counter_mode(const struct sim_counter *c)
{
	const unsigned mode = c->control >> 1 & 7;

	return mode > 5 ? mode - 4 : mode;
}

static enum format format_of(unsigned control)
{
	return (enum format)(control >> 4 & 3);
}

static uint32_t modulus(const struct sim_counter *c)
{
	return c->control & 1 ? 10000 : 65536;
}

static bool periodic(const struct sim_counter *c)
{
	return sim_counter_mode(c) == 2 || sim_counter_mode(c) == 3;
}

static bool gated_off(const struct sim_counter *c)
{
	return !c->gate && sim_counter_mode(c) != 1 && sim_counter_mode(c) != 5;
}

static void set_out(struct sim_counter *c, bool level)
{
	c->rose += level && !c->out;
	c->fell += !level && c->out;
	c->out = level;
}

static void reload(struct sim_counter *c)
{
	/* A count of 1 is illegal in the periodic modes; here it acts as 2. */
	c->element = periodic(c) ? MAX(c->initial, 2) : c->initial;
	c->null_count = 0;
	c->load = 0;
	c->counting = 1;
	c->expired = 0;
	c->long_half = 0;
}

static void decrement(struct sim_counter *c, uint64_t by)
{
	if (by <= c->element)
		c->element -= (uint32_t)by;
	else
		c->element = modulus(c) - 1 - (uint32_t)((by - c->element - 1) % modulus(c));
}

/* Odd counts as in the Harris sheet: first down by one while OUT is high, by three while low. */
static void square_pulse(struct sim_counter *c)
{
	const uint32_t step = !(c->element & 1) ? 2 : c->out ? 1 : 3;

	if (c->element > step) {
		c->element -= step;
		c->long_half |= step == 1;
		return;
	}
	set_out(c, !c->out);
	reload(c);
}

static void one_pulse(struct sim_counter *c)
{
	const unsigned mode = sim_counter_mode(c);
	const bool triggered = c->trigger && c->initial && mode != 0 && mode != 4;

	c->trigger = 0;
	if (mode >= 4)
		set_out(c, true);
	if (c->load || triggered) {
		reload(c);
		if (mode)
			set_out(c, mode != 1);
		return;
	}
	if (!c->counting || gated_off(c))
		return;
	if (mode == 3) {
		square_pulse(c);
	} else if (mode == 2 && c->element == 1) {
		reload(c);
		set_out(c, true);
	} else if (mode == 2) {
		set_out(c, --c->element != 1);
	} else {
		decrement(c, 1);
		if (!c->element && !c->expired) {
			c->expired = 1;
			set_out(c, mode < 2);
		}
	}
}

/* How many pulses will do nothing but count down. */
static uint64_t quiet_pulses(const struct sim_counter *c)
{
	const unsigned mode = sim_counter_mode(c);

	if (c->load || c->trigger || (mode >= 4 && !c->out))
		return 0;
	if (!c->counting || gated_off(c) || (c->expired && !periodic(c)))
		return UINT64_MAX;
	if (mode == 3)
		return c->element & 1 || c->element < 2 ? 0 : c->element / 2 - 1;
	if (mode == 2)
		return c->element > 2 ? c->element - 2 : 0;
	return c->element ? c->element - 1 : 0;
}

static void count_quietly(struct sim_counter *c, uint64_t pulses)
{
	if (c->counting && !gated_off(c))
		decrement(c, sim_counter_mode(c) == 3 ? 2 * pulses : pulses);
}

/* The period, if the counter stands at the start of one that will repeat unchanged. */
static uint32_t steady_period(const struct sim_counter *c)
{
	const bool steady =
		periodic(c) && c->counting && c->gate && c->out && !c->null_count && !c->trigger;

	return steady && c->element == MAX(c->initial, 2) ? c->element : 0;
}

void sim_counter_clock(struct sim_counter *c, uint64_t pulses)
{
	c->late &= !pulses;
	if (pulses && c->unsampled) {
		c->unsampled = 0;
		pulses--;
	}
	while (pulses && c->control) {
		const uint32_t period = steady_period(c);
		uint64_t quiet;

		if (period && pulses >= period) {
			c->rose += pulses / period;
			c->fell += pulses / period;
			pulses %= period;
		}
		quiet = quiet_pulses(c);
		count_quietly(c, MIN(quiet, pulses));
		if (quiet >= pulses)
			return;
		one_pulse(c);
		pulses -= quiet + 1;
	}
}

uint64_t sim_counter_pulses_to_edge(const struct sim_counter *c, bool rising, uint64_t nth)
{
	struct sim_counter future = *c;
	const uint64_t *const seen = rising ? &future.rose : &future.fell;
	uint64_t pulses = c->unsampled;

	future.rose = future.fell = 0;
	while (*seen < nth && c->control) {
		const uint32_t period = steady_period(&future);
		const uint64_t quiet = quiet_pulses(&future);

		if (quiet == UINT64_MAX || nth > BIT64(46))
			return 0;
		if (period) {
			pulses += (nth - *seen - 1) * period;
			nth = *seen + 1;
		}
		count_quietly(&future, quiet);
		one_pulse(&future);
		pulses += quiet + 1;
	}
	return pulses;
}

void sim_counter_gate(struct sim_counter *c, bool level)
{
	c->late &= level == c->gate;
	if (level && !c->gate)
		c->trigger = 1;
	if (!level && periodic(c))
		set_out(c, true);
	c->gate = level;
}

/* Intel's chip loads an odd count less one, and stays a pulse at 0 before OUT falls. */
static uint32_t element_of(const struct sim_counter *c)
{
	if (!c->intel || sim_counter_mode(c) != 3)
		return c->element;
	return c->long_half ? c->element - 2 : c->element & ~1U;
}

static uint16_t shown_count(const struct sim_counter *c)
{
	const uint32_t n = element_of(c) % modulus(c);

	if (c->control & 1)
		return (uint16_t)(n / 1000 << 12 | n / 100 % 10 << 8 | n / 10 % 10 << 4 | n % 10);
	return (uint16_t)n;
}

static void take_count(struct sim_counter *c, uint32_t raw)
{
	const unsigned mode = sim_counter_mode(c);

	if (c->control & 1)
		raw = (raw >> 12) * 1000 + (raw >> 8 & 15) * 100 + (raw >> 4 & 15) * 10 +
		      (raw & 15);
	c->initial = raw ? raw : modulus(c);
	c->null_count = 1;
	c->load = mode == 0 || mode == 4 || (periodic(c) && !c->counting);
	c->unsampled = c->whole_pulses && c->load;
}

static void write_count(struct sim_counter *c, uint8_t value)
{
	if (sim_counter_mode(c) == 0) {
		c->counting = 0;
		c->load = 0;
		set_out(c, false);
	}
	if (format_of(c->control) != LOW_HIGH) {
		take_count(c, format_of(c->control) == LOW_ONLY ? value : (uint32_t)value << 8);
		return;
	}
	if (c->writing_high)
		take_count(c, (uint32_t)value << 8 | c->low_byte);
	c->low_byte = value;
	c->writing_high = !c->writing_high;
}

static uint8_t shown_status(const struct sim_counter *c)
{
	return (uint8_t)(c->out << 7 | c->null_count << 6 | c->control);
}

void sim_counter_lag(struct sim_counter *c, const struct sim_counter *earlier, bool cascaded)
{
	c->late = !c->held_bytes && !c->status_held;
	if (!c->late)
		return;
	c->held = shown_count(cascaded ? earlier : c);
	c->status = merge_bits(shown_status(c), 0x80, shown_status(earlier));
}

static void hold_count(struct sim_counter *c, bool lagging)
{
	if (c->held_bytes || (c->strict_latch && c->reading_high))
		return;
	if (!lagging)
		c->held = shown_count(c);
	c->held_bytes = format_of(c->control) == LOW_HIGH ? 2 : 1;
}

static void hold_status(struct sim_counter *c, bool lagging)
{
	if (!c->status_held && !lagging)
		c->status = shown_status(c);
	c->status_held = 1;
}

/* A lag shows only against something else that the same command latches. */
static void read_back(struct sim_8254 *chip, uint8_t word)
{
	const bool counts = !(word & 0x20);
	const bool several = __builtin_popcount(word & 0x0e) > 1;

	for (unsigned i = 0; i < 3; i++) {
		struct sim_counter *const c = &chip->counter[i];

		if ((word & 2U << i) && counts)
			hold_count(c, c->late && several);
		if ((word & 2U << i) && !(word & 0x10))
			hold_status(c, c->late && counts);
	}
}

static void program(struct sim_counter *c, uint8_t word)
{
	*c = (struct sim_counter){ .rose = c->rose,
				   .fell = c->fell,
				   .element = c->element,
				   .control = word & 0x3f,
				   .out = c->out,
				   .gate = c->gate,
				   .null_count = 1,
				   .intel = c->intel,
				   .strict_latch = c->strict_latch,
				   .whole_pulses = c->whole_pulses };
	set_out(c, sim_counter_mode(c) != 0);
}

void sim_8254_write(struct sim_8254 *chip, unsigned address, uint8_t value)
{
	const unsigned selected = value >> 6;

	if (address < 3) {
		if (chip->counter[address].control)
			write_count(&chip->counter[address], value);
	} else if (selected == 3) {
		read_back(chip, value);
	} else if (format_of(value) == LATCH) {
		hold_count(&chip->counter[selected], false);
	} else {
		program(&chip->counter[selected], value);
	}
	for (unsigned i = 0; i < 3; i++)
		chip->counter[i].late = 0;
}

uint8_t sim_8254_read(struct sim_8254 *chip, unsigned address)
{
	struct sim_counter *c;
	uint16_t count;
	bool high;

	if (address >= 3)
		return 0xff;
	c = &chip->counter[address];
	if (c->status_held) {
		c->status_held = 0;
		return c->status;
	}
	if (c->held_bytes) {
		count = c->held;
		high = !--c->held_bytes;
	} else {
		count = shown_count(c);
		high = c->reading_high;
		c->reading_high = !high;
	}
	if (format_of(c->control) != LOW_HIGH)
		high = format_of(c->control) == HIGH_ONLY;
	return (uint8_t)(high ? count >> 8 : count);
}

/* The real chip is undefined at power-up; an odd count shows up a driver that relies on it. */
void sim_8254_power_up(struct sim_8254 *chip)
{
	for (unsigned i = 0; i < 3; i++)
		chip->counter[i] =
			(struct sim_counter){ .element = 0x1b5d, .gate = 1, .null_count = 1 };
}
