// SPDX-License-Identifier: MIT
/* The keeper's steps that a first mount and a reload have in common. */
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

struct diag keeper_diag(const struct keeper *keeper)
{
	const char *const file = keeper->own.conf.file;

	return (struct diag){ .file = file ? file : "boardfs", .fd = MAX(keeper->report, 0) };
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

void keeper_answer(struct keeper *keeper, bool done)
{
	if (!done)
		log_report(keeper);
	control_answer(&keeper->client, done, keeper->report);
	close_fd(&keeper->report);
	keeper->report = shm_create(0);
}

int64_t keeper_timeout(const struct keeper *keeper, int64_t usual)
{
	const struct config *const configs[] = { &keeper->own.conf.config,
						 &keeper->candidate.config };
	int64_t call = 0;

	for (unsigned i = 0; i < (is_reloading(keeper) ? 2U : 1U); i++)
		for (unsigned j = 0; j < configs[i]->count; j++)
			call = MAX(call, transport_of(&configs[i]->boards[j], false)->times.limit);
	return usual + call;
}

void keeper_take_priority(const struct keeper *keeper)
{
	const int level = keeper->own.conf.config.priority;

	priority_raise_limits(level);
	priority_take(level ? level + 1 : 0);
	if (level)
		priority_protect_from_oom();
}

unsigned keeper_changes(const struct keeper *keeper)
{
	return keeper->changes + fdstore_changes();
}

void keeper_note_mounts(const struct keeper *keeper)
{
	const struct config *const config = &keeper->own.conf.config;

	if (ftruncate(keeper->file_lock, 0))
		return;
	for (unsigned i = 0; i < config->count; i++)
		lock_add_note(keeper->file_lock, NOTE_MOUNT, config->boards[i].mount);
}

/* They are made only when they are needed, or 'rm -r' would race with this. */
void keeper_restore_state_dir(struct keeper *keeper)
{
	struct handover *const own = &keeper->own;
	const char *const state_dir = own->conf.config.state_dir;
	unsigned created = 0;
	struct error err;

	if (state_dir_prepare(state_dir, &created, &err))
		return;
	if (!control_exists(state_dir)) {
		const int listener = control_listen(state_dir, &err);

		if (listener >= 0) {
			close_fd(&own->listener);
			own->listener = listener;
			keeper->changes++;
			say(keeper, LOG_WARNING,
			    "files in %s were deleted, so they are being made again", state_dir);
		}
	}
	mounts_relock(&own->mounts, &own->conf);
	if (!lock_is_lost(keeper->file_lock))
		return;
	lock_again(&keeper->file_lock, file_lock_path(state_dir, own->conf.path));
	keeper_note_mounts(keeper);
}

/* Tries the changed start-up writes on a copy of each running board's state. */
static void try_running_boards(const struct keeper *keeper, const struct keeper_config *conf,
			       struct diag *diag)
{
	const struct config *const config = &conf->config;
	const struct mounts *const mounts = &keeper->own.mounts;

	for (unsigned i = 0; i < config->count && !diag->errors; i++) {
		const struct board_settings *const board = &config->boards[i];
		const struct board_settings *const own =
			keeper->ready ? conf_same_board(&keeper->own.conf, board) : NULL;
		const bool adopts = mounts_at(mounts, board->mount)->orphan &&
				    (keeper->ready || !keeper->options.cold);
		char *const path = state_path(config->state_dir, board, "state");

		if (path && (adopts || (own && mounts_at(mounts, own->mount))))
			board_try_running(config, board, path, diag);
		free(path);
	}
}

/* At a first mount the report is shown only after a failure, so this goes to standard error. */
static void check_log(const struct keeper *keeper, const struct config *config,
		      const struct diag *diag)
{
	logger_check(config, keeper->background,
		     &(struct diag){ .file = diag->file,
				     .show_warnings = true,
				     .fd = keeper->client >= 0 ? diag->fd : 0 });
}

bool keeper_prepare(struct keeper *keeper, const struct keeper_config *conf, struct diag *diag)
{
	struct handover *const own = &keeper->own;
	struct error err;

	if (process_try_user(&conf->config, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return false;
	}
	if (!mounts_lock(&own->mounts, conf, own->child.pid, diag))
		return false;
	try_running_boards(keeper, conf, diag);
	check_log(keeper, &conf->config, diag);
	return !diag->errors &&
	       mounts_connect(&own->mounts, conf, keeper->options.protect, &own->logger.log, diag);
}

static _Noreturn void become_worker(struct keeper *keeper, const struct child *child,
				    struct worker_args *args)
{
	struct handover *const own = &keeper->own;

	args->control = child->control;
	if (child != &own->child) {
		args->predecessor = own->child.control;
		close_fd(&own->child.kept);
	}
	if (args->helper != &own->helper)
		close_fd(&own->helper.socket);
	close_fd(&keeper->signals);
	args->file_lock = keeper->file_lock;
	close_fd(&keeper->client);
	close_fd(&own->listener);
	worker_run(args);
}

/*
 * During a reload the old helper and the new one both read the queue. If they write different
 * files, each needs its own, or lines would go to the wrong file. NULL if that cannot be opened.
 */
static struct logger *logger_for_reload(struct keeper *keeper)
{
	const char *const old = keeper->own.conf.config.log_file;
	const char *const new = keeper->candidate.config.log_file;
	struct logger *const logger = &keeper->next.logger;
	struct error unused;

	if (!strcmp(old ? old : "", new ? new : ""))
		return &keeper->own.logger;
	logger->keeper = keeper->own.logger.keeper;
	logger->to_syslog = keeper->own.logger.to_syslog;
	logger->starter = -1;
	return logger->queue < 0 && logger_open(logger, &unused) ? NULL : logger;
}

bool keeper_fork_worker(struct keeper *keeper, struct child *child, enum purpose purpose)
{
	struct handover *const own = &keeper->own;
	const bool new_conf =
		purpose == PURPOSE_RELOAD || (is_reloading(keeper) && keeper->committed);
	struct helper *const helper =
		purpose == PURPOSE_RELOAD ? &keeper->next.helper : &own->helper;
	struct logger *const logger =
		purpose == PURPOSE_RELOAD ? logger_for_reload(keeper) : &own->logger;
	struct worker_args args = { .purpose = purpose,
				    .conf = new_conf ? &keeper->candidate : &own->conf,
				    .previous = new_conf ? &own->conf : NULL,
				    .mounts = &own->mounts,
				    .logger = logger,
				    .helper = helper,
				    .keeper = getpid(),
				    .predecessor = -1,
				    .report = keeper->report,
				    .restarts = own->restarts + keeper->ready,
				    .first = !keeper->ready,
				    .cold = keeper->options.cold && !keeper->ready,
				    .background = keeper->background,
				    .dropped = new_conf ? &own->conf : &keeper->dropped,
				    .after_crash = keeper->crashed,
				    .overdue = keeper->failures >= MAX_BACK_OFF };
	pid_t pid;

	keeper_restore_state_dir(keeper);
	pid = logger && helper_provide(helper, &args.conf->config, logger) ? child_fork(child) : -1;
	if (!pid)
		become_worker(keeper, child, &args);
	return pid > 0;
}
