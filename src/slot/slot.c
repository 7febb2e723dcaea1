// SPDX-License-Identifier: MIT
#include "boardfs/slot/slot.h"

#include "boardfs/core/life.h"
#include "boardfs/files/layout.h"
#include "boardfs/sim/life.h"
#include "boardfs/slot/transport.h"

static int connect_interrupts(struct slot *slot, const struct transport *transport,
			      struct irq_lines *lines)
{
	struct board *const board = &slot->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && !rc; i++) {
		struct irq_line *line = NULL;

		if (board->settings->jumpers->irq[i] != IRQ_NONE)
			rc = transport->open_irq(slot, lines, i, &line);
		irq_connect(board, i, line);
	}
	return rc;
}

int slot_open(struct slot *slot, const struct board_settings *settings,
	      const struct slot_home *home)
{
	const struct transport *const transport = transport_of(settings, !home->state_path);
	struct board *const board = &slot->board;
	struct store_identity id;
	int rc;

	*slot = (struct slot){ 0 };
	rc = board_init(board, settings, home->loop, home->log);
	board->bus.repeats = transport->repeats;
	if (!rc)
		rc = transport->open(slot, home);
	if (rc)
		return rc;
	store_identify(&id, settings->model.name, transport->identify(board),
		       slot->sim ? STORE_SIMULATED_BOARD : STORE_REAL_BOARD);
	rc = board_load(board, home->state_path, &id, home->cold, home->kept_name);
	if (!rc)
		rc = connect_interrupts(slot, transport, home->irq_lines);
	if (!rc && board->model->dma)
		rc = transport->open_dma(slot);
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
