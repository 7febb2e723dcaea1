// SPDX-License-Identifier: MIT
/* The second half of a worker's start: taking over the boards, and starting them. */
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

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

/* Follows unit_commit(). Faults go to the workshop's diag. */
static void unit_start(struct unit *unit)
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

#define LEAVE_PATIENCE_MS 1000

/* This worker gives the order, so that the keeper's death cannot leave two workers or none. */
static void end_predecessor(int socket)
{
	if (socket < 0)
		return;
	packet_send(socket, &(struct message){ .kind = ORDER_LEAVE }, sizeof(struct message), -1);
	poll(&(struct pollfd){ .fd = socket }, 1, LEAVE_PATIENCE_MS);
	close(socket);
}

static bool take_locks(struct workshop *shop)
{
	const int ports = shop->brief->mounts->port_lock;

	for_each_unit(unit, shop) {
		if (!unit->settings || !unit->mount)
			continue;
		if (unit->mount->orphan)
			lock_evict_orphan(unit->mount->lock, ports, unit->settings);
		if (lock_for_worker(unit->mount->lock, ports, unit->settings, &unit->error))
			return unit_fail(unit);
	}
	return true;
}

/* Adopts the board as @unit's settings describe it, and releases the lines that @next lacks. */
static bool release_lines(struct unit *unit, const struct board_settings *next)
{
	struct board *board;

	unit_open(unit);
	if (!unit->slot || !unit_commit(unit) || unit->slot->board.absent) {
		/* After a shortage the next worker tries again. */
		if (unit->errnum == ENOMEM || unit->errnum == EMFILE || unit->errnum == ENFILE)
			unit_give_up(unit);
		else if (release_is_needed(unit->settings, next))
			diag_note(
				&unit->shop->diag,
				"[%s]: the outputs of moved or removed lines stay as they are: %s",
				unit->settings->name, unit->error.text);
		return false;
	}
	board = &unit->slot->board;
	if (!board->adopted || (!board_hold(board) && board_begin(board)))
		return false;
	board_release(board, next, &unit->shop->diag);
	return true;
}

static void dismiss(struct unit *unit)
{
	static const struct board_settings no_lines;

	if (unit->was_running && release_lines(unit, &no_lines))
		board_dismiss(&unit->slot->board);
	if (unit->shop->unable)
		return;
	log_line(&unit->shop->brief->logger->log, LOG_NOTICE, "%s: removed from %s%s",
		 unit->settings->name, unit->settings->mount,
		 unit->settings->safe_on_exit ? "; a reload does not apply on_exit" : "");
	unit_close_slot(unit);
	unit_forget(unit);
	unit_close(unit);
}

/* Only the old settings know the pins of those lines, so the board is opened with them first. */
static void release_abandoned_lines(struct unit *unit)
{
	const struct board_settings *const next = unit->settings;
	const struct board_settings *const old =
		unit->was_running ? plan_same_board(unit->shop->brief->previous, next) : NULL;

	if (!old || !release_is_needed(old, next))
		return;
	unit_close_slot(unit);
	unit->settings = old;
	release_lines(unit, next);
	unit_close_slot(unit);
	unit->settings = next;
	unit->postponed = true;
}

static bool leave_previous_plan(struct workshop *shop)
{
	for_each_unit(unit, shop) {
		if (unit->settings && !unit->mount)
			dismiss(unit);
		else if (unit->settings && !shop->brief->released)
			release_abandoned_lines(unit);
		if (shop->unable)
			return false;
	}
	workshop_tell_keeper(shop, (struct message){ .kind = NEWS_RELEASED });
	return true;
}

static void commit_unit(struct unit *unit)
{
	const struct brief *const brief = unit->shop->brief;
	/* Any other absence was accepted when the board was prepared. */
	const bool expected = unit->postponed || (unit->slot && !unit->slot->board.absent);

	if (unit->postponed)
		unit_open(unit);
	if (!unit_commit(unit))
		unit_give_up(unit);
	else if (expected && unit->slot->board.absent && (brief->previous || brief->first) &&
		 !unit->settings->optional && !kept_has(unit->names.absent))
		unit_fail(unit);
}

static int start_threads(struct workshop *shop, struct error *err)
{
	const struct config *const config = &shop->brief->plan->config;
	int rc = config->user ? process_drop_privileges(config, err) : 0;

	/* A worker that is stopped when its keeper dies has nobody to replace it. */
	prctl(PR_SET_PDEATHSIG, SIGCONT);
	shop->standing.priority = priority_take(config->priority);
	/* Only now: threads inherit the right to the ports, and the lack of any other. */
	for_each_unit(unit, shop)
		if (!rc && unit->io && unit->settings)
			rc = io_thread_start(unit->io, shop->standing.priority, err);
	return rc;
}

/* A first mount stops at its first fault, unless it is now the only guard of a running board. */
static bool is_all_or_nothing(const struct workshop *shop)
{
	for_each_unit(unit, shop)
		if (unit->postponed)
			return false;
	return shop->brief->purpose == PURPOSE_MOUNT;
}

static void start_and_serve(struct unit *unit)
{
	unit_start(unit);
	unit_open_mount(unit);
	unit_serve(unit);
}

static void start_in_turn(struct workshop *shop)
{
	units_do(shop, unit_open_mount);
	/* Boards that can sleep come last, since deadlines may have passed on the others. */
	for (unsigned slow = 0; slow < 2; slow++)
		for_each_unit(unit, shop)
			if (!unit->io == !slow && !shop->diag.errors)
				unit_do(unit, unit_start);
	shop->unable |= shop->diag.errors > 0;
	units_do(shop, unit_serve);
}

bool take_over(struct workshop *shop)
{
	struct error err;

	workshop_tell_keeper(shop, (struct message){ .kind = NEWS_COMMITTED });
	end_predecessor(shop->brief->predecessor);
	kept_commit();
	if ((shop->brief->previous && !leave_previous_plan(shop)) || !take_locks(shop))
		return false;
	for_each_unit(unit, shop)
		if (unit->settings)
			commit_unit(unit);
	if (start_threads(shop, &err)) {
		diag_error(&shop->diag, 0, "%s", err.text);
		shop->unable = true;
	}
	/* Even a worker that cannot serve meets the deadlines that have passed. */
	if (is_all_or_nothing(shop))
		start_in_turn(shop);
	else
		units_do(shop, start_and_serve);
	return !shop->unable;
}
