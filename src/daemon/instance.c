// SPDX-License-Identifier: MIT
#include "boardfs/daemon/instance.h"

#include "boardfs/board/start.h"
#include "boardfs/daemon/transport.h"
#include "boardfs/daemon/transport_slot_simulator.h"
#include "boardfs/files/layout.h"
#include "boardfs/sim/sim.h"
#include "boardfs/sim/start.h"

static int connect_interrupts(struct slot *slot, struct irq_lines *lines)
{
	struct board *const board = &slot->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && !rc; i++) {
		struct irq_line *line = NULL;

		if (board->settings->jumpers->irq[i] != IRQ_NONE)
			rc = slot->transport->open_irq(slot, lines, i, &line);
		irq_connect(board, i, line);
	}
	return rc;
}

int slot_connect(struct slot *slot, const struct board_settings *settings,
		 const struct slot_home *home)
{
	int rc;

	*slot = (struct slot){ .transport = transport_of(settings, !home->state_path) };
	rc = board_init(&slot->board, settings, home->loop, home->log);
	slot->board.bus.repeats = slot->transport->repeats;
	return rc ? rc : slot->transport->open(slot, home);
}

int slot_load(struct slot *slot, const struct slot_home *home)
{
	struct board *const board = &slot->board;
	struct store_identity id;
	int rc;

	store_identify(&id, board->model->name, slot->transport->identify(board),
		       slot->sim ? STORE_SIMULATED_BOARD : STORE_REAL_BOARD);
	rc = board_load(board, home->state_path, &id, home->cold, home->was_running);
	/* Until they are connected, a rehearsal takes the interrupts to be as declared. */
	for (unsigned i = 0; i < board->model->irqs; i++)
		board->state->wired |= board->settings->jumpers->irq[i] != IRQ_NONE ? BIT(i) : 0;
	return rc ? rc : tree_open(&slot->tree, board, slot->sim, home->limits);
}

int slot_check_interrupts(struct slot *slot)
{
	struct board *const board = &slot->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && slot->transport->check_irq && !rc; i++)
		if (board->settings->jumpers->irq[i] != IRQ_NONE)
			rc = slot->transport->check_irq(board, i);
	return rc;
}

bool slot_must_reopen(const struct slot *slot)
{
	return !slot->transport ||
	       (slot->transport->is_gone && slot->transport->is_gone(&slot->board));
}

int slot_commit(struct slot *slot, const struct slot_home *home)
{
	struct board *const board = &slot->board;
	int rc = 0;

	board->state->wired = 0;
	if (slot->transport)
		rc = connect_interrupts(slot, home->irq_lines);
	if (!rc && slot->sim)
		rc = store_publish(&slot->sim->store, &board->error);
	if (!rc)
		rc = board_publish(board, home->kept_name);
	return rc || !slot->transport || !board->model->dma ? rc : slot->transport->open_dma(slot);
}

int slot_open(struct slot *slot, const struct board_settings *settings,
	      const struct slot_home *home)
{
	int rc = slot_connect(slot, settings, home);

	if (!rc)
		rc = slot_load(slot, home);
	if (!rc)
		rc = board_probe(&slot->board);
	return rc ? rc : slot_commit(slot, home);
}

/* A simulator is still served, so that sim/fault can bring its board back. */
int slot_open_absent(struct slot *slot, const struct board_settings *settings,
		     const struct slot_home *home)
{
	struct board *const board = &slot->board;
	struct slot_home in_memory = *home;
	int rc;

	*slot = (struct slot){ 0 };
	in_memory.sim_path = NULL;
	rc = board_init(board, settings, home->loop, home->log);
	board->absent = true;
	if (!rc && settings->simulated && simulator_open(slot, home))
		rc = simulator_open(slot, &in_memory);
	if (!rc)
		rc = board_load(board, NULL, &(struct store_identity){ 0 }, false, false);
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
