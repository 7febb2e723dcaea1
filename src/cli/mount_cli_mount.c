// SPDX-License-Identifier: MIT
#include "boardfs/cli/mount_cli_mount.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/instance_slot_trial.h"
#include "boardfs/daemon/keeper.h"
#include "boardfs/daemon/process.h"
#include "boardfs/util/fd.h"

static int run(struct plan *plan, struct keeper_options options)
{
	/* All paths are absolute by now, and the daemon should keep no folder busy. */
	return !chdir("/") && keeper_run(plan, options) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Returns in both processes: in this one once the mounts answer, in the daemon when it ends. */
static int run_in_background(struct plan *plan, struct keeper_options options, struct diag *diag)
{
	int ends[2];
	ssize_t got;
	char ready;
	pid_t pid;

	pid = pipe2(ends, O_CLOEXEC) ? -1 : fork();
	if (pid < 0) {
		diag_error(diag, 0, "cannot start the daemon: %s", strerror(errno));
		return EXIT_FAILURE;
	}
	if (!pid) {
		setsid();
		close_others((const int[]){ ends[1], plan->source }, 2);
		options.starter = ends[1];
		return run(plan, options);
	}
	close(ends[1]);
	got = read(ends[0], &ready, 1);
	close(ends[0]);
	if (got == 1)
		return EXIT_SUCCESS;
	waitpid(pid, NULL, 0);
	return EXIT_FAILURE;
}

int command_mount(const char *path, struct mount_options options, char **argv)
{
	const struct keeper_options keeper = {
		.argv = argv, .cold = options.cold, .protect = options.protect, .starter = -1
	};
	struct diag diag = { .file = path };
	struct succession succession;
	int status = EXIT_FAILURE;
	struct plan plan;

	process_fill_standard_files();
	estate_find_program();
	if (estate_is_offered(&succession))
		return keeper_succeed(&succession, keeper) ? EXIT_SUCCESS : EXIT_FAILURE;
	plan_load(&plan, path, &diag);
	config_try(&plan.config, &diag);
	if (!diag.errors)
		status = options.foreground ? run(&plan, keeper)
					    : run_in_background(&plan, keeper, &diag);
	plan_free(&plan);
	return status;
}
