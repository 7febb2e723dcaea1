// SPDX-License-Identifier: MIT
/* The worker, which drives the boards and serves the mounts. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* A board with a loop of its own runs its last deadline without waking the main thread. */
#define ORPHAN_POLL_MS 1000

struct worker {
	struct worker_ctx ctx;
	const struct worker_args *args;
	struct loop_source signals;
	struct loop_source control;
	struct priority priority;
	bool serving;
	bool pausing;
	bool leaving;
	bool orphaned;
	bool evicted; /* another keeper's worker has asked for some of the boards */
};

static _Noreturn void stop(struct worker *worker, enum worker_status status)
{
	/* No board's safe values wait for another's close. */
	if (!boards_stop(&worker->ctx))
		_exit(status == WORKER_STOPPED ? WORKER_STALLED : (int)status);
	priority_take(0);
	boards_do(&worker->ctx, mb_close);
	exit((int)status);
}

/* No register sequence is under way once the boards have paused. The rest is as after a kill. */
static _Noreturn void quit(struct worker *worker, enum worker_status status)
{
	if (!boards_pause(&worker->ctx))
		stop(worker, WORKER_STOPPED);
	_exit((int)status);
}

static void signalled(void *context)
{
	struct worker *const worker = context;
	struct signalfd_siginfo info;

	if (read(worker->signals.fd, &info, sizeof(info)) <= 0 || info.ssi_signo == SIGTSTP ||
	    info.ssi_signo == SIGCHLD)
		return;
	/*
	 * A thread that spins while it serves a request leaves its caller unkillable. So this loop
	 * wakes for each second of CPU time, and has to get the lock.
	 */
	if (info.ssi_signo == SIGPROF && info.ssi_code == SI_KERNEL)
		return;
	if (info.ssi_signo == SIGNAL_CHECK_LOCKS)
		worker->evicted = true;
	/* Only the keeper decides that the boards stop, for as long as there is one. */
	else if (getppid() == worker->args->keeper)
		worker->leaving = true;
	else
		worker->ctx.loop.stopped = true;
}

static void test_bus(struct mounted_board *mb)
{
	if (mb->started)
		board_test_bus(&mb->instance->board);
}

/* Returns the command's kind, or 0 if there is none. */
static int take_command(struct worker *worker, int timeout_ms)
{
	struct message command = { 0 };

	if (!packet_receive(worker->control.fd, &command, sizeof(command), NULL, timeout_ms)) {
		worker->orphaned = true;
		loop_remove(&worker->ctx.loop, &worker->control);
	}
	if (command.kind == COMMAND_LEAVE)
		*(command.value == LEAVE_LATER ? &worker->pausing : &worker->leaving) = true;
	for_each_mounted(mb, &worker->ctx) {
		if (command.kind != COMMAND_TEST_BUS || !mb->mount ||
		    mb->mount->id != command.value)
			continue;
		mb->test_wanted = true;
		mb_post(mb, JOB_TEST, test_bus);
	}
	worker->pausing &= command.kind != COMMAND_RESUME;
	worker->ctx.loop.stopped |= command.kind == COMMAND_STOP;
	return (int)command.kind;
}

static void commanded(void *context)
{
	take_command(context, 0);
}

/* Serves nothing meanwhile. Returns 0 if the keeper has gone. */
static int wait_for_command(struct worker *worker)
{
	int kind = 0;

	while (!kind && !worker->orphaned)
		kind = take_command(worker, -1);
	return kind;
}

static int listen_to_keeper(struct worker *worker, struct error *err)
{
	struct loop *const loop = &worker->ctx.loop;
	sigset_t set;
	int rc = loop_open(loop, err);

	process_hold_signals(&set);
	worker->signals = (struct loop_source){ .fd = signalfd(-1, &set, SFD_CLOEXEC),
						.ready = signalled,
						.context = worker };
	worker->control = (struct loop_source){ .fd = worker->args->control,
						.ready = commanded,
						.context = worker };
	if (!rc)
		rc = loop_add(loop, &worker->signals, err);
	return rc ? rc : loop_add(loop, &worker->control, err);
}

/* Dropping what the keeper holds for an absent board could release its lines. */
static bool has_absent_board(const struct worker_ctx *ctx)
{
	for_each_mounted(mb, ctx)
		if (mb->instance && mb->instance->board.phase == BOARD_ABSENT && mb->was_running)
			return true;
	return false;
}

static const char *how_it_started(const struct board *board)
{
	if (board->phase == BOARD_ABSENT)
		return "mounted without its board";
	return board->start != START_COLD ? "adopted as it was running" : "started cold";
}

