// SPDX-License-Identifier: MIT
/* Start-up writes are validated by making them, on a simulator that is then thrown away. */
#include "boardfs/config.h"

static void try_board(const struct config *config, const struct board_settings *declared,
		      struct loop *loop, struct diag *diag)
{
	struct board_settings as_declared = *declared;
	const struct board_settings *const settings = &as_declared;
	struct irq_lines irq_lines = { 0 };
	const struct board_home home = { .loop = loop, .irq_lines = &irq_lines };
	struct tree tree = { 0 };
	struct board board;

	/* Only a real start can tell whether the board is fitted as the file says. */
	as_declared.jumpers.sim_ain_range.full_scale = 0;
	as_declared.jumpers.sim_differential = -1;
	as_declared.jumpers.sim_quirks = 0;
	if (board_open(&board, settings, &home) || board_probe(&board) ||
	    tree_open(&tree, &board, config->limits)) {
		diag_error(diag, settings->source_line, "[%s]: %s", settings->name,
			   board.error.text);
	} else {
		tree_apply_access(&tree, diag);
		tree_start(&tree, diag);
	}
	tree_close(&tree);
	board_close(&board);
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
