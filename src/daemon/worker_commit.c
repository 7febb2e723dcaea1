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
	int fd = shm_get(name, 0);

	close_fd(&fd);
}

static void report_absence(struct mounted_board *mb)
{
	struct board *const board = &mb->instance->board;
	const bool known = fdstore_has(mb->names.absent);
	struct text lines = { 0 };

	mark(mb->names.absent);
	if (!mb->was_running)
		mark(mb->names.unstarted);
	if (known)
		return;
	board_event(board, &(struct event){ .source = "board", .state = "missing" });
	event_log_keep_confirmed(&board->events);
	log_line(board->log, LOG_ERR, "%s: the board's state is now: missing; %s",
		 mb->settings->name, mb->error.text);
	list_guarded_lines(mb->settings, &lines);
	if (lines.length || mb->was_running)
		log_line(board->log, LOG_ERR,
			 "%s: until it is back, no pulse ends and no watchdog runs on it%s%s",
			 mb->settings->name,
			 lines.length ? ", and these outputs are unguarded:" : "",
			 text_string(&lines));
	text_free(&lines);
}

static void report_return(struct mounted_board *mb)
{
	struct board *const board = &mb->instance->board;

	if (!fdstore_has(mb->names.absent))
		return;
	fdstore_remove(mb->names.unstarted);
	fdstore_remove(mb->names.absent);
	if (board->state->health == HEALTH_OK)
		board_set_health(board, HEALTH_OK);
}

/* Whatever fails, the board runs afterwards, since its outputs may depend on that. */
static void start_board(struct mounted_board *mb, struct diag *diag)
{
	const struct worker_args *const args = mb->ctx->args;
	struct board *const board = &mb->instance->board;
	const bool unchanged = board->start == START_RESUMED && !args->previous && !args->first;
	/* A board that had failed earlier would have refused new start-up settings. */
	const bool was_ok = board->state->health == HEALTH_OK;

	mb->started = true;
	board->diag = diag;
	if (unchanged || (board->start != START_COLD && !mb->dry_run_done &&
			  !tree_dry_run(&mb->instance->tree, diag)))
		board_resume(board);
	else
		tree_start(&mb->instance->tree, diag);
	if (was_ok && board->phase == BOARD_WAITING && mb_has_new_startup(mb))
		diag_error(diag, mb->settings->source_line,
			   "[%s] has failed, so its new start-up settings were not applied",
			   mb->settings->name);
	board->diag = NULL;
	board_run_after_failure(board);
	report_return(mb);
}

static void take_up(struct mounted_board *mb)
{
	struct board *const board = &mb->instance->board;
	struct diag diag = { 0 };

	if (board_probe(board)) {
		board->fault = board->error;
		return;
	}
	board->phase = BOARD_STARTING;
	start_board(mb, &diag);
	if (diag.errors)
		log_line(board->log, LOG_ERR, "%s: its start-up settings were not applied: %s",
			 mb->settings->name, board->error.text);
	waiting_review(board);
	board_wake_readers(board);
}

/* A new worker ends every capture. Only an output that may be due is worth that. */
static bool may_replace_worker(const struct mounted_board *mb)
{
	const struct board *const board = &mb->instance->board;

	if (board->phase == BOARD_ABSENT
		    ? mb->was_running
		    : board_has_pending(board) || board->clock.deadline != NEVER)
		return true;
	for_each_mounted(other, mb->ctx)
		if (other != mb && other->instance && other->instance->board.capture)
			return false;
	return true;
}

static void retry(void *context)
{
	struct mounted_board *const mb = context;
	struct mb_retry *const retry = &mb->retry;

	if (!mb->mount) {
		mb->ctx->mounts_changed = true;
		loop_wake(&mb->ctx->loop);
	} else if (instance_must_reopen(mb->instance)) {
		/* This worker may have given up the privileges that opening a device needs. */
		if (may_replace_worker(mb))
			tell_keeper(mb->ctx, (struct message){ .kind = REPORT_RETRY,
							       .value = mb->mount->id });
	} else if (mb->instance->board.phase == BOARD_ABSENT) {
		take_up(mb);
	}
	retry->delay = MIN(2 * retry->delay, LONGEST_DELAY);
	if (!mb->mount || board_health(&mb->instance->board) != HEALTH_OK)
		timer_start(&retry->clock, &retry->timer, clock_now(&retry->clock) + retry->delay);
}

