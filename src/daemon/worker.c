// SPDX-License-Identifier: MIT
#include "boardfs/daemon/worker.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/base/packet.h"
#include "boardfs/core/retry.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/daemon/priority.h"
#include "boardfs/daemon/process.h"
#include "boardfs/daemon/unit.h"
#include "boardfs/decide/trips.h"

/* A board with a loop of its own meets its last deadline without waking the main thread. */
#define ORPHAN_LOOK_MS 1000

struct worker {
	struct workshop shop;
	const struct brief *brief;
	struct watch signals;
	struct watch control;
	struct priority priority;
	struct unit *units;
	struct unit *end;
	bool serving;
	bool leaving;
	bool orphaned;
};

static void run_job(struct io_job *job)
{
	struct unit *const unit = LIST_MEMBER(job, struct unit, job);

	unit->act(unit);
}

/*
 * Has each unit's own thread do @act. Slow buses do it side by side, and the main loop goes on
 * meanwhile, so no board waits for another's bus.
 */
static void act_on(struct worker *worker, struct unit *first, struct unit *end,
		   void (*act)(struct unit *unit))
{
	for (struct unit *unit = first; unit < end; unit++) {
		if (unit->io && unit->io->started) {
			unit->act = act;
			unit->job.run = run_job;
			io_thread_post(unit->io, &unit->job);
		} else {
			act(unit);
		}
	}
	for (const struct unit *unit = first; unit < end; unit++)
		while (unit->job.pending)
			loop_turn(&worker->shop.loop, -1);
}

static void for_each_unit(struct worker *worker, void (*act)(struct unit *unit))
{
	act_on(worker, worker->units, worker->end, act);
}

static void tell_keeper(const struct worker *worker, struct message news)
{
	packet_send(worker->control.fd, &news, sizeof(news), -1);
}

/* With every lock held, no register sequence is under way. The rest is as after a kill. */
static bool must_delay_exit(const struct worker *worker)
{
	bool delays = false;

	for (const struct unit *unit = worker->units; unit < worker->end; unit++)
		delays |= unit->io && io_thread_delays_exit(unit->io);
	return delays;
}

/* With the lock held, no register sequence is under way. The rest is as after a kill. */
static _Noreturn void quit(struct worker *worker, enum worker_status status)
{
	while (must_delay_exit(worker))
		loop_turn(&worker->shop.loop, -1);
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
	/* Only the keeper decides that the boards stop, for as long as there is one. */
	if (getppid() == worker->brief->keeper)
		worker->leaving = true;
	else
		worker->shop.loop.stopped = true;
}

static void ordered(void *context)
{
	struct worker *const worker = context;
	struct message order = { 0 };

	if (!packet_receive(worker->control.fd, &order, sizeof(order), NULL, 0)) {
		worker->orphaned = true;
		loop_drop(&worker->shop.loop, &worker->control);
	}
	worker->leaving |= order.kind == ORDER_LEAVE;
	worker->shop.loop.stopped |= order.kind == ORDER_STOP;
}

static int listen_to_keeper(struct worker *worker, struct error *err)
{
	struct loop *const loop = &worker->shop.loop;
	sigset_t set;
	int rc = loop_open(loop, err);

	process_hold_signals(&set);
	worker->signals = (struct watch){ signalfd(-1, &set, SFD_CLOEXEC), signalled, worker };
	worker->control = (struct watch){ worker->brief->control, ordered, worker };
	if (!rc)
		rc = loop_add(loop, &worker->signals, err);
	return rc ? rc : loop_add(loop, &worker->control, err);
}

/* One for each mount, and one for each board that the reload has removed. */
static int list_units(struct worker *worker, struct error *err)
{
	const struct brief *const brief = worker->brief;
	const unsigned before = brief->previous ? brief->previous->config.count : 0;

	worker->end = worker->units = calloc(brief->mounts->count + before, sizeof(struct unit));
	if (!worker->units)
		return error_set(err, ENOMEM, "out of memory");
	for (struct mount *mount = brief->mounts->of;
	     mount < brief->mounts->of + brief->mounts->count; mount++)
		unit_init(worker->end++, &worker->shop,
			  mount->path ? plan_board_at(brief->plan, mount->path) : NULL, mount);
	for (unsigned i = 0; i < before; i++) {
		const struct board_settings *const board = &brief->previous->config.boards[i];

		unit_init(worker->end, &worker->shop, board, NULL);
		worker->end +=
			!plan_same_board(brief->plan, board) && unit_was_running(worker->end);
	}
	return 0;
}

