// SPDX-License-Identifier: MIT
#include "boardfs/daemon/locks.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boardfs/fs/mountpoint.h"

/* Not in state_dir, so that two configurations cannot miss each other. */
#define MACHINE_DIR "/run/boardfs"
/* A process that was killed a moment ago takes a little while to let go. */
#define RETRIES		   50
#define RETRY_MICROSECONDS 10000

int state_dir_prepare(const char *state_dir, struct error *err)
{
	const int rc = make_folders(state_dir, 0700, err);
	struct stat st;

	if (rc)
		return rc;
	if (stat(state_dir, &st) || (st.st_uid && st.st_uid != geteuid()) ||
	    ((st.st_mode & (S_IWGRP | S_IWOTH)) && !(st.st_mode & S_ISVTX)))
		return error_set(
			err, EPERM,
			"other users can change state_dir %.160s, and so the outputs at the next start; choose a private folder",
			state_dir);
	return 0;
}

static char *mount_file(const char *state_dir, const struct board_settings *board,
			const char *suffix)
{
	char *path;

	return asprintf(&path, "%s/mount-%016" PRIx64 ".%s", state_dir,
			hash_string(0, board->mount), suffix) < 0
		       ? NULL
		       : path;
}

char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix)
{
	char *path;

	if (board->bus == BUS_SIM)
		return mount_file(state_dir, board, suffix);
	return asprintf(&path, "%s/ports-0x%x.%s", state_dir, board->base, suffix) < 0 ? NULL
										       : path;
}

static pid_t holder(int fd, struct flock range)
{
	return fcntl(fd, F_GETLK, &range) || range.l_type == F_UNLCK ? 0 : range.l_pid;
}

static int refuse(const char *what, pid_t pid, struct error *err)
{
	char command[120] = "";
	char path[32];
	ssize_t length;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/cmdline", pid);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	length = fd < 0 ? 0 : read(fd, command, sizeof(command) - 1);
	for (ssize_t i = 0; i < length - 1; i++)
		command[i] = command[i] ? command[i] : ' ';
	if (fd >= 0)
		close(fd);
	return error_set(err, EBUSY, "%.120s in use by process %d (%s); stop that one first", what,
			 pid, command);
}

static int take(int fd, struct flock range, const char *what, struct error *err)
{
	for (unsigned tries = 0; fcntl(fd, F_SETLK, &range); tries++) {
		if (errno != EAGAIN && errno != EACCES)
			return error_set(err, errno, "cannot take a lock: %s", strerror(errno));
		if (tries == RETRIES)
			return refuse(what, holder(fd, range), err);
		usleep(RETRY_MICROSECONDS);
	}
	return 0;
}

static int open_lock(const char *path, int flags, struct error *err)
{
	const int fd = path ? open(path, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600) : -1;

	return fd < 0 ? error_set(err, errno, "cannot open %.200s: %s", path ? path : "a lock",
				  strerror(errno))
		      : fd;
}

int lock_mount(const char *state_dir, const struct board_settings *board, struct error *err)
{
	char *const path = mount_file(state_dir, board, "lock");
	const int fd = open_lock(path, O_RDWR | O_CREAT, err);
	char what[128];
	int rc;

	free(path);
	if (fd < 0)
		return fd;
	snprintf(what, sizeof(what), "%.100s is", board->mount);
	rc = take(fd, (struct flock){ .l_type = F_WRLCK }, what, err);
	if (rc)
		close(fd);
	return rc ? rc : fd;
}

pid_t lock_mount_holder(const char *state_dir, const struct board_settings *board)
{
	char *const path = mount_file(state_dir, board, "lock");
	struct error unused;
	const int fd = open_lock(path, O_RDONLY, &unused);
	const pid_t pid = fd < 0 ? 0 : holder(fd, (struct flock){ .l_type = F_WRLCK });

	if (fd >= 0)
		close(fd);
	free(path);
	return pid;
}

/* Byte N of the file stands for port N, so that any overlap is a conflict. */
static struct flock port_range(const struct board_settings *board, short type)
{
	return (struct flock){ .l_type = type,
			       .l_start = (off_t)board->base,
			       .l_len = (off_t)board->model.size };
}

int lock_ports(int *fd, const char *state_dir, const struct board_settings *board,
	       struct error *err)
{
	char path[PATH_MAX];
	char what[64];

	if (*fd < 0) {
		snprintf(path, sizeof(path), "%s/ports.lock",
			 !geteuid() && !make_folders(MACHINE_DIR, 0700, err) ? MACHINE_DIR
									     : state_dir);
		*fd = open_lock(path, O_RDWR | O_CREAT, err);
	}
	snprintf(what, sizeof(what), "ports 0x%x-0x%x are", board->base,
		 board->base + board->model.size - 1);
	return *fd < 0 ? *fd : take(*fd, port_range(board, F_WRLCK), what, err);
}

void unlock_ports(int fd, const struct board_settings *board)
{
	struct flock range = port_range(board, F_UNLCK);

	fcntl(fd, F_SETLK, &range);
}