static void plan_retry(void *context)
{
	struct mounted_board *const mb = context;
	struct mb_retry *const own = &mb->retry;
	struct error err;

	if (!own->clock.loop) {
		timer_init(&own->timer, retry, mb);
		if (clock_open(&own->clock, mb_loop(mb), &err))
			log_line(mb->instance->board.log, LOG_ERR,
				 "%s: it will not be tried again before a reload: %s",
				 mb->settings->name, err.text);
	}
	own->delay = FIRST_DELAY;
	if (!own->timer.pending)
		timer_start(&own->clock, &own->timer, clock_now(&own->clock) + own->delay);
}

/* Starts the board after mb_commit(), or reports it as absent. Faults go to the worker's diag. */
static void mb_start(struct mounted_board *mb)
{
	/*
	 * It counts its own errors, since other boards may start while this one waits for its bus.
	 */
	struct diag diag = { .file = mb->ctx->diag.file, .fd = mb->ctx->diag.fd };
	struct board *board;

	if (!mb->settings || !mb->instance || mb->started || mb->stopped)
		return;
	board = &mb->instance->board;
	if (board->phase == BOARD_ABSENT && mb_previous(mb) &&
	    release_is_needed(mb_previous(mb), mb->settings))
		diag_note(
			&diag,
			"[%s]: the outputs of moved or removed lines stay as they are until its saved state can be used: %s",
			mb->settings->name, mb->error.text);
	if (board->phase == BOARD_ABSENT)
		report_absence(mb);
	else
		start_board(mb, &diag);
	mb->ctx->diag.errors += diag.errors;
	if (mb->instance->transport && mb->instance->transport->is_gone)
		board->lost = (struct work){ .run = plan_retry, .context = mb };
	if (board->phase == BOARD_ABSENT || (board->lost.run && board->state->health != HEALTH_OK))
		plan_retry(mb);
}

#define LEAVE_TIMEOUT_MS 1000

/* This worker sends the command, so that the keeper's death cannot leave two workers or none. */
static void end_predecessor(int socket)
{
	if (socket < 0)
		return;
	packet_send(socket, &(struct message){ .kind = COMMAND_LEAVE }, sizeof(struct message), -1);
	poll(&(struct pollfd){ .fd = socket }, 1, LEAVE_TIMEOUT_MS);
	close(socket);
}

static bool take_locks(struct worker_ctx *ctx)
{
	const int ports = ctx->args->mounts->port_lock;

	for_each_mounted(mb, ctx) {
		if (!mb->settings || !mb->mount)
			continue;
		if (mb->mount->orphan)
			lock_evict_orphan(mb->mount->lock, ports, mb->settings);
		if (lock_for_worker(mb->mount->lock, ports, mb->settings, &mb->error))
			return mb_fail(mb);
	}
	return true;
}

static bool is_removed(const struct mounted_board *mb)
{
	return mb->settings && !mb->mount;
}

static bool is_replaced(const struct mounted_board *mb)
{
	for_each_mounted(other, mb->ctx)
		if (mb_collide(mb, other))
			return true;
	return false;
}

static void close_removed(struct mounted_board *mb)
{
	struct worker_ctx *const ctx = mb->ctx;

	if (!mb->settings)
		return;
	log_line(&ctx->args->logger->log, LOG_NOTICE, "%s: removed from %s%s", mb->settings->name,
		 mb->settings->mount,
		 mb->settings->safe_on_exit ? "; a reload does not apply on_exit" : "");
	mb_close_instance(mb);
	mb_forget(mb);
	mb_close(mb);
	for_each_mounted(other, ctx)
		if (is_removed(other))
			return;
	tell_keeper(ctx, (struct message){ .kind = REPORT_RELEASED });
}