static struct io_thread *thread_of_bus(const struct worker *worker, const char *bus)
{
	for (const struct unit *unit = worker->units; unit < worker->end; unit++)
		if (unit->io && !strcmp(unit->io->bus, bus))
			return unit->io;
	return NULL;
}

static int open_io_threads(struct worker *worker, struct error *err)
{
	for (struct unit *unit = worker->units; unit < worker->end; unit++) {
		const struct transport *const transport =
			unit->settings ? transport_of(unit->settings, false) : NULL;
		char bus[BUS_NAME_SIZE];

		if (!transport || !transport->name_bus)
			continue;
		transport->name_bus(unit->settings, bus);
		unit->io = thread_of_bus(worker, bus);
		if (!unit->io)
			unit->io = io_thread_open(&worker->shop.loop, bus, transport->times, err);
		if (!unit->io)
			return -ENOMEM;
	}
	return 0;
}

static bool is_removed(const struct unit *unit)
{
	return unit->settings && !unit->mount;
}

/* Whether a removed board still has the ports or the saved state that @unit needs. */
static bool must_wait(const struct worker *worker, const struct unit *unit)
{
	for (const struct unit *other = worker->units; other < worker->end && unit->mount; other++)
		if (is_removed(other) && boards_collide(unit->settings, other->settings))
			return true;
	return false;
}

static bool open_boards(struct worker *worker)
{
	for (struct unit *unit = worker->units; unit < worker->end; unit++)
		if (unit->settings && !unit->slot && !must_wait(worker, unit) && !unit_open(unit))
			return false;
	return true;
}

static void dismiss_if_removed(struct unit *unit)
{
	if (is_removed(unit))
		unit_dismiss(unit);
}

/* A new configuration stops at its first fault, and is served only if it has none. */
static void start_in_turn(struct worker *worker)
{
	/* Boards that can sleep come last, since deadlines may have passed on the others. */
	for (unsigned slow = 0; slow < 2; slow++)
		for (struct unit *unit = worker->units; unit < worker->end; unit++)
			if (!unit->io == !slow && !worker->shop.diag.errors)
				act_on(worker, unit, unit + 1, unit_start);
	for_each_unit(worker, unit_serve);
}

static void resume(struct unit *unit)
{
	unit_start(unit);
	unit_serve(unit);
}

static bool start(struct worker *worker)
{
	const struct config *const config = &worker->brief->plan->config;
	struct standing *const standing = &worker->shop.standing;
	struct error err;

	priority_raise_limits(config->priority);
	priority_take(config->priority);
	standing->oom_protected = config->priority && priority_protect_from_oom();
	standing->memory_locked = config->priority && priority_lock_memory();
	if (!open_boards(worker))
		return false;
	/* No pin has moved so far. */
	for_each_unit(worker, dismiss_if_removed);
	if (!open_boards(worker))
		return false;
	if (config->user && process_drop_privileges(config, &err)) {
		diag_error(&worker->shop.diag, 0, "%s", err.text);
		return false;
	}
	/* A worker that is stopped when its keeper dies has nobody to replace it. */
	prctl(PR_SET_PDEATHSIG, SIGCONT);
	worker->priority.level = standing->priority = priority_take(config->priority);
	for (struct unit *unit = worker->units; unit < worker->end; unit++) {
		if (unit->io && unit->settings &&
		    io_thread_start(unit->io, standing->priority, &err)) {
			diag_error(&worker->shop.diag, 0, "%s", err.text);
			return false;
		}
	}
	/* Only now: threads inherit the right to the ports, and the lack of any other. */
	if (worker->brief->first || worker->brief->previous)
		start_in_turn(worker);
	else
		for_each_unit(worker, resume);
	return !worker->shop.diag.errors;
}

