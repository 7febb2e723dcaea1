// SPDX-License-Identifier: MIT
#include "boardfs/daemon/keeper.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/base/descriptors.h"
#include "boardfs/base/kept.h"
#include "boardfs/base/lasting.h"
#include "boardfs/daemon/control.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/daemon/priority.h"
#include "boardfs/daemon/process.h"
#include "boardfs/slot/transport.h"
#include "boardfs/slot/trial.h"

#define START_PATIENCE (2 * SEC)
#define LEAVE_PATIENCE SEC
#define STOP_PATIENCE  (5 * SEC)
/* After this many workers in a row that did not serve, the pause between two is 2 s. */
#define MAX_BACK_OFF 12
/* Workers that may be lost while carrying out one reload, or one stop. */
#define MAX_ATTEMPTS 4

struct keeper {
	struct estate own;
	struct keeper_options options;
	bool background;
	int signals;
	int file_lock;
	int report; /* a file of messages for whoever started or reloads */
	int client;
	struct plan candidate; /* of the reload under way */
	bool trying;	       /* the worker has the candidate */

	int64_t start_at;  /* of the next worker */
	unsigned failures; /* workers in a row that did not serve */
	unsigned attempts;
	bool crashed;
	bool ready; /* the first worker has served */
	bool stopping;
	bool ended;
	bool failed;
};

#define say(keeper, ...) log_line(&(keeper)->own.logger.log, __VA_ARGS__)

static struct diag diag_for(const struct keeper *keeper, const struct plan *plan)
{
	return (struct diag){ .file = plan->file ? plan->file : "boardfs", .fd = keeper->report };
}

static bool is_reloading(const struct keeper *keeper)
{
	return keeper->candidate.source >= 0;
}

/* A worker has @usual for a step, and on top of that the longest that one call to a board may take.
 */
static int64_t patience(const struct keeper *keeper, int64_t usual)
{
	const struct config *const configs[] = { &keeper->own.plan.config,
						 &keeper->candidate.config };
	int64_t call = 0;

	for (unsigned i = 0; i < (is_reloading(keeper) ? 2U : 1U); i++)
		for (unsigned j = 0; j < configs[i]->count; j++)
			call = MAX(call, transport_of(&configs[i]->boards[j], false)->times.limit);
	return usual + call;
}

static void new_report(struct keeper *keeper)
{
	close_fd(&keeper->report);
	keeper->report = lasting_create(0);
}

static void log_report(struct keeper *keeper)
{
	char text[4096];
	const ssize_t size = pread(keeper->report, text, sizeof(text) - 1, 0);
	char *rest = text;

	text[MAX(size, 0)] = '\0';
	while (rest && *rest)
		say(keeper, LOG_ERR, "%s", strsep(&rest, "\n"));
}

static void answer(struct keeper *keeper, bool done)
{
	if (!done)
		log_report(keeper);
	control_answer(&keeper->client, done, keeper->report);
	new_report(keeper);
}

/* So that a reload finds this keeper even if no mount point is the same any more. */
static void claim_file(struct keeper *keeper)
{
	const struct plan *const plan = &keeper->own.plan;

	close_fd(&keeper->file_lock);
	keeper->file_lock = lock_file(&plan->config, plan->file);
}

static void end_reload(struct keeper *keeper, bool done)
{
	struct estate *const own = &keeper->own;

	if (done) {
		const struct plan replaced = own->plan;

		own->plan = keeper->candidate;
		keeper->candidate = replaced;
		claim_file(keeper);
		say(keeper, LOG_NOTICE, "reloaded %s; the worker is now process %d", own->plan.file,
		    own->child.pid);
	}
	mounts_settle(&own->mounts, &own->plan, &keeper->candidate, done);
	plan_free(&keeper->candidate);
	keeper->trying = false;
	keeper->attempts = 0;
	process_trim_memory();
}

static bool may_become_user(const struct config *config, struct diag *diag)
{
	if (!config->user || !geteuid() || config->identity.owner == geteuid())
		return true;
	diag_error(diag, 0, "only root can become user %s", config->user);
	return false;
}