/* A board that has been reset, or that must be opened again, has dropped its outputs. */
static bool is_worth_retrying(const struct mounted_board *mb)
{
	const struct board *const board = &mb->instance->board;

	return board_has_pending(board) && board->state->health != HEALTH_RESET &&
	       !instance_must_reopen(mb->instance);
}

/* If the board does not confirm its outputs, it goes on without a mount until it does. */
static void remove_board(struct mounted_board *mb)
{
	struct diag diag = { .file = mb->ctx->diag.file, .fd = mb->ctx->diag.fd };
	struct board *const board = &mb->instance->board;

	mb->started = true;
	board->diag = &diag;
	if (board_defer_start(board) || !board_begin(board))
		board_remove(board);
	board->diag = NULL;
	if (is_worth_retrying(mb) && !is_replaced(mb)) {
		diag_error(
			&diag, 0,
			"[%s] has not confirmed its outputs; boardfs keeps trying until the next reload or unmount",
			mb->settings->name);
		board_run_after_failure(board);
		plan_retry(mb);
	} else {
		if (board_has_pending(board) && board->state->health == HEALTH_MISSING)
			diag_error(&diag, 0, "[%s] is removed, but has not confirmed its outputs",
				   mb->settings->name);
		close_removed(mb);
	}
	mb->ctx->diag.errors += diag.errors;
}

static void close_if_confirmed(struct mounted_board *mb)
{
	if (mb->started && !is_worth_retrying(mb))
		close_removed(mb);
}

void review_removed_boards(struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (is_removed(mb))
			mb_post(mb, JOB_START, close_if_confirmed);
}

/* Opens it with its old settings. Returns whether it can be adopted. */
static bool open_removed(struct mounted_board *mb)
{
	static const struct board_settings no_lines;

	mb_open(mb);
	if (mb->instance && mb_commit(mb) && mb->instance->board.phase != BOARD_ABSENT)
		return mb->instance->board.start != START_COLD;
	/* After a shortage the next worker tries again. */
	if (mb->errnum == ENOMEM || mb->errnum == EMFILE || mb->errnum == ENFILE)
		mb_give_up(mb);
	else if (release_is_needed(mb->settings, &no_lines))
		diag_note(&mb->ctx->diag,
			  "[%s]: the outputs of moved or removed lines stay as they are: %s",
			  mb->settings->name, mb->error.text);
	return false;
}

/* A removed board on a slow bus stays open if it has outputs to change, since only its thread may.
 */
static bool leave_removed_boards(struct worker_ctx *ctx)
{
	bool any = false;

	for_each_mounted(mb, ctx) {
		bool adopted;

		if (!is_removed(mb))
			continue;
		any = true;
		adopted = mb->was_running && open_removed(mb);
		if (ctx->unable)
			return false;
		if (adopted && !mb->io)
			remove_board(mb);
		else if (!adopted || !mb_has_work_left(mb) || is_replaced(mb))
			close_removed(mb);
	}
	if (!any)
		tell_keeper(ctx, (struct message){ .kind = REPORT_RELEASED });
	return true;
}

static void commit_unit(struct mounted_board *mb)
{
	const struct worker_args *const args = mb->ctx->args;
	/* Any other absence was accepted when the board was prepared. */
	const bool expected =
		mb->postponed || (mb->instance && mb->instance->board.phase != BOARD_ABSENT);

	if (mb->postponed && mb->io)
		mb_open_aside(mb);
	else if (mb->postponed)
		mb_open(mb);
	if (!mb_commit(mb))
		mb_give_up(mb);
	else if (expected && mb->instance->board.phase == BOARD_ABSENT &&
		 (args->previous || args->first) && !mb->settings->optional &&
		 !fdstore_has(mb->names.absent))
		mb_fail(mb);
}

static bool opens_slowly(const struct mounted_board *mb)
{
	return mb->settings && mb->mount && mb->postponed && mb->io;
}

