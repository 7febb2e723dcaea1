// SPDX-License-Identifier: MIT
#include "boardfs/daemon/worker_commit_daemon_unit_start.h"

#include <syslog.h>

#include "boardfs/board/board.h"
#include "boardfs/board/rules.h"
#include "boardfs/board/start.h"
#include "boardfs/files/poll.h"
#include "boardfs/files/startup.h"
#include "boardfs/persist/shm_base_lasting.h"
#include "boardfs/util/fd.h"

#define FIRST_DELAY   (20 * MSEC)
#define LONGEST_DELAY (800 * MSEC)

static void mark(const char *name)
{
	int fd = lasting_open(name, 0);

	close_fd(&fd);
}

static void report_absence(struct unit *unit)
{
	struct board *const board = &unit->slot->board;
	const bool known = kept_has(unit->names.absent);
	struct text lines = { 0 };

	mark(unit->names.absent);
	if (!unit->was_running)
		mark(unit->names.unstarted);
	if (known)
		return;
	board_event(board, "source=board state=missing");
	event_log_keep_confirmed(&board->events);
	log_line(board->log, LOG_ERR, "%s: the board's state is now: missing; %s",
		 unit->settings->name, unit->error.text);
	list_guarded_lines(unit->settings, &lines);
	if (lines.length || unit->was_running)
		log_line(board->log, LOG_ERR,
			 "%s: until it is back, no pulse ends and no watchdog runs on it%s%s",
			 unit->settings->name,
			 lines.length ? ", and these outputs are unguarded:" : "",
			 text_string(&lines));
	text_free(&lines);
}

static void report_return(struct unit *unit)
{
	struct board *const board = &unit->slot->board;

	if (!kept_has(unit->names.absent))
		return;
	kept_forget(unit->names.unstarted);
	kept_forget(unit->names.absent);
	if (board->state->health == HEALTH_OK)
		board_set_health(board, HEALTH_OK);
}

/* Whatever fails, the board runs afterwards, since its outputs may depend on that. */
static void start_board(struct unit *unit, struct diag *diag)
{
	const struct brief *const brief = unit->shop->brief;
	struct board *const board = &unit->slot->board;
	const bool unchanged = board->resumed && !brief->previous && !brief->first;

	unit->started = true;
	if (unchanged ||
	    (board->adopted && !unit->rehearsed && !tree_rehearse(&unit->slot->tree, diag)))
		board_resume(board);
	else
		tree_start(&unit->slot->tree, diag);
	board_run_after_failure(board);
	report_return(unit);
}

static void take_up(struct unit *unit)
{
	struct board *const board = &unit->slot->board;
	struct diag diag = { 0 };

	if (board_probe(board))
		return;
	board->absent = false;
	start_board(unit, &diag);
	if (diag.errors)
		log_line(board->log, LOG_ERR, "%s: its start-up settings were not applied: %s",
			 unit->settings->name, board->error.text);
	waiting_review(board);
	board_announce(board);
}

/* A new worker ends every capture. Only an output that may be due is worth that. */
static bool may_replace_worker(const struct unit *unit)
{
	const struct board *const board = &unit->slot->board;

	if (board->absent ? unit->was_running
			  : parts_any(&board->state->pending) || board->clock.promised != NEVER)
		return true;
	for_each_unit(other, unit->shop)
		if (other != unit && other->slot && other->slot->board.capture)
			return false;
	return true;
}

static void retry(void *context)
{
	struct unit *const unit = context;
	struct unit_retry *const retry = &unit->retry;

	/* This worker may have given up the privileges that opening a device needs. */
	if (slot_must_reopen(unit->slot)) {
		if (may_replace_worker(unit))
			workshop_tell_keeper(
				unit->shop,
				(struct message){ .kind = NEWS_RETRY, .value = unit->mount->id });
	} else if (unit->slot->board.absent) {
		take_up(unit);
	}
	retry->delay = MIN(2 * retry->delay, LONGEST_DELAY);
	if (board_health(&unit->slot->board) != HEALTH_OK)
		timer_start(&retry->clock, &retry->timer, clock_now(&retry->clock) + retry->delay);
}

static void plan_retry(void *context)
{
	struct unit *const unit = context;
	struct unit_retry *const own = &unit->retry;
	struct error err;

	if (!own->clock.loop) {
		timer_init(&own->timer, retry, unit);
		if (clock_open(&own->clock, unit_loop(unit), &err))
			log_line(unit->slot->board.log, LOG_ERR,
				 "%s: it will not be tried again before a reload: %s",
				 unit->settings->name, err.text);
	}
	own->delay = FIRST_DELAY;
	if (!own->timer.pending)
		timer_start(&own->clock, &own->timer, clock_now(&own->clock) + own->delay);
}

void unit_start(struct unit *unit)
{
	/* Its own count, since other boards may start while this one waits for its bus. */
	struct diag diag = { .file = unit->shop->diag.file, .fd = unit->shop->diag.fd };
	struct board *board;

	if (!unit->slot)
		return;
	board = &unit->slot->board;
	if (board->absent)
		report_absence(unit);
	else
		start_board(unit, &diag);
	unit->shop->diag.errors += diag.errors;
	if (unit->slot->transport && unit->slot->transport->is_gone)
		board->lost = (struct work){ .run = plan_retry, .context = unit };
	if (board->absent || (board->lost.run && board->state->health != HEALTH_OK))
		plan_retry(unit);
}