/* All that can be found out while the old worker still serves. */
static bool examine_candidate(struct keeper *keeper, struct diag *diag)
{
	const struct config *const config = &keeper->candidate.config;

	if (strcmp(config->state_dir, keeper->own.plan.config.state_dir) != 0)
		diag_error(diag, 0, "state_dir cannot change while the boards are mounted");
	config_try(config, diag);
	for (unsigned i = 0; i < config->count && !diag->errors; i++) {
		const struct board_settings *const board = &config->boards[i];
		const struct board_settings *const running =
			plan_same_board(&keeper->own.plan, board);
		char *const path = state_path(config->state_dir, board, "state");

		if (running && mounts_at(&keeper->own.mounts, running->mount) && path)
			board_try_running(config, board, path, diag);
		free(path);
	}
	return !diag->errors && may_become_user(config, diag) &&
	       mounts_add(&keeper->own.mounts, &keeper->candidate, diag);
}

/* Above the worker, or on one core it could not replace a worker that spins. */
static void take_priority(const struct keeper *keeper)
{
	const int level = keeper->own.plan.config.priority;

	priority_raise_limits(level);
	priority_take(level ? level + 1 : 0);
	if (level)
		priority_protect_from_oom();
}

static void begin_reload(struct keeper *keeper)
{
	struct diag diag = diag_for(keeper, &keeper->own.plan);

	/* Trying the new file must not delay the old worker. */
	priority_take(0);
	if (!plan_receive(&keeper->candidate, control_take_source(keeper->client), &diag)) {
		plan_free(&keeper->candidate);
		answer(keeper, false);
	} else if (!examine_candidate(keeper, &diag)) {
		end_reload(keeper, false);
		answer(keeper, false);
	} else {
		process_trim_memory();
		child_order(&keeper->own.child, (struct message){ ORDER_LEAVE },
			    patience(keeper, LEAVE_PATIENCE));
	}
	take_priority(keeper);
}

static void take_client(struct keeper *keeper)
{
	struct diag diag = diag_for(keeper, &keeper->own.plan);
	struct error err;

	keeper->client = control_accept(keeper->own.listener);
	if (keeper->client < 0)
		return;
	estate_bequeath(&keeper->own, keeper->client, keeper->background, keeper->options.argv,
			&err);
	diag_error(&diag, 0, "%s", err.text);
	close(control_take_source(keeper->client));
	answer(keeper, false);
}

static _Noreturn void become_worker(struct keeper *keeper, struct brief *brief)
{
	brief->control = keeper->own.child.control;
	close_fd(&keeper->signals);
	close_fd(&keeper->file_lock);
	close_fd(&keeper->client);
	close_fd(&keeper->own.listener);
	worker_run(brief);
}

static void back_off(struct keeper *keeper)
{
	keeper->start_at = monotonic_now() + (MSEC << MIN(keeper->failures, MAX_BACK_OFF)) / 2;
	keeper->failures++;
}

static void start_worker(struct keeper *keeper)
{
	struct estate *const own = &keeper->own;
	const struct plan *const plan = is_reloading(keeper) ? &keeper->candidate : &own->plan;
	struct brief brief = { .plan = plan,
			       .previous = is_reloading(keeper) ? &own->plan : NULL,
			       .mounts = &own->mounts,
			       .logger = &own->logger,
			       .helper = &own->helper,
			       .keeper = getpid(),
			       .report = keeper->report,
			       .restarts = own->restarts + keeper->ready,
			       .first = !keeper->ready,
			       .cold = keeper->options.cold && !keeper->ready,
			       .background = keeper->background,
			       .after_crash = keeper->crashed,
			       .overdue = keeper->failures >= MAX_BACK_OFF };
	const pid_t pid = helper_provide(&own->helper, &plan->config, &own->logger)
				  ? child_fork(&own->child)
				  : -1;

	if (!pid)
		become_worker(keeper, &brief);
	if (pid < 0) {
		say(keeper, LOG_ERR, "cannot start a worker: %s", strerror(errno));
		keeper->failed = keeper->ended = !keeper->ready || keeper->stopping;
		back_off(keeper);
		return;
	}
	own->restarts = brief.restarts;
	keeper->trying = is_reloading(keeper);
	if (keeper->stopping)
		child_order(&own->child, (struct message){ ORDER_STOP },
			    patience(keeper, STOP_PATIENCE));
	else if (keeper->ready)
		own->child.limit = monotonic_now() +
				   (patience(keeper, START_PATIENCE) << MIN(keeper->failures, 4U));
}

