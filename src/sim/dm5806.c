// SPDX-License-Identifier: MIT
#include "boardfs/sim/dm5806.h"

#include "boardfs/boards/dm5806.h"
#include "boardfs/sim/signals.h"
#include "boardfs/sim/sim.h"

struct dm5806 {
	struct sim_8255 ppi;
	uint8_t irq_enable;
	uint8_t irq;
};

static const struct dm5806_jumpers *jumpers_of(const struct sim *sim)
{
	return (const void *)sim->jumpers;
}

static void dm5806_reset(struct sim *sim)
{
	sim_8255_reset(&((struct dm5806 *)sim_chips(sim))->ppi);
}

static uint8_t dm5806_read(struct sim *sim, unsigned offset)
{
	struct dm5806 *const board = sim_chips(sim);

	if (offset < 3) {
		sim->touched |= offset < 2 && board->ppi.input_full[offset];
		return sim_loaded(sim, offset, sim_8255_read(&board->ppi, offset));
	}
	/* Only bit 0 is driven; the rest of the bus floats high. */
	if (offset == 5)
		return 0xfe | board->irq;
	return offset >= 8 && offset < 12 ? sim_timer_read(sim, offset - 8) : 0xff;
}

static void dm5806_write(struct sim *sim, unsigned offset, uint8_t value)
{
	struct dm5806 *const board = sim_chips(sim);

	if (offset < 4)
		sim_8255_write(&board->ppi, offset, value);
	else if (offset == 4)
		board->irq_enable = value & 1;
	else if (offset == 5)
		board->irq = 0;
	else if (offset >= 8 && offset < 12)
		sim_8254_write(&sim->state.timer, offset - 8, value);
}

/* Unless they are bypassed, port C's buffers point one way for each half, whatever the mode. */
static void dm5806_outputs(struct sim *sim, struct sim_drive *drive)
{
	const struct dm5806 *const board = sim_chips(sim);

	*drive = sim_8255_outputs(&board->ppi);
	if (!jumpers_of(sim)->buffer_bypass)
		drive->mask = sim_8255_output_pins(board->ppi.control);
}

static void latch(struct sim *sim, bool edge)
{
	struct dm5806 *const board = sim_chips(sim);

	board->irq |= edge && board->irq_enable;
	sim_irq_level(sim, 0, board->irq);
}

static void dm5806_sense(struct sim *sim, const uint64_t *changed)
{
	const uint64_t rose = *changed & sim->bank->levels;
	const int source = jumpers_of(sim)->irq_source;

	sim_8255_sense(&((struct dm5806 *)sim_chips(sim))->ppi, sim->bank->levels);
	latch(sim, (source == SELECT_PC0 && (rose & BIT64(16))) ||
			   (source == SELECT_PC3 && (rose & BIT64(19))) ||
			   (source == SOURCE_EXT && (rose & BIT64(SIM_EXT))));
}

static unsigned selected_counters(const struct sim *sim)
{
	const int source = jumpers_of(sim)->irq_source;

	return source >= SOURCE_COUNTER && source < SOURCE_EXT ? BIT(source - SOURCE_COUNTER) : 0;
}

static void dm5806_edges(struct sim *sim, const struct sim_edges *edges)
{
	for (unsigned i = 0; i < COUNTERS; i++)
		latch(sim, (selected_counters(sim) & BIT(i)) && edges->rose[i]);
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
