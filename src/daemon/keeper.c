// SPDX-License-Identifier: MIT
/* The keeper, which holds the mounts and keeps a worker running. */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

#define STOP_TIMEOUT	  (5 * SEC)
#define PARSE_TRIES	  200
#define SHORTAGE_PAUSE_US 10000

static void take_client(struct keeper *keeper)
{
	struct diag diag;
	struct error err;

	keeper->client = control_accept(keeper->own.listener);
	if (keeper->client < 0)
		return;
	/* No worker has finished the last reload, and only one configuration can be handed over. */
	if (is_reloading(keeper))
		reload_end(keeper, true);
	if (keeper->dropped.config.count)
		say(keeper, LOG_WARNING,
		    "if this reload is accepted, the outputs of the boards that the last one removed stay unconfirmed");
	reload_forget_dropped(keeper);
	diag = keeper_diag(keeper);
	handover_exec(&keeper->own, keeper->client, keeper->background, keeper->options.argv, &err);
	diag_error(&diag, 0, "%s", err.text);
	close(control_take_source(keeper->client));
	keeper_answer(keeper, false);
}

static void back_off(struct keeper *keeper)
{
	keeper->start_at = monotonic_now() + (MSEC << MIN(keeper->failures, MAX_BACK_OFF)) / 2;
	keeper->failures++;
}

static void start_worker(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	const bool mounting = !keeper->ready && !keeper->committed;

	if (!keeper_fork_worker(keeper, &own->child, mounting ? PURPOSE_MOUNT : PURPOSE_RESTART)) {
		keeper_tell(keeper, keeper->own.conf.file, "cannot start a worker: %s",
			    strerror(errno));
		keeper->failed = keeper->ended = !keeper->ready || keeper->stopping;
		if (!keeper->ended && !is_reloading(keeper))
			keeper_answer(keeper, false);
		back_off(keeper);
		return;
	}
	own->restarts += keeper->ready;
	if (keeper->ready)
		own->child.limit = monotonic_now() + (keeper_timeout(keeper, START_TIMEOUT)
						      << MIN(keeper->failures, 4U));
}

static void first_worker_serves(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;

	process_notify("READY=1");
	if (keeper->background)
		process_silence();
	mounts_accept(&own->mounts);
	mounts_settle(&own->mounts, &own->conf, true);
	keeper_note_mounts(keeper);
	keeper->ready = true;
	keeper->committed = false;
	keeper->attempts = 0;
}

static void worker_serves(struct keeper *keeper, unsigned faults)
{
	struct handover *const own = &keeper->own;
	const bool done = keeper->committed;

	own->child.serving = true;
	if (!own->child.commanded)
		own->child.limit = NEVER;
	keeper->failures = 0;
	keeper->crashed = false;
	own->logger.to_syslog = keeper->background;
	if (!keeper->ready) {
		first_worker_serves(keeper);
	} else if (keeper->committed) {
		reload_end(keeper, true);
		say(keeper, LOG_NOTICE, "reloaded %s; the worker is now process %d", own->conf.file,
		    own->child.pid);
	}
	if (done && faults)
		keeper_tell(keeper, own->conf.file,
			    "the configuration is in use, but for the faults above");
	if (!is_reloading(keeper) && (keeper->client >= 0 || faults))
		keeper_answer(keeper, done && !faults);
}

static bool took_from_orphan(const struct keeper *keeper)
{
	for (unsigned i = 0; i < keeper->own.mounts.count; i++)
		if (keeper->own.mounts.of[i].orphan)
			return keeper->committed;
	return false;
}

/* A first mount has one try, unless outputs that an orphan guarded now depend on it. */
static bool gives_up(struct keeper *keeper)
{
	if (keeper->ready && !keeper->stopping)
		return false;
	return (!keeper->ready && !took_from_orphan(keeper)) || ++keeper->attempts >= MAX_ATTEMPTS;
}

/* The client of a reload that has been committed waits for a few more workers, but not for ever. */
static void report_failed_start(struct keeper *keeper, const char *end)
{
	const bool awaited = is_reloading(keeper) && keeper->client >= 0;

	if (awaited && keeper->committed && ++keeper->attempts >= MAX_ATTEMPTS) {
		keeper_tell(
			keeper, keeper->candidate.file,
			"the new worker %s; the next one that starts will use this configuration",
			end);
		keeper_answer(keeper, false);
	} else if (keeper->ready && !awaited && child_exited(&keeper->own.child, WORKER_REFUSED)) {
		keeper_answer(keeper, false);
	}
}

