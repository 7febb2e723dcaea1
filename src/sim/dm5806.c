// SPDX-License-Identifier: MIT
/* The simulated RTD DM5806 and DM6806. */
#include "boardfs/drivers/boards.h"
#include "internal.h"

struct dm5806 {
	struct sim_8255 ppi;
	uint8_t irq_enable;
	uint8_t irq;
	uint8_t command; /* 1 + the last bit set/reset command; 0 after a mode word */
};

static const struct dm5806_jumpers *jumpers_of(const struct sim *sim)
{
	return (const void *)sim->jumpers;
}

static void dm5806_reset(struct sim *sim)
{
	sim_8255_reset(&((struct dm5806 *)sim_chips(sim))->ppi);
}

/* Unless they are bypassed, port C's buffers point one way for each half, whatever the mode. */
static uint32_t outward_lines(struct sim *sim)
{
	const struct dm5806 *const board = sim_chips(sim);
	const uint32_t lines = jumpers_of(sim)->buffer_bypass
				       ? (uint32_t)sim_8255_outputs(&board->ppi).mask
				       : sim_8255_output_pins(board->ppi.control);

	if (!board->command || !sim_has(sim, QUIRK_TURNING_BUFFERS))
		return lines;
	return (lines & 0xff0000) | (sim_8255_output_pins((uint8_t)(board->command - 1)) & 0xffff);
}

static uint8_t read_port(struct sim *sim, unsigned port)
{
	struct dm5806 *const board = sim_chips(sim);
	const uint8_t value = sim_loaded(sim, port, sim_8255_read(&board->ppi, port));
	const bool buffered = port < 2 || !jumpers_of(sim)->buffer_bypass;

	if (buffered && sim_has(sim, QUIRK_NO_READBACK))
		return (uint8_t)(value | outward_lines(sim) >> 8 * port);
	return value;
}

static uint8_t dm5806_read(struct sim *sim, unsigned offset)
{
	struct dm5806 *const board = sim_chips(sim);

	if (offset < 3) {
		sim->touched |= offset < 2 && board->ppi.input_full[offset];
		return read_port(sim, offset);
	}
	if (offset == 3 && sim_has(sim, QUIRK_READABLE_CONTROL))
		return sim_8255_read(&board->ppi, 3);
	/* Only bit 0 is driven; the rest of the bus floats high. */
	if (offset == 5)
		return 0xfe | board->irq;
	return offset >= 8 && offset < 12 ? sim_timer_read(sim, offset - 8) : 0xff;
}

static void dm5806_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct dm5806 *const board = sim_chips(sim);

	if (offset == 3)
		board->command = value & 0x80 ? 0 : (uint8_t)(value + 1);
	if (offset < 4)
		sim_8255_write(&board->ppi, offset, value);
	else if (offset == 4)
		board->irq_enable = value & 1;
	else if (offset == 5)
		board->irq = 0;
	else if (offset >= 8 && offset < 12)
		sim_8254_write(&sim->state.timer, offset - 8, value);
}

/* A buffer that points outward from an input of the chip sees an open line, which is high. */
static void dm5806_outputs(struct sim *sim, struct sim_drive *drive)
{
	const struct dm5806 *const board = sim_chips(sim);

	*drive = sim_8255_outputs(&board->ppi);
	drive->levels |= ~drive->mask & 0xffff;
	drive->mask = outward_lines(sim);
}

static void latch(struct sim *sim, bool edge)
{
	struct dm5806 *const board = sim_chips(sim);

	board->irq |= edge && (board->irq_enable || sim_has(sim, QUIRK_UNGATED_STATUS));
	sim_irq_level(sim, 0,
		      board->irq && (board->irq_enable || !sim_has(sim, QUIRK_UNGATED_STATUS)));
}

static void dm5806_sense(struct sim *sim, const uint64_t *changed)
{
	const uint64_t active = *changed & (sim_has(sim, QUIRK_OTHER_EDGE) ? ~sim->bank->levels
									   : sim->bank->levels);
	const int source = jumpers_of(sim)->irq_source;

	sim_8255_sense(&((struct dm5806 *)sim_chips(sim))->ppi, sim->bank->levels);
	latch(sim, (source == SELECT_PC0 && (active & BIT64(16))) ||
			   (source == SELECT_PC3 && (active & BIT64(19))) ||
			   (source == SOURCE_EXT && (active & BIT64(SIM_EXT))));
}

static unsigned selected_counters(const struct sim *sim)
{
	const int source = jumpers_of(sim)->irq_source;

	return source >= SOURCE_COUNTER && source < SOURCE_EXT ? BIT(source - SOURCE_COUNTER) : 0;
}

static void dm5806_edges(struct sim *sim, const struct sim_edges *edges)
{
	const uint64_t *const active = sim_has(sim, QUIRK_OTHER_EDGE) ? edges->fell : edges->rose;

	for (unsigned i = 0; i < COUNTERS; i++)
		latch(sim, (selected_counters(sim) & BIT(i)) && active[i]);
}

static bool dm5806_listening(struct sim *sim, unsigned *counters)
{
	*counters = selected_counters(sim);
	return ((struct dm5806 *)sim_chips(sim))->irq_enable;
}

static struct sim_route dm5806_route(struct sim *sim, unsigned counter)
{
	return sim_jumpered_route(sim, counter, 8000000);
}

const struct sim_board sim_dm5806 = {
	.size = sizeof(struct dm5806),
	.reset = dm5806_reset,
	.read = dm5806_read,
	.write = dm5806_write,
	.outputs = dm5806_outputs,
	.sense = dm5806_sense,
	.route = dm5806_route,
	.edges = dm5806_edges,
	.listening = dm5806_listening,
};
