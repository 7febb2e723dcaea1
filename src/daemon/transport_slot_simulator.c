// SPDX-License-Identifier: MIT
#include "boardfs/daemon/transport_slot_simulator.h"

#include <errno.h>

#include "boardfs/sim/dma.h"
#include "boardfs/sim/sim.h"
#include "boardfs/sim/start.h"

int simulator_open(struct slot *slot, const struct slot_home *home)
{
	struct board *const board = &slot->board;
	const struct board_settings *const settings = board->settings;
	struct store_identity id;

	store_identify(&id, settings->model.name, settings->base, STORE_SIMULATOR);
	return sim_open(&slot->sim, settings, &board->clock, home->sim_path, &id, home->cold,
			&board->error);
}

int simulator_open_registers(struct slot *slot, const struct slot_home *home)
{
	const int rc = simulator_open(slot, home);

	slot->board.bus.ops = &sim_bus;
	slot->board.bus.context = slot->sim;
	return rc;
}

/* Interrupts on one IRQ share the line of the first of them. */
static void sim_edges(void *context, unsigned index)
{
	struct slot *const slot = context;
	const int *const irq = slot->board.settings->jumpers->irq;
	unsigned first = 0;

	while (irq[first] != irq[index])
		first++;
	sim_irq_raise(&slot->sim_irq[first]);
}

static void sim_stepped(void *context)
{
	irq_settle(&((struct slot *)context)->board);
}

int simulator_open_irq(struct slot *slot, struct irq_lines *lines, unsigned index,
		       struct irq_line **line)
{
	struct board *const board = &slot->board;
	const int number = board->settings->jumpers->irq[index];
	struct sim_irq *const irq = &slot->sim_irq[index];

	(void)lines;
	sim_listen(slot->sim, (struct sim_listener){ .edges = sim_edges,
						     .stepped = sim_stepped,
						     .context = slot });
	*line = irq_line_find(&slot->own_lines, number);
	if (*line)
		return 0;
	if (sim_irq_open(irq, &slot->sim->state.irq_count[number], board->clock.loop,
			 &board->error))
		return -EMFILE;
	return irq_line_add(&slot->own_lines, number, &irq->input, board->clock.loop, line,
			    &board->error);
}

int simulator_open_dma(struct slot *slot)
{
	struct board *const board = &slot->board;

	return sim_dma_open(&board->dma, slot->sim, board->model->dma, &board->error);
}