static void worker_gone(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;
	const bool expected = child->commanded && child_exited(child, WORKER_LEFT);
	char end[80];

	child_describe_end(child, end, sizeof(end));
	keeper->changes += child_crashed(child);
	keeper->crashed |= child_crashed(child);
	if (child_exited(child, WORKER_STOPPED)) {
		keeper->ended = true;
	} else if (child_exited(child, WORKER_STALLED)) {
		keeper->failed = keeper->ended = true;
	} else if (gives_up(keeper)) {
		if (keeper->stopping)
			lock_note_unsafe(keeper->file_lock, NULL);
		if (!child_exited(child, WORKER_REFUSED))
			keeper_tell(keeper, keeper->own.conf.file, "the worker %s", end);
		keeper->failed = keeper->ended = true;
	} else if (!expected) {
		say(keeper, LOG_WARNING, "the worker, process %d, %s; starting another", child->pid,
		    end);
		report_failed_start(keeper, end);
		if (!child->serving)
			back_off(keeper);
	}
	child_forget(child);
}

static void stop(struct keeper *keeper)
{
	if (keeper->stopping)
		return;
	keeper->stopping = true;
	keeper->attempts = 0;
	keeper->start_at = 0;
	process_notify("STOPPING=1");
}

/* A successor that has been told to go ahead commits or gives up within moments. */
static void command_stop(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;

	if (!child->pid || child->told_to_stop ||
	    (keeper->next.child.pid && keeper->next.step == SUCCESSOR_GOING))
		return;
	child_command(child, (struct message){ .kind = COMMAND_STOP },
		      keeper_timeout(keeper, STOP_TIMEOUT));
	child->told_to_stop = true;
}

static void take_signals(struct keeper *keeper)
{
	struct signalfd_siginfo info;
	int status;
	pid_t pid;

	while (read(keeper->signals, &info, sizeof(info)) > 0) {
		if (info.ssi_signo == SIGTSTP)
			say(keeper, LOG_NOTICE,
			    "not suspended, since pulses and the watchdog must run; Ctrl-C stops boardfs");
		else if (info.ssi_signo == SIGNAL_CHECK_LOCKS)
			keeper_restore_state_dir(keeper);
		else if (info.ssi_signo != SIGCHLD)
			stop(keeper);
	}
	while ((pid = waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED)) > 0) {
		if (pid == keeper->own.child.pid)
			child_note_status(&keeper->own.child, status);
		else if (pid == keeper->next.child.pid)
			child_note_status(&keeper->next.child, status);
	}
}

static void note_unsafe(const struct keeper *keeper, const struct mount *mount)
{
	const struct board_settings *const board =
		mount && mount->path ? conf_board_at(&keeper->own.conf, mount->path) : NULL;

	lock_note_unsafe(keeper->file_lock, board ? board->name : NULL);
}

static void take_reports(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	struct child *const child = &own->child;
	struct message report;

	while (child_receive(child, &report)) {
		struct mount *const mount = mounts_by_id(&own->mounts, report.value);

		if (report.kind == REPORT_SERVING) {
			worker_serves(keeper, report.value);
		} else if (report.kind == REPORT_UNMOUNTED) {
			mounts_ended(&own->mounts, report.value, &own->conf);
			keeper->changes++;
		} else if (report.kind == REPORT_RETRY && mount) {
			mount->retry = true;
		} else if (report.kind == REPORT_PAUSED && child->commanded &&
			   !child->told_to_stop) {
			child->paused = true;
			child->limit = NEVER;
		} else if (report.kind == REPORT_COMMITTED && !keeper->ready) {
			keeper->committed = true;
		} else if (report.kind == REPORT_RELEASED) {
			keeper->released = is_reloading(keeper) && keeper->committed;
			reload_forget_dropped(keeper);
		} else if (report.kind == REPORT_STALLED) {
			reload_stalled(keeper, mount);
		} else if (report.kind == REPORT_UNSAFE) {
			note_unsafe(keeper, mount);
		}
	}
}

