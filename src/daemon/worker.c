// SPDX-License-Identifier: MIT
/* The worker, which drives the boards and serves the mounts. */
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* A board with a loop of its own meets its last deadline without waking the main thread. */
#define ORPHAN_LOOK_MS 1000

struct worker {
	struct workshop shop;
	const struct brief *brief;
	struct watch signals;
	struct watch control;
	struct priority priority;
	bool serving;
	bool pausing;
	bool leaving;
	bool orphaned;
	bool evicted; /* another keeper's worker has asked for some of the boards */
};

/* No register sequence is under way once the units have paused. The rest is as after a kill. */
static _Noreturn void quit(struct worker *worker, enum worker_status status)
{
	units_pause(&worker->shop);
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
	 * A thread that spins with a request in hand leaves its caller unkillable. So this loop
	 * wakes for each second of CPU time, and has to get the lock.
	 */
	if (info.ssi_signo == SIGPROF && info.ssi_code == SI_KERNEL)
		return;
	if (info.ssi_signo == SIGNAL_CHECK_LOCKS)
		worker->evicted = true;
	/* Only the keeper decides that the boards stop, for as long as there is one. */
	else if (getppid() == worker->brief->keeper)
		worker->leaving = true;
	else
		worker->shop.loop.stopped = true;
}

/* Returns the order's kind, or 0 if there is none. */
static int take_order(struct worker *worker, int timeout_ms)
{
	struct message order = { 0 };

	if (!packet_receive(worker->control.fd, &order, sizeof(order), NULL, timeout_ms)) {
		worker->orphaned = true;
		loop_ignore(&worker->shop.loop, &worker->control);
	}
	if (order.kind == ORDER_LEAVE)
		*(order.value == LEAVE_LATER ? &worker->pausing : &worker->leaving) = true;
	worker->pausing &= order.kind != ORDER_RESUME;
	worker->shop.loop.stopped |= order.kind == ORDER_STOP;
	return (int)order.kind;
}

static void ordered(void *context)
{
	take_order(context, 0);
}

/* Serves nothing meanwhile. Returns 0 if the keeper has gone. */
static int wait_for_order(struct worker *worker)
{
	int kind = 0;

	while (!kind && !worker->orphaned)
		kind = take_order(worker, -1);
	return kind;
}

static int listen_to_keeper(struct worker *worker, struct error *err)
{
	struct loop *const loop = &worker->shop.loop;
	sigset_t set;
	int rc = loop_open(loop, err);

	process_hold_signals(&set);
	worker->signals = (struct watch){ .fd = signalfd(-1, &set, SFD_CLOEXEC),
					  .ready = signalled,
					  .context = worker };
	worker->control =
		(struct watch){ .fd = worker->brief->control, .ready = ordered, .context = worker };
	if (!rc)
		rc = loop_add(loop, &worker->signals, err);
	return rc ? rc : loop_add(loop, &worker->control, err);
}

/* Dropping what the keeper holds for an absent board could release its lines. */
static bool has_absent_board(const struct workshop *shop)
{
	for_each_unit(unit, shop)
		if (unit->slot && unit->slot->board.absent && unit->was_running)
			return true;
	return false;
}

static const char *how_it_started(const struct board *board)
{
	if (board->absent)
		return "mounted without its board";
	return board->adopted ? "adopted as it was running" : "started cold";
}

static void announce(struct worker *worker)
{
	const struct brief *const brief = worker->brief;

	worker->serving = true;
	if (!has_absent_board(&worker->shop))
		kept_drop_unwanted();
	if (brief->background)
		process_silence();
	workshop_tell_keeper(&worker->shop, (struct message){ .kind = NEWS_SERVING,
							      .value = worker->shop.diag.errors });
	if (brief->first && brief->background)
		logger_detach(brief->logger);
	for_each_unit(unit, &worker->shop)
		if (unit->slot && !unit->slot->board.resumed &&
		    !(unit->was_mounted && unit->slot->board.absent))
			log_line(&brief->logger->log, LOG_INFO, "%s: %s on %s, %s",
				 unit->settings->name, unit->settings->model.name,
				 unit->settings->mount, how_it_started(&unit->slot->board));
}

static void close_for_good(struct unit *unit)
{
	unit_stop(unit);
	unit_forget(unit);
	unit_close(unit);
}

static void close_unmounted(struct worker *worker, struct unit *unit)
{
	const struct board_settings *const settings = unit->settings;
	const uint32_t id = unit->mount->id;

	unit_do(unit, close_for_good);
	workshop_tell_keeper(&worker->shop,
			     (struct message){ .kind = NEWS_UNMOUNTED, .value = id });
	if (settings)
		log_line(&worker->brief->logger->log, LOG_NOTICE, "%s: %s was unmounted",
			 settings->name, settings->mount);
}

/* Between turns of the loop, where nothing points into a unit. */
static void review_mounts(struct worker *worker)
{
	bool mounted = false;
	bool ready = true;

	worker->shop.mounts_changed = false;
	for_each_unit(unit, &worker->shop) {
		if (unit->fs && fs_has_ended(unit->fs))
			close_unmounted(worker, unit);
		mounted |= unit->fs && unit->settings;
		ready &= !unit->fs || fs_is_ready(unit->fs);
	}
	if (!mounted)
		worker->shop.loop.stopped = true;
	else if (ready && !worker->serving)
		announce(worker);
}

/* The successor reads the saved state meanwhile. If it gives up, nothing has changed here. */
static void pause_for_successor(struct worker *worker)
{
	units_pause(&worker->shop);
	if (worker->pausing && !worker->orphaned && !worker->shop.loop.stopped) {
		workshop_tell_keeper(&worker->shop, (struct message){ .kind = NEWS_PAUSED });
		if (wait_for_order(worker) == ORDER_LEAVE)
			_exit(WORKER_LEFT);
	}
	worker->pausing = false;
	units_resume(&worker->shop);
}

