// SPDX-License-Identifier: MIT
#include "boardfs/cli/unmount.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/config/config.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/fs/mountpoint.h"

#define PATIENCE (30 * SEC)

/* A process that nobody has waited for yet is gone all the same. */
static bool is_running(pid_t pid)
{
	char line[256] = "";
	const char *state;
	char path[32];
	FILE *stat;

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	stat = fopen(path, "re");
	if (!stat)
		return !kill(pid, 0);
	state = fgets(line, sizeof(line), stat) ? strrchr(line, ')') : NULL;
	fclose(stat);
	return state && strncmp(state, ") Z", 3) != 0;
}

static int stop(pid_t pid, struct error *err)
{
	const int64_t deadline = monotonic_now() + PATIENCE;

	if (kill(pid, SIGTERM) && errno != ESRCH)
		return error_set(err, errno, "cannot stop process %d: %s", pid, strerror(errno));
	kill(pid, SIGCONT);
	while (is_running(pid)) {
		if (monotonic_now() > deadline)
			return error_set(err, ETIMEDOUT, "process %d has not stopped after 30 s",
					 pid);
		usleep(2000);
	}
	return 0;
}

/* Returns 1 if something was stopped or cleared, 0 if there was nothing, or an error. */
static int unmount_board(const struct config *config, const struct board_settings *board,
			 struct error *err)
{
	enum mountpoint_state state;
	bool stopped = false;
	int rc = 0;

	/* A worker is left only if its keeper was killed. */
	for (enum lock_role role = LOCK_KEEPER; role <= LOCK_WORKER && !rc; role++) {
		const pid_t pid = lock_mount_holder(config->state_dir, board, role);

		rc = pid > 0 ? stop(pid, err) : 0;
		stopped |= pid > 0;
	}
	state = rc ? MOUNTPOINT_FREE : mountpoint_examine(board->mount);
	if (state == MOUNTPOINT_LIVE)
		return error_set(
			err, EBUSY,
			"%.120s is mounted, but not by a boardfs of this user with state_dir %.120s",
			board->mount, config->state_dir);
	if (state == MOUNTPOINT_DEAD)
		rc = mountpoint_detach(board->mount, err);
	return rc ? rc : stopped || state == MOUNTPOINT_DEAD;
}

int command_unmount(const char *path)
{
	struct diag diag = { .file = path };
	struct diag quiet = { 0 };
	struct config config;
	bool found = false;
	/* A fault that was edited in since the mount must not keep the daemon from stopping. */
	const bool valid = config_load(&config, path, &quiet);

	for (const struct board_settings *board = config.boards;
	     board && board < config.boards + config.count; board++) {
		struct error err;
		const int rc = board->mount ? unmount_board(&config, board, &err) : 0;

		if (rc < 0)
			diag_error(&diag, board->source_line, "%s", err.text);
		found |= rc != 0;
	}
	config_free(&config);
	if (!found && !valid) {
		config_load(&config, path, &diag);
		config_free(&config);
	} else if (!found) {
		diag_error(&diag, 0, "none of its boards is mounted");
	}
	return diag.errors ? EXIT_FAILURE : EXIT_SUCCESS;
}
