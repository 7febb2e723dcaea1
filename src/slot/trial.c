// SPDX-License-Identifier: MIT
#include "boardfs/slot/trial.h"

#include "boardfs/files/access.h"
#include "boardfs/files/startup.h"
#include "boardfs/slot/slot.h"

static void try_board(const struct config *config, const struct board_settings *declared,
		      struct loop *loop, struct diag *diag)
{
	const struct slot_home home = { .loop = loop, .limits = config->limits };
	struct board_settings settings = *declared;
	struct slot slot;

	/* Only a real start can tell whether the board is fitted as the file says. */
	settings.sim = &(struct sim_options){ declared->sim->board, .differential = -1 };
	if (slot_open(&slot, &settings, &home)) {
		diag_error(diag, settings.source_line, "[%s]: %s", settings.name,
			   slot.board.error.text);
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
			try_board(config, &config->boards[i], &loop, diag);
	loop_close(&loop);
}
