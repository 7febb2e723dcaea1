// SPDX-License-Identifier: MIT
/* The simulated RTD DIO4806. */
#include "boardfs/drivers/boards.h"
#include "internal.h"

#define CHIPS 3

struct port_chip {
	uint8_t mode;
	uint8_t direction;
	uint8_t mask;
	uint8_t compare;
	uint8_t latch[2];
	uint8_t irq;
	uint8_t accepted;  /* the bit port as last recognised */
	uint8_t candidate; /* what the slow sampling clock is sampling */
	uint8_t seen_once; /* lines that have not changed since its last edge */
};

struct dio4806 {
	struct port_chip chip[CHIPS];
	uint8_t irq_enable;
	uint8_t irq_select;
	uint8_t irq;
	uint8_t scan; /* edges of the slow clock, if it samples one line with each pulse */
};

static const struct dio4806_jumpers *jumpers_of(const struct sim *sim)
{
	return (const void *)sim->jumpers;
}

static bool byte_is_output(const struct port_chip *chip)
{
	return chip->mode & 0x04;
}

static bool matching(const struct port_chip *chip)
{
	return chip->mode & 0x08;
}

static bool interrupting(const struct port_chip *chip)
{
	return chip->mode & 0x10;
}

static bool sampled_by_counter(const struct port_chip *chip)
{
	return chip->mode & 0x20;
}

/* The mode bits that have the other sense on the bus. A reset leaves their functions off. */
static unsigned inverted_modes(const struct sim *sim)
{
	return (sim_has(sim, QUIRK_INVERTED_DIRECTION) ? 0x04U : 0) |
	       (sim_has(sim, QUIRK_INVERTED_ENABLE) ? 0x10U : 0) |
	       (sim_has(sim, QUIRK_INVERTED_CLOCK_SELECT) ? 0x20U : 0);
}

/* The codes of BA+19 are unknown, so the one that the configuration declares is the only one. */
static int selected_source(struct sim *sim)
{
	const struct dio4806 *const board = sim_chips(sim);

	if (!(board->irq_enable & 1) || board->irq_select != jumpers_of(sim)->irq_select)
		return SELECT_NOTHING;
	return jumpers_of(sim)->irq_source;
}

static bool on_falling_edge(struct sim *sim)
{
	const struct dio4806 *const board = sim_chips(sim);

	return !!(board->irq_enable & 2) != sim_has(sim, QUIRK_OTHER_EDGE);
}

static uint8_t irq_status(const struct dio4806 *board)
{
	return (uint8_t)(board->chip[0].irq | board->chip[1].irq << 1 | board->chip[2].irq << 2 |
			 board->irq << 6);
}

static uint8_t read_window(struct sim *sim, struct port_chip *chip)
{
	switch (chip->mode & 3) {
	case 1:
		return chip->direction;
	case 2:
		return chip->mask;
	case 3:
		return chip->compare;
	default:
		chip->irq = 0;
		sim_irq_level(sim, 0, irq_status(sim_chips(sim)));
		sim->touched = true;
		return 0xff;
	}
}

static uint8_t dio4806_read(struct sim *sim, unsigned offset)
{
	struct dio4806 *const board = sim_chips(sim);

	if (offset < 12) {
		struct port_chip *const chip = &board->chip[offset / 4];
		const unsigned port = offset / 4 * 2 + offset % 4;

		if (offset % 4 < 2)
			return sim_loaded(sim, port, sim_port_levels(sim, port));
		if (offset % 4 == 2)
			return read_window(sim, chip);
		return sim_floating(
			sim, (chip->mode ^ inverted_modes(sim)) | (unsigned)chip->irq << 6, 0x80);
	}
	if (offset < 16)
		return sim_timer_read(sim, offset - 12);
	if (offset == 16) {
		board->irq = 0;
		sim->touched = true;
	}
	if (offset == 17 && sim_has(sim, QUIRK_STATUS_BIT_3))
		return (uint8_t)((irq_status(board) & 7) | board->irq << 3);
	if (offset == 17)
		return sim_floating(sim, irq_status(board), 0xb8);
	return offset == 19 ? board->irq_select : 0xff;
}

