// SPDX-License-Identifier: MIT
#include "boardfs/cli/reload.h"

#include <stdlib.h>

#include "boardfs/base/descriptors.h"
#include "boardfs/daemon/control.h"
#include "boardfs/daemon/locks.h"
#include "boardfs/slot/trial.h"

/* The process that mounted this file, or else the one that holds a board of it. */
static pid_t find_keeper(const struct plan *plan)
{
	const struct config *const config = &plan->config;
	pid_t pid = lock_file_holder(config, plan->file);

	for (unsigned i = 0; i < config->count && !pid; i++)
		pid = lock_mount_holder(config->state_dir, &config->boards[i], LOCK_KEEPER);
	return pid;
}

static bool reload(const struct plan *plan, struct diag *diag)
{
	const pid_t keeper = find_keeper(plan);
	struct error err;
	int report = -1;
	int rc;

	if (!keeper) {
		diag_error(diag, 0, "none of its boards is mounted with state_dir %s",
			   plan->config.state_dir);
		return false;
	}
	rc = control_request(plan, keeper, &report, &err);
	if (rc < 0)
		diag_error(diag, 0, "%s", err.text);
	report_print(report);
	close_fd(&report);
	return rc > 0;
}

int command_reload(const char *path)
{
	struct diag diag = { .file = path };
	struct plan plan;
	bool done;

	plan_load(&plan, path, &diag);
	config_try(&plan.config, &diag);
	done = !diag.errors && reload(&plan, &diag);
	plan_free(&plan);
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
