// SPDX-License-Identifier: MIT
#include "boardfs/daemon/locks.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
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
#define ROLE_SPAN	   0x100000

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

bool boards_collide(const struct board_settings *a, const struct board_settings *b)
{
	if (a->has_ports && b->has_ports && a->base < b->base + b->model.size &&
	    b->base < a->base + a->model.size)
		return true;
	return !strcmp(a->mount, b->mount);
}

static char *hashed_path(const char *state_dir, const char *kind, uint64_t hash, const char *suffix)
{
	char *path;

	return asprintf(&path, "%s/%s-%016" PRIx64 ".%s", state_dir, kind, hash, suffix) < 0 ? NULL
											     : path;
}

static char *mount_file(const char *state_dir, const struct board_settings *board,
			const char *suffix)
{
	return hashed_path(state_dir, "mount", hash_string(0, board->mount), suffix);
}

char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix)
{
	char *path;

	if (!board->has_ports)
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

static struct flock byte_of(enum lock_role role)
{
	return (struct flock){ .l_type = F_WRLCK, .l_start = role, .l_len = 1 };
}

static int take_mount(int fd, enum lock_role role, const char *mount, struct error *err)
{
	char what[128];

	snprintf(what, sizeof(what), "%.100s is", mount);
	return take(fd, byte_of(role), what, err);
}

int lock_mount(const char *state_dir, const struct board_settings *board, struct error *err)
{
	char *const path = mount_file(state_dir, board, "lock");
	const int fd = open_lock(path, O_RDWR | O_CREAT, err);
	const int rc = fd < 0 ? fd : take_mount(fd, LOCK_KEEPER, board->mount, err);

	free(path);
	if (rc && fd >= 0)
		close(fd);
	return rc ? rc : fd;
}

int lock_mount_for_worker(int fd, const char *mount, struct error *err)
{
	return take_mount(fd, LOCK_WORKER, mount, err);
}

/* A kill at any moment leaves the saved state whole, and fires no on_exit. */
int lock_evict_worker(int fd, const char *mount, struct error *err)
{
	const pid_t orphan = holder(fd, byte_of(LOCK_WORKER));
	struct flock range = byte_of(LOCK_WORKER);
	int rc;

	if (orphan > 0)
		kill(orphan, SIGKILL);
	rc = take_mount(fd, LOCK_WORKER, mount, err);
	range.l_type = F_UNLCK;
	fcntl(fd, F_SETLK, &range);
	return rc;
}

/* It frees @path. */
static pid_t holder_at(char *path, enum lock_role role)
{
	struct error unused;
	const int fd = open_lock(path, O_RDONLY, &unused);
	const pid_t pid = fd < 0 ? 0 : holder(fd, byte_of(role));

	if (fd >= 0)
		close(fd);
	free(path);
	return pid;
}

pid_t lock_mount_holder(const char *state_dir, const struct board_settings *board,
			enum lock_role role)
{
	return holder_at(mount_file(state_dir, board, "lock"), role);
}

static char *file_lock_path(const struct config *config, const char *file)
{
	const char *const slash = strrchr(file, '/');
	const uint64_t folder = hash_string(hash_string(0, config->folder), "/");

	return hashed_path(config->state_dir, "file", hash_string(folder, slash ? slash + 1 : file),
			   "lock");
}

int lock_file(const struct config *config, const char *file)
{
	char *const path = file_lock_path(config, file);
	struct flock range = byte_of(LOCK_KEEPER);
	struct error unused;
	const int fd = open_lock(path, O_RDWR | O_CREAT, &unused);

	free(path);
	if (fd >= 0)
		fcntl(fd, F_SETLK, &range);
	return MAX(fd, -1);
}

pid_t lock_file_holder(const struct config *config, const char *file)
{
	return holder_at(file_lock_path(config, file), LOCK_KEEPER);
}

/* Byte N of each role's part of the file stands for port N, so that any overlap is a conflict. */
static struct flock port_range(const struct board_settings *board, enum lock_role role, short type)
{
	return (struct flock){ .l_type = type,
			       .l_start = (off_t)role * ROLE_SPAN + (off_t)board->base,
			       .l_len = (off_t)board->model.size };
}

int lock_ports(int *fd, enum lock_role role, const char *state_dir,
	       const struct board_settings *board, struct error *err)
{
	char path[PATH_MAX];
	char what[64];

	if (!board->has_ports)
		return 0;
	if (*fd < 0) {
		snprintf(path, sizeof(path), "%s/ports.lock",
			 !geteuid() && !make_folders(MACHINE_DIR, 0700, err) ? MACHINE_DIR
									     : state_dir);
		*fd = open_lock(path, O_RDWR | O_CREAT, err);
	}
	snprintf(what, sizeof(what), "ports 0x%x-0x%x are", board->base,
		 board->base + board->model.size - 1);
	return *fd < 0 ? *fd : take(*fd, port_range(board, role, F_WRLCK), what, err);
}

void unlock_ports(int fd, enum lock_role role, const struct board_settings *board)
{
	struct flock range = port_range(board, role, F_UNLCK);

	if (board->has_ports)
		fcntl(fd, F_SETLK, &range);
}
