// SPDX-License-Identifier: MIT
#include "boardfs/cli/mount.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/daemon.h"
#include "boardfs/daemon/process.h"
#include "boardfs/slot/trial.h"

static int run(const struct config *config, struct daemon_options options, struct diag *diag)
{
	/* All paths are absolute by now, and the daemon should keep no folder busy. */
	return !chdir("/") && daemon_run(config, options, diag) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Returns in both processes: in this one once the mounts answer, in the daemon when it ends. */
static int run_in_background(const struct config *config, bool cold, struct diag *diag)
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
		process_close_others(ends[1]);
		return run(config, (struct daemon_options){ cold, ends[1] }, diag);
	}
	close(ends[1]);
	got = read(ends[0], &ready, 1);
	close(ends[0]);
	if (got == 1)
		return EXIT_SUCCESS;
	waitpid(pid, NULL, 0);
	return EXIT_FAILURE;
}

int command_mount(const char *path, struct mount_options options)
{
	struct diag diag = { .file = path };
	int status = EXIT_FAILURE;
	struct config config;

	config_load(&config, path, &diag);
	config_try(&config, &diag);
	if (!diag.errors && options.foreground)
		status = run(&config, (struct daemon_options){ options.cold, -1 }, &diag);
	else if (!diag.errors)
		status = run_in_background(&config, options.cold, &diag);
	config_free(&config);
	return status;
}
