// SPDX-License-Identifier: MIT
/* The timer for pulses, max_on and the watchdog. */
#include <syslog.h>

#include "internal.h"

#define UNCONFIRMED "the safe values were written, but could not be confirmed: "

static void end_pulses(struct board *board, int64_t time, bool step_blinks)
{
	struct draft draft = board_draft(board);

	draft.cause = "pulse";
	pulses_end(&draft, time);
	if (step_blinks)
		blinks_step(&draft);
	board_commit(board, &draft);
	/* A missing board has its own line in the log, and gets the level when it is back. */
	if (draft.hw.send.levels && board->state->health == HEALTH_RESET)
		board_log(board, LOG_WARNING,
			  "the end of a pulse was written, but could not be confirmed: %s",
			  board->error.text);
}

static int stop_counters(struct draft *draft, const void *cause)
{
	draft->cause = cause;
	counters_make_safe(draft);
	return 0;
}

/*
 * Returns whether the safe values were confirmed. The counters come second, since stopping them
 * first reports their last events.
 */
static bool make_safe(struct board *board, bool expired)
{
	struct draft draft = board_draft(board);

	draft.cause = expired ? "watchdog" : "exit";
	outputs_make_safe(&draft);
	analog_lines_make_safe(&draft);
	if (expired)
		trips_latch_stopped(&draft);
	board_commit(board, &draft);
	board_change(board, stop_counters, draft.cause);
	return !board_check(board);
}

static void expire(struct board *board)
{
	const bool confirmed = make_safe(board, true);

	/* Cleared together with the event, so that an interrupted expiry is repeated. */
	board->state->watchdog_due = 0;
	board_event(board, &(struct event){ .source = "watchdog", .unconfirmed = !confirmed });
	log_line(board->log, LOG_WARNING, "%s: the watchdog expired; %s%s", board->settings->name,
		 confirmed ? "outputs have their safe values" : UNCONFIRMED,
		 confirmed ? "" : board->error.text);
}

void deadlines_run(struct board *board)
{
	const int64_t now = clock_now(&board->clock);
	const int64_t due = board->state->watchdog_due;

	/* The result is ignored, but after a reset the other lines must be written differently. */
	board_check(board);
	read_required_inputs(board);
	rules_enforce(board);
	if (due && due <= now) {
		end_pulses(board, due, false);
		expire(board);
	}
	end_pulses(board, now, true);
	irq_service_pending(board);
}

static void end_early(struct board *board)
{
	/* This is its last chance, so a missing board is tried now. */
	board->bus.urgent = true;
	board_recheck(board);
	rules_stop(board);
	end_pulses(board, NEVER, false);
}

/* No timer will try again after this. */
static void retry_once_more(struct board *board)
{
	if (board->state->health == HEALTH_MISSING && board_recheck(board) &&
	    parts_any(&board->state->pending))
		log_line(board->log, LOG_ERR, "%s: some outputs are left unconfirmed: %s",
			 board->settings->name, board->error.text);
}

void deadlines_stop(struct board *board)
{
	end_early(board);
	if (board->settings->safe_on_exit && !make_safe(board, false))
		log_line(board->log, LOG_ERR, "%s: " UNCONFIRMED "%s", board->settings->name,
			 board->error.text);
	retry_once_more(board);
}

void deadlines_expire_all(struct board *board)
{
	end_early(board);
	if (board->state->watchdog_due)
		expire(board);
	retry_once_more(board);
}
