// SPDX-License-Identifier: MIT
#include "boardfs/cli/mount_cli_reload.h"

#include <stdlib.h>
#include <string.h>

#include "boardfs/cli/list.h"
#include "boardfs/daemon/control.h"
#include "boardfs/daemon/instance_slot_trial.h"
#include "boardfs/util/fd.h"

static bool reload(const struct plan *plan, pid_t keeper, struct diag *diag)
{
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

/* Without a @keeper, it is the one that the file leads to. */
static int reload_file(const char *path, pid_t keeper, const char *state_dir)
{
	struct diag diag = { .file = path };
	struct plan plan;
	bool done = false;

	plan_load(&plan, path, &diag);
	config_try(&plan.config, &diag);
	if (!diag.errors && keeper && strcmp(plan.config.state_dir, state_dir) != 0)
		diag_error(&diag, 0, "state_dir cannot change while the boards are mounted");
	if (!diag.errors)
		done = reload(&plan, keeper ? keeper : keeper_of_file(&plan.config, plan.path),
			      &diag);
	plan_free(&plan);
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_reload(const char *name)
{
	struct diag diag = { .file = name };
	struct mounted mounted;
	char mount[PATH_MAX];
	pid_t keeper;

	if (!mounted_at(name, mount))
		return refuse_folder(name) ? EXIT_FAILURE : reload_file(name, 0, NULL);
	keeper = keeper_of_mount(mount, &mounted, &diag);
	return keeper ? reload_file(mounted.file, keeper, mounted.state_dir) : EXIT_FAILURE;
}