/* Sleeps until @until, or until there is something to do. */
static void wait_for_events(struct keeper *keeper, int64_t until)
{
	enum {
		LISTENER,
		SIGNALS,
		CONTROL,
		KEPT,
		SUCCESSOR,
		ALARMS
	};
	struct handover *const own = &keeper->own;
	/* A reload may be the cure for a worker that cannot start, so it need not wait for one. */
	const bool receptive = keeper->ready && !keeper->stopping && keeper->client < 0 &&
			       !keeper->next.child.pid && (own->child.serving || !own->child.pid);
	struct pollfd fds[ALARMS + MAX_MOUNTS] = {
		[LISTENER] = { .fd = receptive ? own->listener : -1, .events = POLLIN },
		[SIGNALS] = { .fd = keeper->signals, .events = POLLIN },
		[CONTROL] = { .fd = own->child.control, .events = POLLIN },
		[KEPT] = { .fd = own->child.kept, .events = POLLIN },
		[SUCCESSOR] = { .fd = keeper->next.child.control, .events = POLLIN },
	};
	struct pollfd *const alarms = fds + ALARMS;
	const unsigned count = own->child.serving && !own->child.paused ? own->mounts.count : 0;
	const int64_t span = MAX(until - monotonic_now(), 0);
	uint64_t expiries;

	for (unsigned i = 0; i < count; i++)
		alarms[i] = (struct pollfd){ .fd = own->mounts.of[i].alarm, .events = POLLIN };
	poll(fds, ALARMS + count, until == NEVER ? -1 : (int)((span + MSEC - 1) / MSEC));
	/* The read fails if the worker has run the deadline meanwhile. */
	for (unsigned i = 0; i < count; i++)
		if (alarms[i].revents && read(alarms[i].fd, &expiries, sizeof(expiries)) > 0)
			child_kill(&own->child, "missed a deadline by 100 ms");
	if (fds[LISTENER].revents && !fds[SIGNALS].revents && !fds[CONTROL].revents &&
	    !own->child.fault && own->child.closed_at == NEVER)
		take_client(keeper);
}

/* Kills whichever worker is out of time. Returns when the keeper must look again. */
static int64_t enforce_limits(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;
	struct child *const next = &keeper->next.child;
	const int64_t now = monotonic_now();
	const int64_t own_limit = child->pid ? child_enforce(child, now) : NEVER;
	const int64_t next_limit = next->pid ? child_enforce(next, now) : NEVER;

	return child->pid || next->pid ? MIN(own_limit, next_limit) : keeper->start_at;
}

static void keep(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;

	for (;;) {
		take_signals(keeper);
		/* First, since a successor that has committed explains the worker's end. */
		successor_receive(keeper);
		take_reports(keeper);
		if (child_is_gone(child, monotonic_now()))
			worker_gone(keeper);
		successor_advance(keeper);
		if (!keeper->ended && !child->pid && !keeper->next.child.pid &&
		    monotonic_now() >= keeper->start_at)
			start_worker(keeper);
		if (keeper->ended)
			return;
		if (keeper->stopping)
			command_stop(keeper);
		wait_for_events(keeper, enforce_limits(keeper));
	}
}

static struct handover empty_handover(void)
{
	return (struct handover){
		.conf.source = -1,
		.mounts.port_lock = -1,
		.logger = { .log.pipe = -1, .queue = -1, .keeper = getpid(), .starter = -1 },
		.helper.socket = -1,
		.child = NO_CHILD,
		.listener = -1
	};
}

static bool open_signals_and_report(struct keeper *keeper)
{
	sigset_t set;

	process_hold_signals(&set);
	if (keeper->signals < 0)
		keeper->signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (keeper->report < 0)
		keeper->report = shm_create(0);
	return keeper->signals >= 0 && keeper->report >= 0;
}

static void init(struct keeper *keeper, struct keeper_options options)
{
	process_raise_file_limit();
	*keeper = (struct keeper){ .own = empty_handover(),
				   .options = options,
				   .background = options.starter >= 0,
				   .signals = -1,
				   .file_lock = -1,
				   .report = -1,
				   .client = -1,
				   .candidate.source = -1,
				   .dropped.source = -1,
				   .next = { .child = NO_CHILD,
					     .helper.socket = -1,
					     .logger = { .log.pipe = -1, .queue = -1 } } };
	open_signals_and_report(keeper);
}

/* The next mount adopts the boards from their saved state, even if state_dir was deleted. */
static void restore_saved_state(const struct config *config)
{
	static const char *const suffixes[] = { "state", "sim" };
	unsigned created = 0;
	struct error unused;

	if (state_dir_prepare(config->state_dir, &created, &unused))
		return;
	for (unsigned i = 0; i < config->count; i++) {
		for (unsigned j = 0; j < ARRAY_SIZE(suffixes); j++) {
			char *const path =
				state_path(config->state_dir, &config->boards[i], suffixes[j]);

			if (path)
				state_file_restore(path);
			free(path);
		}
	}
	remove_folders(config->state_dir, created);
}

static void close_all(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;

	priority_take(0);
	if (!keeper->stopping)
		process_notify("STOPPING=1");
	child_forget(&keeper->next.child);
	if (own->listener >= 0)
		control_remove(own->conf.config.state_dir);
	close_fd(&own->listener);
	if (keeper->ready)
		restore_saved_state(&own->conf.config);
	fdstore_close_all();
	mounts_close(&own->mounts);
}