static void serve(struct worker *worker)
{
	setitimer(
		ITIMER_PROF,
		&(struct itimerval){ .it_interval = { .tv_sec = 1 }, .it_value = { .tv_sec = 1 } },
		NULL);
	while (!worker->shop.loop.stopped && !worker->orphaned) {
		if (worker->leaving)
			quit(worker, WORKER_LEFT);
		if (worker->pausing)
			pause_for_successor(worker);
		else
			priority_turn(&worker->priority, &worker->shop.loop,
				      worker->serving ? -1 : 1);
		if (!worker->serving)
			review_mounts(worker);
		while (worker->shop.mounts_changed)
			review_mounts(worker);
	}
}

/* Whether a board has a deadline in real time, an output to retry, or a rule to enforce. */
static bool is_needed(const struct worker *worker)
{
	for_each_unit(unit, &worker->shop) {
		const struct board *const board = unit->started ? &unit->slot->board : NULL;

		if (board && (clock_promised(&board->clock) != NEVER || retry_is_needed(board) ||
			      trips_are_possible(board->state)))
			return true;
	}
	return false;
}

/* Gives up the mount point or the board, whichever a new keeper has locked. No pin changes. */
static void yield_to_new_keeper(struct unit *unit)
{
	const int ports = unit->shop->brief->mounts->port_lock;
	bool mount_taken;

	if (!unit->slot)
		return;
	mount_taken = lock_holder(unit->mount->lock, LOCK_KEEPER);
	if (unit->settings->has_ports ? lock_ports_holder(ports, LOCK_KEEPER, unit->settings)
				      : mount_taken) {
		unit_close_slot(unit);
		unit_close(unit);
	} else if (mount_taken) {
		clock_set_alarm(&unit->slot->board.clock, -1);
		mount_let_go(unit->mount);
	}
}

/*
 * Without a keeper nothing can be handed over. The mounts go dead, so that scripts fail and do not
 * write to the folders beneath, and the worker stays for as long as an output depends on it.
 */
static void outlive_keeper(struct worker *worker)
{
	struct workshop *const shop = &worker->shop;

	units_do(shop, unit_disconnect);
	log_line(
		&worker->brief->logger->log, LOG_ERR,
		"the keeper has gone; pulses, watchdogs and rules are still kept, and 'boardfs mount' adopts the boards");
	while (!shop->loop.stopped && is_needed(worker)) {
		if (worker->evicted) {
			worker->evicted = false;
			units_do(shop, yield_to_new_keeper);
		} else {
			priority_turn(&worker->priority, &shop->loop, ORPHAN_LOOK_MS);
		}
	}
	if (shop->loop.stopped)
		units_do(shop, unit_stop);
	quit(worker, WORKER_LEFT);
}

static _Noreturn void stop(struct worker *worker, enum worker_status status)
{
	/* No board's safe values wait for another's close. */
	units_do(&worker->shop, unit_stop);
	priority_take(0);
	units_do(&worker->shop, unit_close);
	free(worker->shop.units);
	exit((int)status);
}

/* Closing a slot removes the files that were prepared for it. */
static _Noreturn void give_up(struct worker *worker, enum worker_status status)
{
	for_each_unit(unit, &worker->shop)
		unit_close_slot(unit);
	_exit((int)status);
}

static void prepare(struct worker *worker)
{
	const struct brief *const brief = worker->brief;
	const int level = brief->plan->config.priority;
	struct workshop *const shop = &worker->shop;
	struct error err;

	kept_begin();
	if (listen_to_keeper(worker, &err) || units_list(shop, &err)) {
		diag_error(&shop->diag, 0, "%s", err.text);
		give_up(worker, WORKER_REFUSED);
	}
	if (!prepare_new_boards(shop))
		give_up(worker, WORKER_REFUSED);
	priority_raise_limits(level);
	shop->standing.oom_protected = level && priority_protect_from_oom();
	shop->standing.memory_locked = level && priority_lock_memory();
	priority_take(level);
	if (brief->purpose == PURPOSE_RELOAD || brief->purpose == PURPOSE_RETRY) {
		workshop_tell_keeper(shop, (struct message){ .kind = NEWS_READY });
		if (wait_for_order(worker) != ORDER_GO)
			give_up(worker, WORKER_LEFT);
	}
	if (!prepare_running_boards(shop))
		give_up(worker, WORKER_REFUSED);
}

_Noreturn void worker_run(const struct brief *brief)
{
	struct worker worker = { .brief = brief };

	worker.shop =
		(struct workshop){ .brief = brief,
				   .diag = { .file = brief->plan->file, .fd = brief->report } };
	prctl(PR_SET_NAME, "boardfs-worker");
	/* Ctrl-C is for the keeper. */
	setpgid(0, 0);
	for (unsigned i = 0; i < brief->mounts->count && brief->overdue; i++)
		fs_fail_taken(brief->mounts->of[i].fuse, brief->mounts->of[i].id);
	/* A restart is urgent from its first step, since deadlines may have passed. */
	if (brief->purpose == PURPOSE_RESTART)
		priority_take(brief->plan->config.priority);
	prepare(&worker);
	if (!take_over(&worker.shop)) {
		if (brief->purpose == PURPOSE_MOUNT)
			stop(&worker, WORKER_REFUSED);
		quit(&worker, WORKER_REFUSED);
	}
	worker.priority.level = worker.shop.standing.priority;
	serve(&worker);
	if (!worker.shop.loop.stopped)
		outlive_keeper(&worker);
	stop(&worker, WORKER_STOPPED);
}