static void write_window(struct port_chip *chip, uint8_t value)
{
	const unsigned window = chip->mode & 3;

	if (window == 0)
		*chip = (struct port_chip){ 0 };
	else if (window == 1)
		chip->direction = value;
	else if (window == 2)
		chip->mask = value;
	else if (matching(chip))
		chip->compare = value;
}

static void write_chip(const struct sim *sim, struct port_chip *chip, unsigned address,
		       uint8_t value)
{
	const unsigned frozen =
		interrupting(chip) && !sim_has(sim, QUIRK_FREEZING_MASK) ? 0 : chip->mask;

	if (address == 0)
		chip->latch[0] = merge_bits(chip->latch[0], chip->direction & ~frozen, value);
	else if (address == 1)
		chip->latch[1] = byte_is_output(chip) ? value : chip->latch[1];
	else if (address == 2)
		write_window(chip, value);
	else
		chip->mode = (uint8_t)((value ^ inverted_modes(sim)) & 0x3f);
	if (sim_has(sim, QUIRK_FORGOTTEN_LATCH)) {
		chip->latch[0] &= chip->direction;
		chip->latch[1] = byte_is_output(chip) ? chip->latch[1] : 0;
	}
}

static void dio4806_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct dio4806 *const board = sim_chips(sim);

	if (offset < 12)
		write_chip(sim, &board->chip[offset / 4], offset % 4, value);
	else if (offset < 16)
		sim_8254_write(&sim->state.timer, offset - 12, value);
	else if (offset == 16)
		board->irq_enable = value;
	else if (offset == 19)
		board->irq_select = value;
}

static void dio4806_outputs(struct sim *sim, struct sim_drive *drive)
{
	const struct dio4806 *const board = sim_chips(sim);

	for (unsigned i = 0; i < CHIPS; i++) {
		const struct port_chip *const chip = &board->chip[i];

		drive->mask |= (uint64_t)(chip->direction | (byte_is_output(chip) ? 0xff00 : 0))
			       << 16 * i;
		drive->levels |= (uint64_t)(chip->latch[0] | chip->latch[1] << 8) << 16 * i;
	}
}

static bool matches(const struct port_chip *chip, uint8_t value)
{
	return matching(chip) && !((value ^ chip->compare) & ~chip->mask);
}

/* A match interrupts for as long as it lasts, or else only as it begins. */
static void recognise(const struct sim *sim, struct port_chip *chip, uint8_t value)
{
	if (matching(chip)) {
		chip->irq |= matches(chip, value) &&
			     !(sim_has(sim, QUIRK_BRIEF_MATCH) && matches(chip, chip->accepted));
	} else if (((value ^ chip->accepted) & ~chip->mask) && !chip->irq) {
		chip->compare = value;
		chip->irq = 1;
	}
	chip->accepted = value;
}

static void sense_chip(struct sim *sim, unsigned index, uint64_t strobes)
{
	struct port_chip *const chip = &((struct dio4806 *)sim_chips(sim))->chip[index];
	const uint8_t value = sim_port_levels(sim, 2 * index);
	const int strobe = jumpers_of(sim)->strobe[2 * (size_t)index];

	chip->seen_once &= (uint8_t) ~(value ^ chip->candidate);
	chip->candidate = value;
	if (!interrupting(chip)) {
		if (!sim_has(sim, QUIRK_STALE_LEVELS))
			chip->accepted = value;
		if (strobe && (strobes & BIT64(SIM_EXT + strobe - 1)))
			chip->compare = value;
	} else if (!sampled_by_counter(chip)) {
		recognise(sim, chip, value);
	}
}