static void announce(struct worker *worker)
{
	const struct worker_args *const args = worker->args;

	worker->serving = true;
	if (!has_absent_board(&worker->ctx))
		fdstore_remove_unused();
	if (args->background)
		process_silence();
	tell_keeper(&worker->ctx,
		    (struct message){ .kind = REPORT_SERVING, .value = worker->ctx.diag.errors });
	if (args->first && args->background)
		logger_detach(args->logger);
	for_each_mounted(mb, &worker->ctx)
		if (mb->instance && mb->instance->board.start != START_RESUMED &&
		    !(mb->was_mounted && mb->instance->board.phase == BOARD_ABSENT))
			log_line(&args->logger->log, LOG_INFO, "%s: %s on %s, %s",
				 mb->settings->name, mb->settings->model.name, mb->settings->mount,
				 how_it_started(&mb->instance->board));
}

static void close_for_good(struct mounted_board *mb)
{
	mb_stop(mb);
	mb_forget(mb);
	mb_close(mb);
}

static void close_unmounted(struct worker *worker, struct mounted_board *mb)
{
	const struct board_settings *const settings = mb->settings;
	const uint32_t id = mb->mount->id;

	mb_do(mb, close_for_good);
	tell_keeper(&worker->ctx, (struct message){ .kind = REPORT_UNMOUNTED, .value = id });
	if (settings)
		log_line(&worker->args->logger->log, LOG_NOTICE, "%s: %s was unmounted",
			 settings->name, settings->mount);
}

/* This runs between turns of the loop, where nothing points into a board. */
static void review_mounts(struct worker *worker)
{
	bool mounted = false;
	bool ready = true;

	worker->ctx.mounts_changed = false;
	review_removed_boards(&worker->ctx);
	for_each_mounted(mb, &worker->ctx) {
		if (mb->fs && fs_has_ended(mb->fs))
			close_unmounted(worker, mb);
		mounted |= mb->fs && mb->settings;
		ready &= !mb->fs || fs_is_ready(mb->fs);
		ready &= !mb->started || !meters_are_loading(&mb->instance->board);
	}
	if (!mounted)
		worker->ctx.loop.stopped = true;
	else if (ready && !worker->serving)
		announce(worker);
}

/* A successor would wait for a stalled bus while no board runs, so it is not let in. */
static bool await_tests(struct worker_ctx *ctx)
{
	bool passed = true;

	for_each_mounted(mb, ctx) {
		const bool wanted = mb->test_wanted;

		mb->test_wanted = false;
		if (!wanted || !passed || mb_await(mb, JOB_TEST) || !mb->mount)
			continue;
		tell_keeper(ctx,
			    (struct message){ .kind = REPORT_STALLED, .value = mb->mount->id });
		passed = false;
	}
	return passed;
}

/* The successor reads the saved state meanwhile. If it gives up, nothing has changed here. */
static void pause_for_successor(struct worker *worker)
{
	const bool paused = await_tests(&worker->ctx) && boards_pause(&worker->ctx);

	if (paused && worker->pausing && !worker->orphaned && !worker->ctx.loop.stopped) {
		for_each_mounted(mb, &worker->ctx)
			if (mb->instance)
				change_log_flush(&mb->instance->board);
		tell_keeper(&worker->ctx, (struct message){ .kind = REPORT_PAUSED });
		if (wait_for_command(worker) == COMMAND_LEAVE)
			_exit(WORKER_LEFT);
	}
	worker->pausing = false;
	if (paused)
		boards_resume(&worker->ctx);
}

static void serve(struct worker *worker)
{
	setitimer(
		ITIMER_PROF,
		&(struct itimerval){ .it_interval = { .tv_sec = 1 }, .it_value = { .tv_sec = 1 } },
		NULL);
	while (!worker->ctx.loop.stopped && !worker->orphaned) {
		if (worker->leaving)
			quit(worker, WORKER_LEFT);
		if (worker->pausing)
			pause_for_successor(worker);
		else
			priority_turn(&worker->priority, &worker->ctx.loop,
				      worker->serving ? -1 : 1);
		if (!worker->serving)
			review_mounts(worker);
		while (worker->ctx.mounts_changed)
			review_mounts(worker);
	}
}

/* Whether a board has a deadline in real time, an output to retry, or a rule to enforce. */
static bool is_needed(const struct worker *worker)
{
	for_each_mounted(mb, &worker->ctx) {
		const struct board *const board = mb->started ? &mb->instance->board : NULL;

		if (board && (clock_deadline(&board->clock) != NEVER || retry_is_needed(board) ||
			      trips_are_possible(board->state)))
			return true;
	}
	return false;
}

