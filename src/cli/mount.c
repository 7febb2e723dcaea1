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

/* The keeper finds any other daemon by its locks, unless state_dir was deleted or edited. */
static void refuse_lost_daemon(const struct keeper_config *conf, struct diag *diag)
{
	const char *const state_dir = conf->config.state_dir;
	char *const lock = file_lock_path(state_dir, conf->path);
	const bool lost = lock && access(lock, F_OK);
	pid_t pid;

	free(lock);
	if (!lost)
		return;
	pid = search_daemon(file_lock_path(state_dir, conf->path), LOCK_KEEPER);
	if (pid) {
		diag_error(diag, 0, "this file is in use by process %d; stop that one first", pid);
		return;
	}
	pid = search_daemon(file_lock_path(state_dir, conf->path), LOCK_WORKER);
	for (unsigned i = 0; i < conf->config.count && !pid; i++) {
		const char *const mount = conf->config.boards[i].mount;

		if (is_mounted(mount) &&
		    !lock_holder_at(mount_lock_path(state_dir, mount), LOCK_WORKER))
			pid = search_daemon(mount_lock_path(state_dir, mount), LOCK_WORKER);
	}
	if (pid)
		diag_error(
			diag, 0,
			"process %d still guards these boards, and they cannot be adopted because their saved state is not in %s; run 'boardfs unmount' first",
			pid, state_dir);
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
		refuse_lost_daemon(&conf, &diag);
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

/* If @keeper is 0, it is looked up from the configuration file. */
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

/* A zombie does not count as running. */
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

/* Reads the notes (see enum lock_note) in a configuration file's lock, from @offset on. */
static void read_notes(int fd, off_t offset, struct text *notes)
{
	char bytes[1024];
	ssize_t size;

	for (; (size = pread(fd, bytes, sizeof(bytes), offset)) > 0; offset += size)
		text_add(notes, bytes, (size_t)size);
}

#define for_each_note(note, notes) \
	for (const char *(note) = text_string(notes); \
	     (note) < text_string(notes) + (notes)->length; (note) += strlen(note) + 1)

static bool wait_for_end(pid_t pid)
{
	const int64_t deadline = monotonic_now() + TIMEOUT;

	while (is_running(pid)) {
		if (monotonic_now() > deadline)
			return false;
		usleep(2000);
	}
	return true;
}

struct unmounting {
	struct diag diag;
	bool found;	   /* something was stopped or cleared */
	bool stuck;	   /* a process could not be stopped */
	struct text notes; /* of the configuration file's lock */
};

/* Does nothing without a @pid. */
static void stop(struct unmounting *job, pid_t pid)
{
	struct text faults = { 0 };
	off_t known;
	int lock;

	if (pid <= 0 || job->stuck)
		return;
	job->found = job->stuck = true;
	lock = search_file_lock(pid);
	known = lseek(lock, 0, SEEK_END);
	read_notes(lock, 0, &job->notes);
	/* A SIGCONT that came during the exit would hang the leak checker of a sanitized build. */
	if ((kill(pid, SIGCONT) || kill(pid, SIGTERM)) && errno != ESRCH)
		diag_error(&job->diag, 0, "cannot stop process %d: %s", pid, strerror(errno));
	else if (!wait_for_end(pid))
		diag_error(&job->diag, 0, "process %d has not stopped after 30 s", pid);
	else
		job->stuck = false;
	read_notes(lock, known, &faults);
	for_each_note(note, &faults) if (*note == NOTE_FAULT)
		diag_error(&job->diag, 0, "%s", note + 1);
	text_free(&faults);
	close_fd(&lock);
}

static void unmount_board(struct unmounting *job, const char *state_dir, const char *mount,
			  unsigned source_line)
{
	enum mountpoint_state state;
	struct error err;

	/* A worker is left only if its keeper was killed. */
	for (enum lock_role role = LOCK_KEEPER; role <= LOCK_WORKER; role++)
		stop(job, lock_holder_at(mount_lock_path(state_dir, mount), role));
	if (is_mounted(mount))
		stop(job, search_daemon(mount_lock_path(state_dir, mount), LOCK_WORKER));
	state = job->stuck ? MOUNTPOINT_FREE : mountpoint_examine(mount);
	job->found |= state != MOUNTPOINT_FREE;
	if (state == MOUNTPOINT_LIVE)
		diag_error(
			&job->diag, source_line,
			"%.120s is mounted, but not by a boardfs of this user with state_dir %.120s",
			mount, state_dir);
	else if (state == MOUNTPOINT_DEAD && mountpoint_detach(mount, &err))
		diag_error(&job->diag, source_line, "%s", err.text);
}

/* The file may no longer name the mount points that a killed keeper had. */
static void clear_noted_mounts(struct unmounting *job)
{
	struct mount_info info;
	struct error err;

	for_each_note(note, &job->notes)
	{
		const char *const mount = note + 1;

		if (*note != NOTE_MOUNT || job->stuck || !is_mounted(mount) ||
		    mount_info_read(mount, false, &info) != -ENOTCONN)
			continue;
		job->found = true;
		if (mountpoint_detach(mount, &err))
			diag_error(&job->diag, 0, "%s", err.text);
	}
}

static void stop_daemon_of_file(struct unmounting *job, const struct config *config,
				const char *path)
{
	char *const lock_path = file_lock_path(config->state_dir, path);
	int lock = lock_path ? open(lock_path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC) : -1;

	read_notes(lock, 0, &job->notes);
	close_fd(&lock);
	free(lock_path);
	stop(job, keeper_of_file(config, path));
	if (!job->found)
		stop(job, search_daemon(file_lock_path(config->state_dir, path), LOCK_KEEPER));
	stop(job, search_daemon(file_lock_path(config->state_dir, path), LOCK_WORKER));
}

static void unmount_file(struct unmounting *job, const char *path)
{
	struct diag quiet = { 0 };
	struct config config;
	/* An error added to the file since the mount must not prevent the unmount. */
	const bool valid = config_load(&config, path, &quiet);
	char *const own_path =
		config.folder && config.state_dir ? conf_path(config.folder, path) : NULL;

	if (own_path)
		stop_daemon_of_file(job, &config, own_path);
	free(own_path);
	for (const struct board_settings *board = config.boards;
	     board && board < config.boards + config.count; board++)
		if (board->mount)
			unmount_board(job, config.state_dir, board->mount, board->source_line);
	config_free(&config);
	clear_noted_mounts(job);
	if (!job->found && !valid) {
		config_load(&config, path, &job->diag);
		config_free(&config);
	} else if (!job->found) {
		diag_error(&job->diag, 0, "none of its boards is mounted");
	}
}

/*
 * A disconnected mount cannot report its state_dir. Try the default one, whose locks may identify
 * an orphaned worker.
 */
static void clear_dead_mount(struct unmounting *job, const char *mount)
{
	char *const state_dir = default_state_dir();

	if (state_dir)
		unmount_board(job, state_dir, mount, 0);
	else
		diag_error(&job->diag, 0, "out of memory");
	free(state_dir);
	clear_noted_mounts(job);
}

int command_unmount(const char *name)
{
	struct unmounting job = { .diag.file = name };
	struct mount_info info;
	char mount[PATH_MAX];

	if (!find_mount(name, mount)) {
		if (refuse_folder(name))
			return EXIT_FAILURE;
		unmount_file(&job, name);
	} else if (mount_info_read(mount, false, &info) == -ENOTCONN) {
		clear_dead_mount(&job, mount);
	} else {
		stop(&job, keeper_of_mount(mount, &info, &job.diag));
	}
	text_free(&job.notes);
	return job.diag.errors ? EXIT_FAILURE : EXIT_SUCCESS;
}