static bool finish(struct keeper *keeper)
{
	if (keeper->ready || keeper->client >= 0)
		keeper_answer(keeper, false);
	else
		report_print(keeper->report);
	helper_stop(&keeper->own.helper);
	conf_free(&keeper->candidate);
	conf_free(&keeper->dropped);
	conf_free(&keeper->own.conf);
	return keeper->ready && !keeper->failed;
}

/* The lock on the file finds this keeper even after every mount point in it has been edited. */
static int open_own_files(struct keeper *keeper, const char *lock_path, bool *new_lock,
			  struct error *err)
{
	struct handover *const own = &keeper->own;

	if (keeper->signals < 0 || keeper->report < 0)
		return error_set(err, EMFILE, "cannot open another file");
	keeper->file_lock = lock_take(lock_path, "this file", new_lock, err);
	if (keeper->file_lock < 0)
		return keeper->file_lock;
	own->listener = control_listen(own->conf.config.state_dir, err);
	return own->listener < 0 ? own->listener : logger_open(&own->logger, err);
}

static bool start_afresh(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	const char *const state_dir = own->conf.config.state_dir;
	char *const lock_path = file_lock_path(state_dir, own->conf.path);
	struct diag diag = keeper_diag(keeper);
	unsigned new_folders = 0;
	bool new_lock = false;
	struct error err;

	if (state_dir_prepare(state_dir, &new_folders, &err) ||
	    open_own_files(keeper, lock_path, &new_lock, &err)) {
		diag_error(&diag, 0, "%s", err.text);
	} else if (keeper_prepare(keeper, &own->conf, &diag)) {
		own->logger.starter = keeper->options.starter;
		own->logger.to_syslog = keeper->background && keeper->options.starter < 0;
		keeper_take_priority(keeper);
		process_trim_memory();
		keep(keeper);
	}
	close_all(keeper);
	if (!keeper->ready && new_lock)
		unlink(lock_path);
	if (!keeper->ready)
		remove_folders(own->conf.config.state_dir, new_folders);
	free(lock_path);
	return finish(keeper);
}

bool keeper_run(struct keeper_config *conf, struct keeper_options options)
{
	struct keeper keeper;

	init(&keeper, options);
	keeper.own.conf = *conf;
	*conf = (struct keeper_config){ .source = -1 };
	return start_afresh(&keeper);
}

/* Closing everything makes the old worker an orphan, which is then evicted like any other. */
static bool restart(const struct handover_offer *offer, struct keeper_options options)
{
	struct diag diag = { .file = "boardfs" };
	struct keeper keeper;

	fdstore_close_all();
	close_others(&offer->client, 1);
	init(&keeper, options);
	keeper.background = offer->background;
	keeper.client = offer->client;
	diag.fd = keeper.report;
	diag_error(
		&diag, 0,
		"this program cannot take over from the one that was running, so it is restarting; outputs hold, but open files are lost");
	if (!conf_receive(&keeper.own.conf, control_take_source(keeper.client), NULL, &diag))
		return finish(&keeper);
	return start_afresh(&keeper);
}

/* With its lookups, the running configuration hardly fails to parse except for want of memory. */
static bool inherit(struct handover *handover, const struct handover_offer *offer)
{
	const bool whole = handover_restore(handover, offer);
	char *const lookups = handover->conf.lookups.data;
	const int source = handover->conf.source;
	bool parsed = false;

	for (unsigned tries = lookups ? PARSE_TRIES : 1; whole && !parsed && tries; tries--) {
		parsed = conf_receive(&handover->conf, source, lookups, &(struct diag){ .fd = -1 });
		if (!parsed) {
			handover->conf.source = -1;
			conf_free(&handover->conf);
			usleep(SHORTAGE_PAUSE_US);
		}
	}
	free(lookups);
	return parsed;
}

bool keeper_resume(const struct handover_offer *offer, struct keeper_options options)
{
	struct handover handover = empty_handover();
	struct keeper keeper;

	options.cold = false;
	if (!inherit(&handover, offer))
		return restart(offer, options);
	init(&keeper, options);
	/* The worker serves meanwhile, and giving up would lose the mounts. */
	while (!open_signals_and_report(&keeper))
		usleep(SHORTAGE_PAUSE_US);
	keeper.own = handover;
	keeper.background = offer->background;
	keeper.client = offer->client;
	keeper.ready = true;
	keeper.own.logger.to_syslog = keeper.background;
	keeper_restore_state_dir(&keeper);
	lock_again(&keeper.file_lock,
		   file_lock_path(handover.conf.config.state_dir, handover.conf.path));
	reload_begin(&keeper);
	keep(&keeper);
	close_all(&keeper);
	return finish(&keeper);
}
