// SPDX-License-Identifier: MIT
#include "boardfs/slot/slot.h"

#include <syslog.h>

#include "boardfs/bus/gpio.h"
#include "boardfs/core/life.h"
#include "boardfs/files/layout.h"
#include "boardfs/sim/life.h"
#include "boardfs/sim/sim.h"
#include "boardfs/sim/sim_dma.h"
#include "boardfs/slot/buses.h"

void slot_explain_ports(const struct board_settings *settings, struct error *err)
{
	struct board board = { .settings = settings,
			       .bus = { .base = settings->base, .size = settings->model.size } };

	if (bus_attach(&board))
		*err = board.error;
	if (board.bus.ops)
		board.bus.ops->close(&board.bus);
}

static int open_simulator(struct slot *slot, const struct slot_home *home)
{
	struct board *const board = &slot->board;
	const struct board_settings *const settings = board->settings;
	struct store_identity id;
	int rc;

	store_identify(&id, settings->model.name, settings->base, STORE_SIMULATOR);
	rc = sim_open(&slot->sim, settings, &board->clock, home->sim_path, &id, home->cold,
		      &board->error);
	return rc ? rc : bus_attach_simulator(board, slot->sim);
}

static int open_sim_line(struct slot *slot, unsigned index, struct irq_line **line)
{
	struct board *const board = &slot->board;
	const int number = board->settings->jumpers->irq[index];
	struct sim_irq *const irq = &slot->sim_irq[index];

	*line = irq_line_find(&slot->own_lines, number);
	if (*line)
		return 0;
	if (sim_irq_open(irq, &slot->sim->state.irq_count[number], board->clock.loop,
			 &board->error))
		return -EMFILE;
	return irq_line_add(&slot->own_lines, number, &irq->input, board->clock.loop, line,
			    &board->error);
}

static int open_chip_line(struct slot *slot, struct irq_line **line)
{
	struct board *const board = &slot->board;
	const struct gpio_chip *const chip = board->bus.context;

	if (!chip->interrupt)
		return 0;
	return irq_line_add(&slot->own_lines, IRQ_UNNUMBERED, chip->interrupt, board->clock.loop,
			    line, &board->error);
}

/* An interrupt without a descriptor is polled, and the log says so. */
static int open_host_line(struct board *board, struct irq_lines *lines, int number,
			  struct irq_line **line)
{
	struct irq_input *input;
	int rc;

	*line = irq_line_find(lines, number);
	if (*line)
		return 0;
	rc = irq_input_open(number, &input, &board->error);
	if (!rc)
		return irq_line_add(lines, number, input, board->clock.loop, line, &board->error);
	/* Even polled, this board would pull the line, and the other process would not know. */
	if (rc == -EBUSY)
		return rc;
	board_log(board, LOG_WARNING, "%s; polling instead", board->error.text);
	return 0;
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

static int open_line(struct slot *slot, struct irq_lines *lines, unsigned index,
		     struct irq_line **line)
{
	const int number = slot->board.settings->jumpers->irq[index];

	if (number == IRQ_NONE)
		return 0;
	if (slot->sim)
		return open_sim_line(slot, index, line);
	if (slot->board.settings->bus == BUS_GPIO)
		return open_chip_line(slot, line);
	return open_host_line(&slot->board, lines, irq_on_host(number), line);
}

static int connect_interrupts(struct slot *slot, struct irq_lines *lines)
{
	struct board *const board = &slot->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && !rc; i++) {
		struct irq_line *line = NULL;

		rc = open_line(slot, lines, i, &line);
		irq_connect(board, i, line);
	}
	if (slot->sim && board->state->wired)
		sim_listen(slot->sim, (struct sim_listener){ sim_edges, sim_stepped, slot });
	return rc;
}

/* Without its channel a board still captures, by polling, and the log says so. */
static int connect_dma(struct slot *slot)
{
	struct board *const board = &slot->board;

	if (slot->sim)
		return sim_dma_open(&board->dma, slot->sim, board->model->dma, &board->error);
	if (dma_open(&board->dma, board->model->dma, &board->dma_error))
		board_log(board, LOG_WARNING, "%s; polling instead", board->dma_error.text);
	return 0;
}

int slot_open(struct slot *slot, const struct board_settings *settings,
	      const struct slot_home *home)
{
	const bool real = settings->bus != BUS_SIM && home->state_path;
	struct board *const board = &slot->board;
	struct store_identity id;
	int rc;

	*slot = (struct slot){ 0 };
	rc = board_init(board, settings, home->loop, home->log);
	if (!rc)
		rc = real ? bus_attach(board) : open_simulator(slot, home);
	if (rc)
		return rc;
	store_identify(&id, settings->model.name, real ? bus_identity(board) : settings->base,
		       real ? STORE_REAL_BOARD : STORE_SIMULATED_BOARD);
	rc = board_load(board, home->state_path, &id, home->cold, home->kept_name);
	if (!rc)
		rc = connect_interrupts(slot, home->irq_lines);
	if (!rc && board->model->dma)
		rc = connect_dma(slot);
	if (!rc)
		rc = board_probe(board);
	return rc ? rc : tree_open(&slot->tree, board, slot->sim, home->limits);
}

void slot_close(struct slot *slot)
{
	loop_flush(slot->board.clock.loop);
	tree_close(&slot->tree);
	if (slot->board.dma.ops)
		slot->board.dma.ops->close(&slot->board.dma);
	if (slot->sim)
		sim_close(slot->sim);
	board_close(&slot->board);
}