static void dio4806_sense(struct sim *sim, const uint64_t *changed)
{
	struct dio4806 *const board = sim_chips(sim);
	const uint64_t rose = *changed & sim->bank->levels;
	const uint64_t active = on_falling_edge(sim) ? *changed & ~rose : rose;
	const int source = selected_source(sim);

	for (unsigned i = 0; i < CHIPS; i++)
		sense_chip(sim, i, sim_has(sim, QUIRK_FALLING_STROBE) ? *changed & ~rose : rose);
	if (source >= SOURCE_EXT && source < SOURCE_ADC &&
	    (active & BIT64(SIM_EXT + source - SOURCE_EXT)))
		board->irq = 1;
	sim_irq_level(sim, 0, irq_status(board));
}

/* Each line has a filter of its own, so a noisy one does not hide the others. */
static void sample_lines(const struct sim *sim, struct port_chip *chip, uint64_t clock_edges)
{
	for (uint64_t edge = 0; edge < MIN(clock_edges, 2); edge++) {
		recognise(sim, chip, merge_bits(chip->accepted, chip->seen_once, chip->candidate));
		chip->seen_once = 0xff;
	}
}

/* Each pulse gives its two edges to the next line. Two rounds see all that there is to see. */
static void scan_lines(struct sim *sim, struct port_chip *chip, uint64_t clock_edges)
{
	const unsigned first = ((struct dio4806 *)sim_chips(sim))->scan;
	const uint64_t count = MIN(clock_edges, 32 + clock_edges % 16);

	for (unsigned edge = first; edge < first + count; edge++) {
		const uint8_t line = (uint8_t)BIT(edge / 2 % 8);

		if (edge % 2)
			recognise(sim, chip,
				  merge_bits(chip->accepted, chip->seen_once & line,
					     chip->candidate));
		chip->seen_once = edge % 2 ? 0 : line;
	}
}

static bool awaits_sampling(const struct port_chip *chip)
{
	return interrupting(chip) && sampled_by_counter(chip) &&
	       (chip->candidate != chip->accepted || (matches(chip, chip->accepted) && !chip->irq));
}

static void dio4806_edges(struct sim *sim, const struct sim_edges *edges)
{
	struct dio4806 *const board = sim_chips(sim);
	const uint64_t *const active = on_falling_edge(sim) ? edges->fell : edges->rose;
	const int source = selected_source(sim);
	const uint64_t clock_edges = edges->rose[1] + edges->fell[1];

	for (struct port_chip *chip = board->chip; chip < board->chip + CHIPS; chip++) {
		if (!interrupting(chip) || !sampled_by_counter(chip))
			continue;
		if (sim_has(sim, QUIRK_LINE_BY_LINE))
			scan_lines(sim, chip, clock_edges);
		else
			sample_lines(sim, chip, clock_edges);
	}
	board->scan = (uint8_t)((board->scan + clock_edges) % 16);
	if (source >= SOURCE_COUNTER && source < SOURCE_EXT && active[source - SOURCE_COUNTER])
		board->irq = 1;
	sim_irq_level(sim, 0, irq_status(board));
}

static bool dio4806_listening(struct sim *sim, unsigned *counters)
{
	const struct dio4806 *const board = sim_chips(sim);
	const int source = selected_source(sim);
	bool listening = source != SELECT_NOTHING;

	if (source >= SOURCE_COUNTER && source < SOURCE_EXT)
		*counters |= BIT(source - SOURCE_COUNTER);
	for (const struct port_chip *chip = board->chip; chip < board->chip + CHIPS; chip++) {
		listening |= interrupting(chip);
		if (awaits_sampling(chip))
			*counters |= BIT(1);
	}
	return listening;
}

static struct sim_route dio4806_route(struct sim *sim, unsigned counter)
{
	struct sim_route route = sim_jumpered_route(sim, counter, 8000000);

	if (counter == 2 && sim->state.gate_jumper)
		route.gate = SIM_OUT + 1;
	return route;
}

const struct sim_board sim_dio4806 = {
	.size = sizeof(struct dio4806),
	.read = dio4806_read,
	.write = dio4806_write,
	.outputs = dio4806_outputs,
	.sense = dio4806_sense,
	.route = dio4806_route,
	.edges = dio4806_edges,
	.listening = dio4806_listening,
};