/* Gives up the mount point or the board, whichever a new keeper has locked. No pin changes. */
static void yield_to_new_keeper(struct mounted_board *mb)
{
	const int ports = mb->ctx->args->mounts->port_lock;
	bool mount_taken;

	if (!mb->instance)
		return;
	mount_taken = mb->mount && lock_holder(mb->mount->lock, LOCK_KEEPER);
	if (mb->settings->has_ports ? lock_ports_holder(ports, LOCK_KEEPER, mb->settings)
				    : mount_taken) {
		mb_close_instance(mb);
		mb_close(mb);
	} else if (mount_taken) {
		clock_set_alarm(&mb->instance->board.clock, -1);
		mount_close_fds(mb->mount);
	}
}

/*
 * Without a keeper nothing can be handed over. The mounts go dead, so that scripts fail and do not
 * write to the folders beneath, and the worker stays for as long as an output depends on it.
 */
static void outlive_keeper(struct worker *worker)
{
	struct worker_ctx *const ctx = &worker->ctx;

	boards_do(ctx, mb_disconnect);
	log_line(
		&worker->args->logger->log, LOG_ERR,
		"the keeper has gone; pulses, watchdogs and rules are still kept, and 'boardfs mount' adopts the boards");
	while (!ctx->loop.stopped && is_needed(worker)) {
		if (worker->evicted) {
			worker->evicted = false;
			boards_do(ctx, yield_to_new_keeper);
		} else {
			priority_turn(&worker->priority, &ctx->loop, ORPHAN_POLL_MS);
		}
	}
	if (ctx->loop.stopped)
		stop(worker, WORKER_LEFT);
	quit(worker, WORKER_LEFT);
}

/* Closing an instance removes the files that were prepared for it. */
static _Noreturn void give_up(struct worker *worker, enum worker_status status)
{
	for_each_mounted(mb, &worker->ctx)
		mb_close_instance(mb);
	_exit((int)status);
}

/* A worker that gives up root must still be able to save the meters' totals. */
static void prepare_data_dir(const struct worker_args *args)
{
	const struct config *const config = &args->conf->config;
	bool needed = false;
	int rc;

	for (unsigned i = 0; i < config->count; i++)
		for (unsigned j = 0; j < config->boards[i].meter_count; j++)
			needed |= config->boards[i].meters[j].persist;
	if (!needed || !config->user || geteuid())
		return;
	rc = totals_give_folder(config->data_dir, config->identity.owner, config->identity.group);
	if (rc)
		log_line(&args->logger->log, LOG_ERR,
			 "cannot make a folder for the meters in %s: %s", config->data_dir,
			 strerror(-rc));
}

static void prepare(struct worker *worker)
{
	const struct worker_args *const args = worker->args;
	const int level = args->conf->config.priority;
	struct worker_ctx *const ctx = &worker->ctx;
	struct error err;

	fdstore_begin();
	if (listen_to_keeper(worker, &err) || boards_list(ctx, &err)) {
		diag_error(&ctx->diag, 0, "%s", err.text);
		give_up(worker, WORKER_REFUSED);
	}
	if (!prepare_new_boards(ctx))
		give_up(worker, WORKER_REFUSED);
	if (args->purpose == PURPOSE_MOUNT || args->purpose == PURPOSE_RELOAD)
		prepare_data_dir(args);
	priority_raise_limits(level);
	ctx->sched_status.oom_protected = level && priority_protect_from_oom();
	ctx->sched_status.memory_locked = level && priority_lock_memory();
	priority_take(level);
	if (args->purpose == PURPOSE_RELOAD || args->purpose == PURPOSE_RETRY) {
		tell_keeper(ctx, (struct message){ .kind = REPORT_READY });
		if (wait_for_command(worker) != COMMAND_GO)
			give_up(worker, WORKER_LEFT);
	}
	if (!prepare_running_boards(ctx))
		give_up(worker, WORKER_REFUSED);
}

_Noreturn void worker_run(const struct worker_args *args)
{
	struct worker worker = { .args = args };

	worker.ctx =
		(struct worker_ctx){ .args = args,
				     .diag = { .file = args->conf->file, .fd = args->report } };
	prctl(PR_SET_NAME, "boardfs-worker");
	/* Ctrl-C is for the keeper. */
	setpgid(0, 0);
	for (unsigned i = 0; i < args->mounts->count && args->overdue; i++)
		fs_fail_pending(args->mounts->of[i].fuse, args->mounts->of[i].id);
	/* A restart is urgent from its first step, since deadlines may have passed. */
	if (args->purpose == PURPOSE_RESTART)
		priority_take(args->conf->config.priority);
	prepare(&worker);
	if (!take_over(&worker.ctx)) {
		if (args->purpose == PURPOSE_MOUNT)
			stop(&worker, WORKER_REFUSED);
		quit(&worker, WORKER_REFUSED);
	}
	worker.priority.level = worker.ctx.sched_status.priority;
	serve(&worker);
	if (!worker.ctx.loop.stopped)
		outlive_keeper(&worker);
	stop(&worker, WORKER_STOPPED);
}