/* The boards that need no thread are started before a slow bus is waited for. */
static void commit_boards(struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (mb->settings && mb->mount && !opens_slowly(mb))
			commit_unit(mb);
	for_each_mounted(mb, ctx) {
		if (!opens_slowly(mb))
			continue;
		for_each_mounted(other, ctx)
			if (other->mount && !other->io)
				mb_start(other);
		commit_unit(mb);
	}
}

static int start_threads(struct worker_ctx *ctx, struct error *err)
{
	const struct config *const config = &ctx->args->conf->config;
	int rc = config->user ? process_drop_privileges(config, err) : 0;

	/* A worker that is stopped when its keeper dies has nobody to replace it. */
	prctl(PR_SET_PDEATHSIG, SIGCONT);
	ctx->sched_status.priority = priority_take(config->priority);
	/*
	 * The threads start only now, so that they inherit the right to the ports and no other
	 * right.
	 */
	for_each_mounted(mb, ctx)
		if (!rc && mb->io && mb->settings)
			rc = io_thread_start(mb->io, ctx->sched_status.priority, err);
	return rc;
}

/* A first mount stops at its first fault, unless it is now the only guard of a running board. */
static bool is_all_or_nothing(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (mb->postponed)
			return false;
	return ctx->args->purpose == PURPOSE_MOUNT;
}

static void start_and_serve(struct mounted_board *mb)
{
	if (is_removed(mb)) {
		if (!mb->started)
			remove_board(mb);
		return;
	}
	mb_start(mb);
	mb_open_mount(mb);
	mb_serve(mb);
}

/* The board is missing by now, so its mount can be served as during any other stall. */
static void serve_stalled(struct mounted_board *mb)
{
	const struct board_settings *const old = mb_previous(mb);

	if (old && !mb->mount)
		diag_error(
			&mb->ctx->diag, 0,
			"[%s] does not answer, so its outputs are not safe yet; boardfs keeps trying until the next reload or unmount",
			mb->settings->name);
	else if (old && release_is_needed(old, mb->settings))
		diag_error(
			&mb->ctx->diag, mb->settings->source_line,
			"[%s] does not answer, so the outputs of moved or removed lines are not safe yet; boardfs keeps trying",
			mb->settings->name);
	else if (mb_has_new_startup(mb))
		diag_error(&mb->ctx->diag, mb->settings->source_line,
			   "[%s] does not answer, so its new start-up settings may not be applied",
			   mb->settings->name);
	mb_open_mount(mb);
	mb_serve(mb);
}

static void start_together(struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		mb_post(mb, JOB_START, start_and_serve);
	for_each_mounted(mb, ctx)
		if (!mb_await(mb, JOB_START) && mb_is_stalled(mb))
			serve_stalled(mb);
}

static void start_in_turn(struct worker_ctx *ctx)
{
	boards_do(ctx, mb_open_mount);
	/* Boards that can sleep come last, since deadlines may have passed on the others. */
	for (unsigned slow = 0; slow < 2; slow++)
		for_each_mounted(mb, ctx)
			if (!mb->io == !slow && !ctx->diag.errors)
				mb_do(mb, mb_start);
	ctx->unable |= ctx->diag.errors > 0;
	boards_do(ctx, mb_serve);
}

bool take_over(struct worker_ctx *ctx)
{
	struct error err;

	tell_keeper(ctx, (struct message){ .kind = REPORT_COMMITTED });
	end_predecessor(ctx->args->predecessor);
	fdstore_commit();
	if (!leave_removed_boards(ctx) || !take_locks(ctx))
		return false;
	commit_boards(ctx);
	if (start_threads(ctx, &err)) {
		diag_error(&ctx->diag, 0, "%s", err.text);
		ctx->unable = true;
	}
	/* Even a worker that cannot serve runs the deadlines that have passed. */
	if (is_all_or_nothing(ctx))
		start_in_turn(ctx);
	else
		start_together(ctx);
	return !ctx->unable;
}
