// SPDX-License-Identifier: MIT
#include "boardfs/daemon/instance_slot_trial.h"

#include "boardfs/board/saved.h"
#include "boardfs/daemon/instance.h"
#include "boardfs/files/layout_files_access.h"
#include "boardfs/files/startup.h"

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