static void worker_serves(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;
	const bool done = keeper->trying || !keeper->ready;

	child->serving = true;
	if (!child->ordered)
		child->limit = NEVER;
	keeper->failures = 0;
	keeper->crashed = false;
	if (!keeper->ready)
		process_notify("READY=1");
	if (!keeper->ready && keeper->background)
		process_silence();
	keeper->own.logger.to_syslog = keeper->background;
	keeper->ready = true;
	if (keeper->trying) {
		end_reload(keeper, true);
		take_priority(keeper);
	}
	if (keeper->client >= 0 && !is_reloading(keeper))
		answer(keeper, done);
}

static void worker_gone(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;
	const bool expected = child->ordered && child_exited(child, WORKER_LEFT);
	char end[80];

	child_describe_end(child, end, sizeof(end));
	keeper->crashed |= child_crashed(child);
	if (child_exited(child, WORKER_STOPPED)) {
		keeper->ended = true;
	} else if (!keeper->ready || (keeper->stopping && ++keeper->attempts == MAX_ATTEMPTS)) {
		if (!child_exited(child, WORKER_REFUSED))
			dprintf(keeper->report, "boardfs: the worker %s\n", end);
		keeper->failed = keeper->ended = true;
	} else if (keeper->trying &&
		   (child_exited(child, WORKER_REFUSED) || ++keeper->attempts >= MAX_ATTEMPTS)) {
		/* The answer waits until the old configuration is served again. */
		dprintf(keeper->report, "%s: the new worker %s, so the old configuration stays\n",
			keeper->candidate.file, end);
		end_reload(keeper, false);
		keeper->own.helper.boards = NULL;
	} else if (!expected) {
		say(keeper, LOG_WARNING, "the worker, process %d, %s; starting another", child->pid,
		    end);
		if (!is_reloading(keeper) && child_exited(child, WORKER_REFUSED))
			answer(keeper, false);
		if (!child->serving)
			back_off(keeper);
	}
	keeper->trying = false;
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
	child_order(&keeper->own.child, (struct message){ ORDER_STOP },
		    patience(keeper, STOP_PATIENCE));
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
		else if (info.ssi_signo != SIGCHLD)
			stop(keeper);
	}
	while ((pid = waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED)) > 0)
		if (pid == keeper->own.child.pid)
			child_note_status(&keeper->own.child, status);
}

static void take_news(struct keeper *keeper)
{
	struct estate *const own = &keeper->own;
	struct message news;

	while (child_hear(&own->child, &news)) {
		if (news.kind == NEWS_SERVING)
			worker_serves(keeper);
		else if (news.kind == NEWS_UNMOUNTED)
			mounts_ended(&own->mounts, news.mount, &own->plan);
	}
}

/* Sleeps until @until, or until there is something to do. */
static void wait_for_events(struct keeper *keeper, int64_t until)
{
	struct estate *const own = &keeper->own;
	/* A reload may be the cure for a worker that cannot start, so it need not wait for one. */
	const bool receptive = keeper->ready && !keeper->stopping && keeper->client < 0 &&
			       (own->child.serving || !own->child.pid);
	struct pollfd fds[4 + MAX_MOUNTS] = { { receptive ? own->listener : -1, POLLIN },
					      { keeper->signals, POLLIN },
					      { own->child.control, POLLIN },
					      { own->child.kept, POLLIN } };
	struct pollfd *const alarms = fds + 4;
	const unsigned count = own->child.serving ? own->mounts.count : 0;
	const int64_t span = MAX(until - monotonic_now(), 0);
	uint64_t expiries;

	for (unsigned i = 0; i < count; i++)
		alarms[i] = (struct pollfd){ own->mounts.of[i].alarm, POLLIN };
	poll(fds, 4 + count, until == NEVER ? -1 : (int)((span + MSEC - 1) / MSEC));
	/* The read fails if the worker has met the deadline meanwhile. */
	for (unsigned i = 0; i < count; i++)
		if (alarms[i].revents && read(alarms[i].fd, &expiries, sizeof(expiries)) > 0)
			child_kill(&own->child, "missed a deadline by 100 ms");
	if (fds[0].revents && !fds[1].revents && !fds[2].revents && !own->child.fault &&
	    own->child.closed_at == NEVER)
		take_client(keeper);
}

