// SPDX-License-Identifier: MIT
/* A board put together with its transport and its files; and trying one on a simulator. */
#include "internal.h"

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

/* A copy can be caught between two saves of a busy worker. */
#define COPY_TRIES 100

static void try_change(struct slot *slot, const char *state_path, struct diag *diag)
{
	const struct board_settings *const settings = slot->board.settings;
	struct store_identity id;
	unsigned tries = 0;

	store_identify(&id, settings->model.name, STORE_ANY_BASE,
		       settings->simulated ? STORE_SIMULATED_BOARD : STORE_REAL_BOARD);
	while (board_state_copy(&slot->board, state_path, &id))
		if (++tries == COPY_TRIES)
			return;
	tree_rehearse(&slot->tree, diag);
}

static void try_board(const struct config *config, const struct board_settings *declared,
		      const char *state_path, struct loop *loop, struct diag *diag)
{
	const struct slot_home home = { .loop = loop, .limits = config->limits };
	struct board_settings settings = *declared;
	struct slot slot;

	/* Only a real start can tell whether the board is fitted as the file says. */
	settings.sim = &(struct sim_options){ .board = declared->sim->board, .differential = -1 };
	if (slot_open(&slot, &settings, &home)) {
		diag_error(diag, settings.source_line, "[%s]: %s", settings.name,
			   slot.board.error.text);
	} else if (state_path) {
		try_change(&slot, state_path, diag);
	} else {
		tree_apply_access(&slot.tree, diag);
		tree_start(&slot.tree, diag);
	}
	slot_close(&slot);
}

void config_try(const struct config *config, struct diag *diag)
{
	struct error err;
	struct loop loop;

	if (loop_open(&loop, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return;
	}
	for (unsigned i = 0; i < config->count; i++)
		if (config->boards[i].entry)
			try_board(config, &config->boards[i], NULL, &loop, diag);
	loop_close(&loop);
}

void board_try_running(const struct config *config, const struct board_settings *board,
		       const char *state_path, struct diag *diag)
{
	struct error err;
	struct loop loop;

	if (loop_open(&loop, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return;
	}
	try_board(config, board, state_path, &loop, diag);
	loop_close(&loop);
}
