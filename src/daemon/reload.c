// SPDX-License-Identifier: MIT
/* Replacing a worker that is serving, for a reload or to open a board again. */
#include <stdio.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

#define LEAVE_TIMEOUT SEC

void reload_forget_dropped(struct keeper *keeper)
{
	if (!keeper->dropped.config.count)
		return;
	mounts_release_ports(&keeper->own.mounts, &keeper->own.conf, &keeper->dropped);
	conf_free(&keeper->dropped);
	keeper->dropped = (struct keeper_config){ .source = -1 };
}

void reload_end(struct keeper *keeper, bool accepted)
{
	struct handover *const own = &keeper->own;

	if (accepted) {
		const struct keeper_config replaced = own->conf;

		own->conf = keeper->candidate;
		keeper->candidate = replaced;
		close_fd(&keeper->file_lock);
		lock_again(&keeper->file_lock,
			   file_lock_path(own->conf.config.state_dir, own->conf.path));
		keeper_note_mounts(keeper);
		mounts_accept(&own->mounts);
		keeper_take_priority(keeper);
	}
	mounts_settle(&own->mounts, &own->conf, accepted);
	close_fd(&keeper->next.helper.socket);
	logger_close(&keeper->next.logger);
	if (accepted && !keeper->released) {
		keeper->dropped = keeper->candidate;
		keeper->candidate = (struct keeper_config){ .source = -1 };
	} else {
		mounts_release_ports(&own->mounts, &own->conf, &keeper->candidate);
		conf_free(&keeper->candidate);
	}
	keeper->committed = keeper->released = keeper->stalled = false;
	keeper->attempts = 0;
	process_trim_memory();
}

/* Without a worker, the answer waits until the old configuration is served again. */
static void refuse_reload(struct keeper *keeper)
{
	reload_end(keeper, false);
	if (keeper->own.child.pid)
		keeper_answer(keeper, false);
}

static bool examine_candidate(struct keeper *keeper, struct diag *diag)
{
	const struct config *const config = &keeper->candidate.config;

	if (strcmp(config->state_dir, keeper->own.conf.config.state_dir) != 0)
		diag_error(diag, 0, "state_dir cannot change while the boards are mounted");
	config_try(config, diag);
	return !diag->errors && keeper_prepare(keeper, &keeper->candidate, diag);
}

void reload_begin(struct keeper *keeper)
{
	struct diag diag = keeper_diag(keeper);

	/* Trying the new file must not delay the old worker. */
	priority_take(0);
	if (!conf_receive(&keeper->candidate, control_take_source(keeper->client), NULL, &diag)) {
		conf_free(&keeper->candidate);
		keeper_answer(keeper, false);
	} else if (!examine_candidate(keeper, &diag)) {
		reload_end(keeper, false);
		keeper_answer(keeper, false);
	}
	process_trim_memory();
	keeper_take_priority(keeper);
}

static bool wants_retry(const struct mounts *mounts)
{
	for (unsigned i = 0; i < mounts->count; i++)
		if (mounts->of[i].retry)
			return true;
	return false;
}

static void forget_retries(struct mounts *mounts)
{
	for (unsigned i = 0; i < mounts->count; i++)
		mounts->of[i].retry = false;
}

static int64_t start_limit(const struct keeper *keeper)
{
	return monotonic_now() + (keeper_timeout(keeper, START_TIMEOUT) << keeper->attempts);
}

static void resume_worker(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	uint64_t expiries;

	if (!own->child.commanded || keeper->stopping)
		return;
	/* It is not to blame for a deadline that passed during the pause. */
	for (unsigned i = 0; i < own->mounts.count; i++)
		(void)!read(own->mounts.of[i].alarm, &expiries, sizeof(expiries));
	child_continue(&own->child, (struct message){ .kind = COMMAND_RESUME }, NEVER);
}

static void start(struct keeper *keeper)
{
	struct successor *const next = &keeper->next;
	const bool reloading = is_reloading(keeper);

	if (keeper_fork_worker(keeper, &next->child, reloading ? PURPOSE_RELOAD : PURPOSE_RETRY)) {
		next->child.limit = start_limit(keeper);
		next->step = SUCCESSOR_PREPARING;
		next->changes = keeper_changes(keeper);
		return;
	}
	if (reloading)
		keeper_tell(keeper, keeper->candidate.file, "cannot start a worker: %s",
			    strerror(errno));
	forget_retries(&keeper->own.mounts);
	resume_worker(keeper);
	if (reloading)
		refuse_reload(keeper);
}

static bool is_wanted(const struct keeper *keeper)
{
	const struct child *const worker = &keeper->own.child;

	if (keeper->stopping || keeper->ended || (worker->pid && !worker->serving))
		return false;
	if (is_reloading(keeper))
		return !keeper->committed && !keeper->stalled;
	return worker->pid && wants_retry(&keeper->own.mounts);
}

static void dismiss(struct keeper *keeper)
{
	keeper->next.step = SUCCESSOR_DISMISSED;
	child_command(&keeper->next.child, (struct message){ .kind = COMMAND_LEAVE },
		      keeper_timeout(keeper, LEAVE_TIMEOUT));
}

