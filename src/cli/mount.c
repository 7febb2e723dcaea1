// SPDX-License-Identifier: MIT
/* boardfs mount, reload and unmount. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/daemon.h"
#include "internal.h"

static int run(struct keeper_config *conf, struct keeper_options options)
{
	/* All paths are absolute by now, and the daemon should keep no folder busy. */
	return !chdir("/") && keeper_run(conf, options) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Returns in both processes: in this one once the mounts answer, in the daemon when it ends. */
static int run_in_background(struct keeper_config *conf, struct keeper_options options,
			     struct diag *diag)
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
		close_others((const int[]){ ends[1], conf->source }, 2);
		options.starter = ends[1];
		return run(conf, options);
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
	struct handover_offer offer;
	int status = EXIT_FAILURE;
	struct keeper_config conf;

	process_fill_standard_files();
	handover_find_program();
	if (handover_is_offered(&offer))
		return keeper_resume(&offer, keeper) ? EXIT_SUCCESS : EXIT_FAILURE;
	conf_load(&conf, path, &diag);
	config_try(&conf.config, &diag);
	if (!diag.errors)
		status = options.foreground ? run(&conf, keeper)
					    : run_in_background(&conf, keeper, &diag);
	conf_free(&conf);
	return status;
}

static bool reload(const struct keeper_config *conf, pid_t keeper, struct diag *diag)
{
	struct error err;
	int report = -1;
	int rc;

	if (!keeper) {
		diag_error(diag, 0, "none of its boards is mounted with state_dir %s",
			   conf->config.state_dir);
		return false;
	}
	rc = control_request(conf, keeper, &report, &err);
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
	struct keeper_config conf;
	bool done = false;

	conf_load(&conf, path, &diag);
	config_try(&conf.config, &diag);
	if (!diag.errors && keeper && strcmp(conf.config.state_dir, state_dir) != 0)
		diag_error(&diag, 0, "state_dir cannot change while the boards are mounted");
	if (!diag.errors)
		done = reload(&conf, keeper ? keeper : keeper_of_file(&conf.config, conf.path),
			      &diag);
	conf_free(&conf);
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_reload(const char *name)
{
	struct diag diag = { .file = name };
	struct mount_info info;
	char mount[PATH_MAX];
	pid_t keeper;

	if (!find_mount(name, mount))
		return refuse_folder(name) ? EXIT_FAILURE : reload_file(name, 0, NULL);
	keeper = keeper_of_mount(mount, &info, &diag);
	return keeper ? reload_file(info.file, keeper, info.state_dir) : EXIT_FAILURE;
}

#define TIMEOUT (30 * SEC)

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
	const int64_t deadline = monotonic_now() + TIMEOUT;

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
static int unmount_board(const char *state_dir, const char *mount, struct error *err)
{
	enum mountpoint_state state;
	bool stopped = false;
	int rc = 0;

	/* A worker is left only if its keeper was killed. */
	for (enum lock_role role = LOCK_KEEPER; role <= LOCK_WORKER && !rc; role++) {
		const pid_t pid = lock_holder_at(mount_lock_path(state_dir, mount), role);

		rc = pid > 0 ? stop(pid, err) : 0;
		stopped |= pid > 0;
	}
	state = rc ? MOUNTPOINT_FREE : mountpoint_examine(mount);
	if (state == MOUNTPOINT_LIVE)
		return error_set(
			err, EBUSY,
			"%.120s is mounted, but not by a boardfs of this user with state_dir %.120s",
			mount, state_dir);
	if (state == MOUNTPOINT_DEAD)
		rc = mountpoint_detach(mount, err);
	return rc ? rc : stopped || state == MOUNTPOINT_DEAD;
}

static bool stop_keeper(pid_t keeper, struct diag *diag)
{
	struct error err;

	if (keeper > 0 && stop(keeper, &err))
		diag_error(diag, 0, "%s", err.text);
	return keeper > 0;
}

static int unmount_file(const char *path)
{
	struct diag diag = { .file = path };
	struct diag quiet = { 0 };
	struct config config;
	bool found = false;
	/* A fault that was edited in since the mount must not keep the daemon from stopping. */
	const bool valid = config_load(&config, path, &quiet);
	char *const own_path =
		config.folder && config.state_dir ? conf_path(config.folder, path) : NULL;

	if (own_path)
		found = stop_keeper(keeper_of_file(&config, own_path), &diag);
	free(own_path);

	for (const struct board_settings *board = config.boards;
	     board && board < config.boards + config.count; board++) {
		struct error err;
		const int rc =
			board->mount ? unmount_board(config.state_dir, board->mount, &err) : 0;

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

/* A dead mount cannot name its state_dir, so its orphan is found only in the default one. */
static void clear_dead_mount(const char *mount, struct diag *diag)
{
	char *const state_dir = default_state_dir();
	struct error err = { .text = "out of memory" };

	if (!state_dir || unmount_board(state_dir, mount, &err) < 0)
		diag_error(diag, 0, "%s", err.text);
	free(state_dir);
}

int command_unmount(const char *name)
{
	struct diag diag = { .file = name };
	struct mount_info info;
	char mount[PATH_MAX];

	if (!find_mount(name, mount))
		return refuse_folder(name) ? EXIT_FAILURE : unmount_file(name);
	if (mount_info_read(mount, false, &info) == -ENOTCONN)
		clear_dead_mount(mount, &diag);
	else
		stop_keeper(keeper_of_mount(mount, &info, &diag), &diag);
	return diag.errors ? EXIT_FAILURE : EXIT_SUCCESS;
}
