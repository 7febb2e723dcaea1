// SPDX-License-Identifier: MIT
#include "boardfs/board/health.h"

#include <syslog.h>

const struct choice health_names[] = {
	{ "ok", HEALTH_OK }, { "missing", HEALTH_MISSING }, { "reset", HEALTH_RESET }, { NULL, 0 }
};

enum health board_examine(struct board *board)
{
	enum health health;

	if (!board->settings->probe)
		return HEALTH_OK;
	board->bus.checking = true;
	health = board->driver->check(&board->device);
	board->bus.checking = false;
	return health;
}

static void change_health(struct board *board, enum health health)
{
	const char *const name = choice_name(health_names, (int)health);

	board->state->health = (uint8_t)health;
	/* Outputs that cannot turn have dropped to 0, and a write to one must not raise the rest.
	 */
	for (unsigned port = 0; port < board->model->ports && health == HEALTH_RESET; port++)
		if (board->model->port[port].grain == GRAIN_FIXED_OUT)
			board->state->port[port].level = 0;
	board_event(board, "source=board state=%s", name);
	log_line(board->log, health ? LOG_ERR : LOG_NOTICE, "%s: the board's state is now: %s",
		 board->settings->name, name);
	if (health == HEALTH_OK)
		loop_defer(board->clock.loop, &board->returned);
	else if (board->settings->line_rule_count)
		board_queue_cutoff(board);
}

int board_check(struct board *board)
{
	board->checked_at = board->bus.accesses;
	/* After a reset only the user may decide that outputs go on again. */
	if (board->state->health != HEALTH_RESET) {
		const enum health health = board_examine(board);

		if (health != board->state->health)
			change_health(board, health);
	}
	if (board->state->health != HEALTH_OK)
		board->bus.failed = false;
	if (board->state->health == HEALTH_MISSING)
		return error_set(&board->error, EIO,
				 "the board at %s does not answer; check its power and seating",
				 board->settings->place);
	if (board->state->health == HEALTH_RESET)
		return error_set(
			&board->error, EIO,
			"the board was reset and has dropped its outputs; write restart to health to apply the start-up settings again");
	if (board->bus.failed) {
		board->bus.failed = false;
		return error_set(&board->error, EIO, "an access to the ports at %s failed",
				 board->settings->place);
	}
	return 0;
}

int board_confirm(struct board *board)
{
	return board->checked_at == board->bus.accesses && board->state->health == HEALTH_OK &&
			       !board->bus.failed
		       ? 0
		       : board_check(board);
}