void reload_stalled(struct keeper *keeper, const struct mount *mount)
{
	const struct board_settings *const board =
		mount && mount->path ? conf_board_at(&keeper->own.conf, mount->path) : NULL;

	resume_worker(keeper);
	if (!is_reloading(keeper) || !keeper->next.child.pid ||
	    keeper->next.step != SUCCESSOR_READY)
		return;
	keeper_tell(
		keeper, keeper->candidate.file,
		"[%s] does not answer: a call on its bus has stalled, so the old configuration stays",
		board ? board->name : "");
	keeper->stalled = true;
	dismiss(keeper);
}

/* Whether the successor, or the start that follows it, has to reach the board for this change. */
static bool needs_bus(const struct board_settings *old, const struct board_settings *next)
{
	if (startup_fingerprint(old) != startup_fingerprint(next) ||
	    old->model.ports != next->model.ports)
		return true;
	for (unsigned port = 0; port < old->model.ports; port++)
		if (port_lines(&old->model, port) != port_lines(&next->model, port))
			return true;
	return false;
}

/*
 * An idle board on a slow bus may have failed unseen. The successor cannot test it, since no board
 * runs during the pause. So the serving worker does, and the successor reads the board's health.
 */
static void test_buses(const struct keeper *keeper)
{
	const struct config *const config = &keeper->own.conf.config;

	for (unsigned i = 0; i < config->count && is_reloading(keeper); i++) {
		const struct board_settings *const old = &config->boards[i];
		const struct board_settings *const next = conf_same_board(&keeper->candidate, old);
		const struct mount *const mount = mounts_at(&keeper->own.mounts, old->mount);

		if (next && mount && transport_of(old, false)->name_bus && needs_bus(old, next))
			packet_send(
				keeper->own.child.control,
				&(struct message){ .kind = COMMAND_TEST_BUS, .value = mount->id },
				sizeof(struct message), -1);
	}
}

static void proceed(struct keeper *keeper)
{
	struct successor *const next = &keeper->next;
	struct child *const worker = &keeper->own.child;

	if (worker->pid && !worker->paused) {
		if (worker->commanded)
			return;
		test_buses(keeper);
		child_command(worker,
			      (struct message){ .kind = COMMAND_LEAVE, .value = LEAVE_LATER },
			      keeper_timeout(keeper, LEAVE_TIMEOUT));
	} else if (next->changes != keeper_changes(keeper)) {
		/* What it inherited is out of date. The worker stays paused for the next one. */
		dismiss(keeper);
	} else {
		next->step = SUCCESSOR_GOING;
		child_continue(&next->child, (struct message){ .kind = COMMAND_GO },
			       start_limit(keeper));
	}
}

/* The successor has told the old worker to exit. The kill is for one that does not. */
static void promote(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	struct successor *const next = &keeper->next;

	child_kill(&own->child, "was replaced");
	child_forget(&own->child);
	own->child = next->child;
	next->child = NO_CHILD;
	own->restarts++;
	forget_retries(&own->mounts);
	if (!is_reloading(keeper))
		return;
	keeper->committed = true;
	close_fd(&own->helper.socket);
	own->helper = next->helper;
	next->helper.socket = -1;
	if (next->logger.queue < 0)
		return;
	logger_close(&own->logger);
	own->logger = next->logger;
	next->logger.queue = next->logger.log.pipe = -1;
}

static void gone(struct keeper *keeper)
{
	struct child *const child = &keeper->next.child;
	const bool refused = child_exited(child, WORKER_REFUSED);
	const bool dismissed = keeper->next.step == SUCCESSOR_DISMISSED;
	char end[80];

	child_describe_end(child, end, sizeof(end));
	child_forget(child);
	if (dismissed && is_wanted(keeper))
		return;
	resume_worker(keeper);
	forget_retries(&keeper->own.mounts);
	if (!is_reloading(keeper)) {
		/* The board's absence has been logged once, which is enough. */
		if (keeper->client < 0)
			keeper_answer(keeper, true);
	} else if (keeper->stalled) {
		refuse_reload(keeper);
	} else if (refused || (!dismissed && ++keeper->attempts >= MAX_ATTEMPTS)) {
		keeper_tell(keeper, keeper->candidate.file,
			    "the new worker %s, so the old configuration stays", end);
		refuse_reload(keeper);
	}
}

void successor_receive(struct keeper *keeper)
{
	struct successor *const next = &keeper->next;
	struct message report;

	while (next->child.pid && child_receive(&next->child, &report)) {
		if (report.kind == REPORT_COMMITTED) {
			promote(keeper);
		} else if (report.kind == REPORT_READY && next->step == SUCCESSOR_PREPARING) {
			next->step = SUCCESSOR_READY;
			next->child.limit = NEVER;
		}
	}
}

void successor_advance(struct keeper *keeper)
{
	struct successor *const next = &keeper->next;

	if (child_is_gone(&next->child, monotonic_now()))
		gone(keeper);
	if (!next->child.pid && is_wanted(keeper))
		start(keeper);
	else if (next->child.pid && next->step < SUCCESSOR_GOING && keeper->stopping)
		dismiss(keeper);
	else if (next->child.pid && next->step == SUCCESSOR_READY)
		proceed(keeper);
}
