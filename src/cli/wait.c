// SPDX-License-Identifier: MIT
/* boardfs wait. */
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/cli/commands.h"
#include "boardfs/state/model.h"

/* As timeout(1) has it. */
#define EXIT_TIMEOUT 124
#define MAX_WAIT     (SEC * 366 * 24 * 3600)

static int failed(struct error *err)
{
	return error_set(err, errno, "%s", strerror(errno));
}

static int read_line(int fd, struct error *err)
{
	char digit = 0;

	if (pread(fd, &digit, 1, 0) < 0)
		return failed(err);
	return digit == '1';
}

/* Returns the events, or 0 at the @deadline. The time in which this process was stopped counts. */
static int await(int fd, int64_t deadline, struct error *err)
{
	struct pollfd line = { .fd = fd, .events = POLLPRI };
	int64_t left;
	int ready;

	do {
		left = MAX(deadline - monotonic_now(), 0);
		ready = poll(&line, 1,
			     deadline == NEVER ? -1 : (int)MIN((left + MSEC - 1) / MSEC, INT_MAX));
	} while (ready < 0 ? errno == EINTR : !ready && left);
	return ready < 0 ? failed(err) : line.revents;
}

/* Returns whether the wait ended in time. */
static int wait_on(int fd, int wanted, int64_t deadline, struct error *err)
{
	/* The daemon watches the pin from the first poll on, so that must come before the read. */
	const int first = await(fd, 0, err);
	int rc = first < 0 ? first : read_line(fd, err);

	if (rc >= 0 && !(first & POLLPRI))
		return error_set(
			err, EINVAL,
			"this is not a digital line of a mounted board, such as lines/door or port0/bit3");
	if (rc < 0 || rc == wanted)
		return rc < 0 ? rc : 1;
	/* A line has two values, so a change means that it has had the other, however briefly. */
	rc = await(fd, deadline, err);
	if (rc <= 0)
		return rc;
	if (read_line(fd, err) < 0)
		return -EIO;
	return rc & POLLPRI
		       ? 1
		       : error_set(err, EIO,
				   "the line cannot be watched; see health, and its port's mode");
}

int command_wait(const char *path, const char *value, const char *timeout)
{
	struct error err;
	const int wanted = value ? parse_choice(value, on_off_names, &err) : -1;
	int rc = value ? MIN(wanted, 0) : 0;
	int64_t span = 0;

	if (!rc && timeout)
		rc = parse_time(timeout, 0, MAX_WAIT, &span, &err);
	if (!rc) {
		const int64_t deadline = timeout ? monotonic_now() + span : NEVER;
		const int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

		rc = fd < 0 ? failed(&err) : wait_on(fd, wanted, deadline, &err);
		if (fd >= 0)
			close(fd);
	}
	if (rc < 0)
		diag_error(&(struct diag){ .file = path }, 0, "%s", err.text);
	return rc < 0 ? EXIT_FAILURE : rc ? EXIT_SUCCESS : EXIT_TIMEOUT;
}