static void announce(struct worker *worker)
{
	const struct brief *const brief = worker->brief;

	worker->serving = true;
	kept_drop_unwanted();
	if (brief->background)
		process_silence();
	tell_keeper(worker, (struct message){ NEWS_SERVING });
	if (brief->first && brief->background)
		logger_detach(brief->logger);
	for (const struct unit *unit = worker->units; unit < worker->end; unit++)
		if (unit->slot && !unit->slot->board.resumed)
			log_line(&brief->logger->log, LOG_INFO, "%s: %s on %s, %s",
				 unit->settings->name, unit->settings->model.name,
				 unit->settings->mount,
				 unit->slot->board.adopted ? "adopted as it was running"
							   : "started cold");
}

static void close_unmounted(struct worker *worker, struct unit *unit)
{
	const struct board_settings *const settings = unit->settings;
	const uint32_t id = unit->mount->id;

	act_on(worker, unit, unit + 1, unit_close);
	tell_keeper(worker, (struct message){ NEWS_UNMOUNTED, id });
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
	for (struct unit *unit = worker->units; unit < worker->end; unit++) {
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

static void serve(struct worker *worker)
{
	setitimer(ITIMER_PROF, &(struct itimerval){ { .tv_sec = 1 }, { .tv_sec = 1 } }, NULL);
	while (!worker->shop.loop.stopped && !worker->orphaned) {
		if (worker->leaving)
			quit(worker, WORKER_LEFT);
		priority_turn(&worker->priority, &worker->shop.loop, worker->serving ? -1 : 1);
		if (!worker->serving)
			review_mounts(worker);
		while (worker->shop.mounts_changed)
			review_mounts(worker);
	}
}

/* Whether a board has a deadline in real time, an output to retry, or a line for a rule to watch.
 */
static bool is_needed(const struct worker *worker)
{
	for (const struct unit *unit = worker->units; unit < worker->end; unit++) {
		const struct board *const board = unit->started ? &unit->slot->board : NULL;

		if (board && (clock_promised(&board->clock) != NEVER || retry_is_needed(board) ||
			      trips_are_possible(board->state)))
			return true;
	}
	return false;
}

/*
 * Without a keeper nothing can be handed over. The mounts go dead, so that scripts fail and do not
 * write to the folders beneath, and the worker stays for as long as an output depends on it.
 */
static void outlive_keeper(struct worker *worker)
{
	struct logger *const logger = worker->brief->logger;

	for_each_unit(worker, unit_disconnect);
	log_line(
		&logger->log, LOG_ERR,
		"the keeper has gone; pulses, watchdogs and rules are still kept, and 'boardfs mount' adopts the boards");
	while (!worker->shop.loop.stopped && is_needed(worker))
		priority_turn(&worker->priority, &worker->shop.loop, ORPHAN_LOOK_MS);
	if (worker->shop.loop.stopped)
		for_each_unit(worker, unit_stop);
	quit(worker, WORKER_LEFT);
}

static _Noreturn void stop(struct worker *worker, enum worker_status status)
{
	/* No board's safe values wait for another's close. */
	for_each_unit(worker, unit_stop);
	priority_take(0);
	for_each_unit(worker, unit_close);
	free(worker->units);
	exit((int)status);
}

_Noreturn void worker_run(const struct brief *brief)
{
	struct worker worker = { .brief = brief };
	struct error err;

	worker.shop = (struct workshop){ .brief = brief,
					 .diag = { .file = brief->plan->file, .fd = brief->report },
					 .port_lock = -1 };
	prctl(PR_SET_NAME, "boardfs-worker");
	/* Ctrl-C is for the keeper. */
	setpgid(0, 0);
	for (unsigned i = 0; i < brief->mounts->count && brief->overdue; i++)
		fs_fail_taken(brief->mounts->of[i].fuse, brief->mounts->of[i].id);
	if (listen_to_keeper(&worker, &err) || list_units(&worker, &err) ||
	    open_io_threads(&worker, &err)) {
		diag_error(&worker.shop.diag, 0, "%s", err.text);
		quit(&worker, WORKER_REFUSED);
	}
	if (!start(&worker)) {
		if (brief->first)
			stop(&worker, WORKER_REFUSED);
		quit(&worker, WORKER_REFUSED);
	}
	serve(&worker);
	if (!worker.shop.loop.stopped)
		outlive_keeper(&worker);
	stop(&worker, WORKER_STOPPED);
}
