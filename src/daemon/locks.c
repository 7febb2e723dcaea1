// SPDX-License-Identifier: MIT
/* Locks on mount points, I/O ports and configuration files. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

/* Not in state_dir, so that two configurations cannot miss each other. */
#define MACHINE_DIR "/run/boardfs"
/* A process that was killed a moment ago takes a little while to release its locks. */
#define TIMEOUT		   (500 * MSEC)
#define RETRY_MICROSECONDS 500
#define ROLE_SPAN	   0x100000

int state_dir_prepare(const char *state_dir, unsigned *created, struct error *err)
{
	const int rc = make_folders(state_dir, 0700, created, err);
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
	return ports_overlap(a, b) || !strcmp(a->mount, b->mount);
}

static char *hashed_path(const char *state_dir, const char *kind, uint64_t hash, const char *suffix)
{
	char *path;

	return asprintf(&path, "%s/%s-%016" PRIx64 ".%s", state_dir, kind, hash, suffix) < 0 ? NULL
											     : path;
}

char *state_path(const char *state_dir, const struct board_settings *board, const char *suffix)
{
	char *path;

	if (!board->has_ports)
		return hashed_path(state_dir, "mount", hash_string(0, board->mount), suffix);
	return asprintf(&path, "%s/ports-0x%x.%s", state_dir, board->base, suffix) < 0 ? NULL
										       : path;
}

char *mount_lock_path(const char *state_dir, const char *mount)
{
	return hashed_path(state_dir, "mount", hash_string(0, mount), "lock");
}

char *file_lock_path(const char *state_dir, const char *file)
{
	return hashed_path(state_dir, "file", hash_string(0, file), "lock");
}

/* An OFD lock has the pid -1, which kill() would take for every process. */
static pid_t holder(int fd, struct flock range)
{
	return fcntl(fd, F_GETLK, &range) || range.l_type == F_UNLCK ? 0 : MAX(range.l_pid, 0);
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
	const int64_t limit = monotonic_now() + TIMEOUT;

	while (fcntl(fd, F_SETLK, &range)) {
		if (errno != EAGAIN && errno != EACCES)
			return error_set(err, errno, "cannot take a lock: %s", strerror(errno));
		if (monotonic_now() > limit)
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

static int take_byte(int fd, enum lock_role role, const char *name, struct error *err)
{
	char what[128];

	snprintf(what, sizeof(what), "%.100s is", name);
	return take(fd, byte_of(role), what, err);
}

bool lock_is_lost(int fd)
{
	struct stat st;

	return !fstat(fd, &st) && !st.st_nlink;
}

int lock_take(const char *path, const char *what, bool *created, struct error *err)
{
	int fd = -1;
	int rc;

	/*
	 * A refused command deletes the file that it created, perhaps while this one waits for it.
	 */
	do {
		close_fd(&fd);
		*created = path && access(path, F_OK);
		fd = open_lock(path, O_RDWR | O_CREAT, err);
		rc = fd < 0 ? fd : take_byte(fd, LOCK_KEEPER, what, err);
	} while (!rc && lock_is_lost(fd));
	if (!rc)
		return fd;
	close_fd(&fd);
	*created = false;
	return rc;
}

void lock_again(int *fd, char *path)
{
	struct error unused;
	bool created;
	const int new_fd = lock_take(path, "", &created, &unused);

	free(path);
	if (new_fd < 0)
		return;
	close_fd(fd);
	*fd = new_fd;
}

pid_t lock_holder(int fd, enum lock_role role)
{
	return holder(fd, byte_of(role));
}

pid_t lock_holder_at(char *path, enum lock_role role)
{
	struct error unused;
	int fd = open_lock(path, O_RDONLY, &unused);
	const pid_t pid = lock_holder(fd, role);

	close_fd(&fd);
	free(path);
	return pid;
}

void lock_add_note(int fd, enum lock_note kind, const char *text)
{
	char note[PATH_MAX + 2];
	struct stat st;

	snprintf(note, sizeof(note), "%c%s", kind, text);
	if (!fstat(fd, &st))
		(void)!pwrite(fd, note, strlen(note) + 1, st.st_size);
}

void lock_note_unsafe(int fd, const char *name)
{
	char text[200];

	snprintf(
		text, sizeof(text),
		"boardfs has stopped, but could not confirm that the outputs of %s%.64s%s are safe; see its log",
		name ? "[" : "", name ? name : "every board", name ? "]" : "");
	lock_add_note(fd, NOTE_FAULT, text);
}

/* Byte N of each role's part of the file stands for port N, so that any overlap is a conflict. */
static struct flock port_range(const struct board_settings *board, enum lock_role role, short type)
{
	return (struct flock){ .l_type = type,
			       .l_start = (off_t)role * ROLE_SPAN + (off_t)board->base,
			       .l_len = (off_t)board->model.size };
}

pid_t lock_ports_holder(int fd, enum lock_role role, const struct board_settings *board)
{
	return board->has_ports ? holder(fd, port_range(board, role, F_WRLCK)) : 0;
}

static int take_ports(int fd, enum lock_role role, const struct board_settings *board,
		      struct error *err)
{
	char what[64];

	snprintf(what, sizeof(what), "ports 0x%x-0x%x are", board->base,
		 board->base + board->model.size - 1);
	return take(fd, port_range(board, role, F_WRLCK), what, err);
}

int lock_ports(int *fd, const char *state_dir, const struct board_settings *board,
	       struct error *err)
{
	unsigned created = 0;
	char path[PATH_MAX];

	if (!board->has_ports)
		return 0;
	if (*fd < 0) {
		snprintf(path, sizeof(path), "%s/ports.lock",
			 !geteuid() && !make_folders(MACHINE_DIR, 0700, &created, err) ? MACHINE_DIR
										       : state_dir);
		*fd = open_lock(path, O_RDWR | O_CREAT, err);
	}
	return *fd < 0 ? *fd : take_ports(*fd, LOCK_KEEPER, board, err);
}

void unlock_ports(int fd, enum lock_role role, const struct board_settings *board)
{
	struct flock range = port_range(board, role, F_UNLCK);

	if (board->has_ports)
		fcntl(fd, F_SETLK, &range);
}

int lock_for_worker(int mount, int ports, const struct board_settings *board, struct error *err)
{
	const int rc = take_byte(mount, LOCK_WORKER, board->mount, err);

	return rc || !board->has_ports ? rc : take_ports(ports, LOCK_WORKER, board, err);
}

/* A kill at any moment leaves the saved state whole, and fires no on_exit. */
static void evict(int fd, struct flock range)
{
	const int64_t limit = monotonic_now() + TIMEOUT;
	const pid_t orphan = holder(fd, range);

	if (orphan <= 0)
		return;
	kill(orphan, SIGNAL_CHECK_LOCKS);
	while (holder(fd, range) == orphan) {
		if (monotonic_now() > limit) {
			kill(orphan, SIGKILL);
			return;
		}
		usleep(RETRY_MICROSECONDS);
	}
}

void lock_evict_orphan(int mount, int ports, const struct board_settings *board)
{
	evict(mount, byte_of(LOCK_WORKER));
	if (board->has_ports)
		evict(ports, port_range(board, LOCK_WORKER, F_WRLCK));
}
