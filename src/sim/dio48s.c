// SPDX-License-Identifier: MIT
/* The simulated ACCES 104-DIO-48S and -24S. */
#include "boardfs/drivers/boards.h"
#include "internal.h"

#define ALL_BUFFERS 0x1b

struct group {
	struct sim_8255 ppi;
	/* The last byte sent to the control register, which sets the buffers' direction. */
	uint8_t steering;
	uint8_t enabled; /* laid out like the selective enable register */
};

struct dio48s {
	struct group group[2];
	uint8_t tristate;
	uint8_t cos_disable;
	uint8_t cos_status;
};

static const struct dio48s_jumpers *jumpers_of(const struct sim *sim)
{
	return (const void *)sim->jumpers;
}

static void dio48s_reset(struct sim *sim)
{
	struct dio48s *const board = sim_chips(sim);

	for (struct group *group = board->group; group < board->group + 2; group++) {
		sim_8255_reset(&group->ppi);
		group->steering = 0x9b;
		group->enabled = ALL_BUFFERS;
	}
	board->cos_disable = 0x3f;
}

/* The enable bits sit where the control word has its direction bits. */
static uint32_t connected_pins(struct sim *sim, unsigned index)
{
	const struct dio48s *const board = sim_chips(sim);

	if (!(board->tristate & BIT(index)) && !sim_has(sim, QUIRK_CLOSED_BUFFERS))
		return 0xffffff;
	return sim_8255_output_pins((uint8_t)~board->group[index].enabled);
}

static uint8_t dio48s_read(struct sim *sim, unsigned offset)
{
	struct dio48s *const board = sim_chips(sim);
	const uint8_t status = board->cos_status;

	if (offset < 8)
		return offset % 4 == 3 ? 0xff
				       : sim_loaded(sim, offset / 4 * 3 + offset % 4,
						    sim_8255_read(&board->group[offset / 4].ppi,
								  offset % 4));
	if (offset >= 0x10 && offset <= 0x13 && jumpers_of(sim)->counters)
		return sim_timer_read(sim, offset - 0x10);
	switch (offset) {
	case 0x0a:
		return sim_floating(sim, board->tristate, 0xfc);
	case 0x0b:
		return sim_floating(sim, board->cos_disable, 0xc0);
	case 0x0c:
	case 0x0d:
		return sim_floating(sim, board->group[offset - 0x0c].enabled, 0xe4);
	case 0x18:
		board->cos_status = 0;
		sim->touched |= status != 0;
		return status;
	default:
		return offset == 0x0f ? status : 0xff;
	}
}

static void write_group(struct group *group, unsigned address, uint8_t value)
{
	sim_8255_write(&group->ppi, address, value);
	if (address != 3)
		return;
	/* Even a bit set/reset command changes the buffers' direction. */
	group->steering = value;
	if (value & 0x80)
		group->enabled = 0;
}

static void dio48s_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct dio48s *const board = sim_chips(sim);

	if (offset < 8)
		write_group(&board->group[offset / 4], offset % 4, value);
	else if (offset == 8 || offset == 9)
		board->group[offset - 8].enabled = value & 0x80 ? 0 : ALL_BUFFERS;
	else if (offset == 0x0a)
		board->tristate = value & 3;
	else if (offset == 0x0b)
		board->cos_disable = value & 0x3f;
	else if ((offset == 0x0c || offset == 0x0d) && sim_has(sim, QUIRK_OPEN_BUFFERS))
		board->group[offset - 0x0c].enabled |= value & ALL_BUFFERS;
	else if (offset == 0x0c || offset == 0x0d)
		board->group[offset - 0x0c].enabled = value & ALL_BUFFERS;
	else if (offset == 0x0f)
		board->cos_status = 0;
	else if (offset >= 0x10 && offset <= 0x13 && jumpers_of(sim)->counters)
		sim_8254_write(&sim->state.timer, offset - 0x10, value);
}

static void dio48s_outputs(struct sim *sim, struct sim_drive *drive)
{
	const struct dio48s *const board = sim_chips(sim);

	for (unsigned i = 0; i < 2; i++) {
		const struct group *const group = &board->group[i];
		const struct sim_drive chip = sim_8255_outputs(&group->ppi);

		drive->mask |=
			(uint64_t)(sim_8255_output_pins(group->steering) & connected_pins(sim, i))
			<< 24 * i;
		drive->levels |= ((chip.levels | ~chip.mask) & 0xffffff) << 24 * i;
	}
}

/* The status bits of the ports whose change interrupt is on. */
static unsigned enabled_status(const struct dio48s *board)
{
	unsigned bits = 0;

	for (unsigned bit = 0; bit < 8; bit++)
		if (!(board->cos_disable & BIT(bit / 4 * 3 + MIN(bit % 4, 2))))
			bits |= BIT(bit);
	return bits;
}

static void sense_group(struct sim *sim, unsigned index)
{
	static const uint32_t status_pins[] = { 0x0000ff, 0x00ff00, 0x0f0000, 0xf00000 };
	struct dio48s *const board = sim_chips(sim);
	struct sim_8255 *const ppi = &board->group[index].ppi;
	const uint32_t before = (uint32_t)(ppi->pins[0] | ppi->pins[1] << 8 | ppi->pins[2] << 16);
	/* Behind a disabled buffer the chip's pins float high. */
	const uint32_t now =
		(uint32_t)(sim->bank->levels >> 24 * index) | ~connected_pins(sim, index);
	const uint32_t moved = (before ^ now) & ~sim_8255_output_pins(ppi->control);
	const unsigned latching = sim_has(sim, QUIRK_UNGATED_STATUS) ? 0xff : enabled_status(board);

	sim_8255_sense(ppi, now);
	for (unsigned i = 0; i < 4; i++)
		if ((moved & status_pins[i]) && (latching & BIT(4 * index + i)))
			board->cos_status |= (uint8_t)BIT(4 * index + i);
}

static void dio48s_sense(struct sim *sim, const uint64_t *changed)
{
	const struct dio48s *const board = sim_chips(sim);
	const unsigned heard = sim_has(sim, QUIRK_UNGATED_STATUS) ? enabled_status(board) : 0xff;

	(void)changed;
	sense_group(sim, 0);
	sense_group(sim, 1);
	sim_irq_level(sim, 0, board->cos_status & heard);
}

static bool dio48s_listening(struct sim *sim, unsigned *counters)
{
	*counters = 0;
	return ((struct dio48s *)sim_chips(sim))->cos_disable != 0x3f;
}

static struct sim_route dio48s_route(struct sim *sim, unsigned counter)
{
	(void)sim;
	return (struct sim_route){ .clock = counter == 1 ? CLOCK_INTERNAL : CLOCK_EXTERNAL,
				   .hz = 1000000,
				   .from = 0,
				   .gate = (int)(SIM_GATE + counter) };
}

const struct sim_board sim_dio48s = {
	.size = sizeof(struct dio48s),
	.reset = dio48s_reset,
	.read = dio48s_read,
	.write = dio48s_write,
	.outputs = dio48s_outputs,
	.sense = dio48s_sense,
	.route = dio48s_route,
	.listening = dio48s_listening,
};
