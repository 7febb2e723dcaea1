// SPDX-License-Identifier: MIT
/* What no single request says of its caller: that it walks the tree, is a shell, or uses sendfile.
 */
#include "boardfs/fuse/workarounds.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define START_TIME_FIELD     22
#define CAUGHT_SIGNALS_FIELD 34
#define PIPE_PAGES	     16

/* Any user may read these, unless /proc has hidepid; /proc/PID/syscall takes a debugger's rights.
 */
static bool read_proc(pid_t pid, const char *name, char *text, size_t size)
{
	char path[32];
	ssize_t length;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	length = read(fd, text, size - 1);
	close(fd);
	text[MAX(length, 0)] = '\0';
	return length > 0;
}

/* In the ticks of /proc/PID/stat. */
static uint64_t uptime(void)
{
	const uint64_t hz = (uint64_t)sysconf(_SC_CLK_TCK);
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (uint64_t)now.tv_sec * hz + (uint64_t)now.tv_nsec * hz / SEC;
}

static uint64_t stat_field(pid_t pid, unsigned number, uint64_t if_unknown)
{
	char text[1024];
	const char *field = read_proc(pid, "stat", text, sizeof(text)) ? strrchr(text, ')') : NULL;

	for (unsigned i = 2; field && i < number; i++)
		field = strchr(field + 1, ' ');
	return field ? strtoull(field, NULL, 10) : if_unknown;
}

static struct listing *find_listing(struct listings *listings, struct caller caller,
				    unsigned folder)
{
	for (unsigned i = 0; i < MAX_LISTINGS; i++) {
		struct listing *const listing = &listings->recent[i];

		if (listing->time && listing->pid == caller.pid && listing->folder == folder)
			return listing;
	}
	return NULL;
}

void caller_listed(struct listings *listings, struct caller caller, unsigned folder)
{
	struct listing *listing = find_listing(listings, caller, folder);

	if (!listing)
		listing = &listings->recent[listings->count++ % MAX_LISTINGS];
	*listing = (struct listing){ .pid = caller.pid, .folder = folder, .time = uptime() };
}

bool caller_walks(struct listings *listings, struct caller caller, unsigned folder, int flags)
{
	const struct listing *listing;

	if (!(flags & O_NOFOLLOW) || (flags & O_ACCMODE) != O_RDONLY)
		return false;
	listing = find_listing(listings, caller, folder);
	/* A shell loop goes through every process number in minutes. */
	return listing && stat_field(caller.pid, START_TIME_FIELD, 0) <= listing->time;
}

/* A shell is known by its handler for SIGCHLD; its name may be that of a script. */
bool caller_keeps_file(pid_t pid, pid_t opener)
{
	const bool opened = pid == opener || !syscall(SYS_tgkill, opener, pid, 0) || errno == EPERM;

	return opened && !(stat_field(pid, CAUGHT_SIGNALS_FIELD, UINT64_MAX) & BIT(SIGCHLD - 1));
}

/*
 * Linux 6.1 passes a sendfile into a pipe on as an ordinary read, and keeps the pipe locked while
 * that waits, so the consumer cannot take the events that are already in it. One error makes
 * BusyBox use read() for good. Every cat survives EINTR, but Node, which asks for as much, does
 * not.
 *
 * Such a read asks for the pipe's free pages. Where the caller's name is hidden, the sign is that
 * they shrink by something other than what it was given.
 */
bool caller_may_hold_pipe(struct last_read *last, pid_t pid, uint64_t offset, size_t size)
{
	const size_t page = (size_t)getpagesize();
	const struct last_read before = *last;
	char name[32];

	if (size % page || size > PIPE_PAGES * page || (pid == last->pid && last->settled))
		return false;
	*last = (struct last_read){ .pid = pid, .offset = offset, .size = (uint32_t)size };
	if (pid == before.pid && before.size) {
		last->settled = size < before.size && before.size - size != offset - before.offset;
		return last->settled;
	}
	/* Line readers, and the cats that would not try again, ask for less. */
	if (size <= 2 * page) {
		last->settled = true;
		return false;
	}
	last->settled = read_proc(pid, "comm", name, sizeof(name));
	return last->settled && (!strcmp(name, "cat\n") || !strcmp(name, "busybox\n"));
}