static void keep(struct keeper *keeper)
{
	struct child *const child = &keeper->own.child;

	for (;;) {
		take_signals(keeper);
		take_news(keeper);
		if (child_is_gone(child, monotonic_now()))
			worker_gone(keeper);
		if (!keeper->ended && !child->pid && monotonic_now() >= keeper->start_at)
			start_worker(keeper);
		if (keeper->ended)
			return;
		wait_for_events(keeper, child->pid ? child_enforce(child, monotonic_now())
						   : keeper->start_at);
	}
}

static struct estate empty_estate(void)
{
	return (struct estate){
		.plan.source = -1,
		.mounts.port_lock = -1,
		.logger = { .log.pipe = -1, .queue = -1, .keeper = getpid(), .starter = -1 },
		.helper.socket = -1,
		.child = NO_CHILD,
		.listener = -1
	};
}

static void init(struct keeper *keeper, struct keeper_options options)
{
	sigset_t set;

	process_hold_signals(&set);
	process_raise_file_limit();
	*keeper = (struct keeper){ .own = empty_estate(),
				   .options = options,
				   .background = options.starter >= 0,
				   .signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC),
				   .file_lock = -1,
				   .report = lasting_create(0),
				   .client = -1,
				   .candidate.source = -1 };
}

static bool finish(struct keeper *keeper)
{
	struct estate *const own = &keeper->own;

	priority_take(0);
	if (!keeper->stopping)
		process_notify("STOPPING=1");
	if (own->listener >= 0)
		control_remove(own->plan.config.state_dir);
	close_fd(&own->listener);
	kept_close_all();
	mounts_close(&own->mounts);
	if (keeper->ready || keeper->client >= 0)
		answer(keeper, false);
	else
		report_print(keeper->report);
	helper_stop(&own->helper);
	plan_free(&keeper->candidate);
	plan_free(&own->plan);
	return keeper->ready && !keeper->failed;
}

static bool start_afresh(struct keeper *keeper)
{
	struct estate *const own = &keeper->own;
	struct diag diag = diag_for(keeper, &own->plan);
	struct error err = { "cannot open another file" };

	if (!may_become_user(&own->plan.config, &diag) ||
	    !mounts_add(&own->mounts, &own->plan, &diag))
		return finish(keeper);
	if (keeper->signals >= 0 && keeper->report >= 0)
		own->listener = control_listen(own->plan.config.state_dir, &err);
	if (own->listener < 0 || logger_open(&own->logger, &err)) {
		diag_error(&diag, 0, "%s", err.text);
		return finish(keeper);
	}
	own->logger.starter = keeper->options.starter;
	own->logger.to_syslog = keeper->background && keeper->options.starter < 0;
	claim_file(keeper);
	take_priority(keeper);
	process_trim_memory();
	keep(keeper);
	return finish(keeper);
}

bool keeper_run(struct plan *plan, struct keeper_options options)
{
	struct keeper keeper;

	init(&keeper, options);
	keeper.own.plan = *plan;
	*plan = (struct plan){ .source = -1 };
	return start_afresh(&keeper);
}

/* Closing everything makes the old worker an orphan, which is then evicted like any other. */
static bool restart(const struct succession *succession, char **argv)
{
	struct diag diag = { .file = "boardfs" };
	struct keeper keeper;

	kept_close_all();
	close_others(&succession->client, 1);
	init(&keeper, (struct keeper_options){ argv, .starter = -1 });
	keeper.background = succession->background;
	keeper.client = succession->client;
	diag.fd = keeper.report;
	diag_error(
		&diag, 0,
		"this program cannot take over from the one that was running, so it is restarting; outputs hold, but open files are lost");
	if (!plan_receive(&keeper.own.plan, control_take_source(keeper.client), &diag))
		return finish(&keeper);
	return start_afresh(&keeper);
}

bool keeper_succeed(const struct succession *succession, char **argv)
{
	struct estate estate = empty_estate();
	struct keeper keeper;

	if (!estate_inherit(&estate, succession))
		return restart(succession, argv);
	if (!plan_receive(&estate.plan, estate.plan.source, &(struct diag){ .fd = -1 })) {
		plan_free(&estate.plan);
		return restart(succession, argv);
	}
	init(&keeper, (struct keeper_options){ argv, .starter = -1 });
	keeper.own = estate;
	keeper.background = succession->background;
	keeper.client = succession->client;
	keeper.ready = true;
	keeper.own.logger.to_syslog = keeper.background;
	claim_file(&keeper);
	begin_reload(&keeper);
	keep(&keeper);
	return finish(&keeper);
}
