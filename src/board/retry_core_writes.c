// SPDX-License-Identifier: MIT
#include "boardfs/board/retry_core_writes.h"

#include "boardfs/board/board.h"
#include "boardfs/board/commit.h"
#include "boardfs/board/retry.h"
#include "boardfs/state/draft_decide_undo.h"

void board_begin_write(struct board *board)
{
	if (board->write.open)
		return;
	state_copy(board->write.before, board->state);
	board->write.open = true;
	board->write.failed = false;
}

void board_reopen_write(struct board *board)
{
	for (unsigned port = 0; port < board->model->ports; port++) {
		const uint8_t written = board->state->port[port].written;
		struct port_state *const before = &board->write.before->port[port];

		if (!written)
			continue;
		board_begin_write(board);
		before->level ^= written;
		before->pulsing &= (uint8_t)~written;
		before->unconfirmed |= written;
		before->written = 0;
	}
}

/* A call that stalls makes the board missing, and may succeed all the same. */
static bool has_arrived(struct board *board)
{
	if (board->write.failed)
		return false;
	if (board->state->health == HEALTH_MISSING && !board->held)
		return board_examine(board) == HEALTH_OK;
	return board->running ? !board_confirm(board) : board->state->health == HEALTH_OK;
}

static int undo(struct board *board, int rc)
{
	struct error why = board->error;
	struct draft draft;

	if (board->state->health != HEALTH_OK) {
		rc = board_check(board);
		why = board->error;
	}
	draft = board_draft(board);
	draft_undo(&draft, board->write.before);
	board_set_desired(board, &draft);
	/* Before any check, since the kernel's driver may have cached the level that failed. */
	if (board->state->health == HEALTH_MISSING && !board->state->pending.setups)
		board_resend(board);
	board_retry(board);
	board->error = why;
	return rc;
}

int board_end_write(struct board *board, int rc)
{
	if (!board->write.open)
		return rc;
	board->write.open = false;
	if (!has_arrived(board))
		return undo(board, rc);
	for (unsigned port = 0; port < board->model->ports; port++)
		board->state->port[port].written = 0;
	loop_defer(board->clock.loop, &board->save);
	return rc;
}
