// SPDX-License-Identifier: MIT
/* boardfs wait: waiting for the first of several conditions. */
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/cli/commands.h"
#include "boardfs/util/os.h"
#include "wait.h"

/* This is the exit status that timeout(1) uses. */
#define EXIT_TIMEOUT  124
#define MAX_WAIT      (SEC * 366 * 24 * 3600)
#define READ_INTERVAL (50 * MSEC)

struct waiter {
	struct condition condition;
	int fd;
	short events; /* what poll() reports when it holds; 0 if the file is read at intervals */
	bool started; /* it has been checked before */
};

struct wait {
	struct waiter waiter[MAX_CONDITIONS];
	unsigned count;
	bool one_line;	     /* the form LINE [VALUE] */
	const char *subject; /* the argument that an error is about */
	struct error err;
};

/* Returns the events that are set now. */
static int events_of(int fd, short events, struct error *err)
{
	struct pollfd file = { .fd = fd, .events = events };

	while (poll(&file, 1, 0) < 0)
		if (errno != EINTR)
			return error_set(err, errno, "%s", strerror(errno));
	return file.revents;
}

/* The file is opened again, so that the daemon does not go on watching each edge of the pin. */
static int plan_idle(struct waiter *waiter, const char *path, struct error *err)
{
	if (waiter->condition.orders != ORDER_EQUAL)
		return error_set(err, EINVAL, "idle takes only the operator =");
	close_fd(&waiter->fd);
	waiter->fd = value_file_open(path, err);
	waiter->events = POLLWRBAND;
	return MIN(waiter->fd, 0);
}

static int plan_line(struct waiter *waiter, const char *path, struct error *err)
{
	const struct condition *const condition = &waiter->condition;

	waiter->events = POLLPRI;
	if (!condition->value)
		return 0;
	if (parse_is(condition->value, "idle"))
		return plan_idle(waiter, path, err);
	if (parse_choice(condition->value, on_off_names, err) < 0)
		return error_set(err, EINVAL, "'%.40s' is not one of: off, on, idle",
				 condition->value);
	if (!condition_test(condition, "0", err) && !condition_test(condition, "1", err))
		return error_set(err, EINVAL, "a digital line is 0 or 1, so this can never hold");
	return 0;
}

/* Opens the file, and decides how to wait on it. */
static int open_waiter(struct waiter *waiter, bool one_line, struct error *err)
{
	const struct condition *const condition = &waiter->condition;
	char path[PATH_MAX];
	int events;

	if (condition->path_length >= sizeof(path))
		return error_set(err, ENAMETOOLONG, "%s", strerror(ENAMETOOLONG));
	*(char *)mempcpy(path, condition->text, condition->path_length) = '\0';
	waiter->fd = value_file_open(path, err);
	if (waiter->fd < 0)
		return waiter->fd;
	/* A pin's file in gpio/ reports only the edges that its edge file selects. */
	if (!one_line && !strcmp(basename(path), "value") && !parse_is(condition->value, "idle"))
		return 0;
	/*
	 * Only a line has POLLPRI set before its first read. This poll() also makes the daemon
	 * start watching it.
	 */
	events = events_of(waiter->fd, POLLPRI, err);
	if (events < 0)
		return events;
	if (events & POLLPRI)
		return plan_line(waiter, path, err);
	if (!one_line && parse_is(condition->value, "idle"))
		return error_set(err, EINVAL,
				 "only a digital line, such as lines/step, can be idle");
	if (one_line)
		return error_set(
			err, EINVAL,
			"this is not a digital line, such as lines/door; for any other file, give a condition in quotes, such as 'lines/temp>60'");
	return 0;
}

/* Each check returns 1 if the condition holds, 0 if it does not, or an error. */

static int check_reading(const struct waiter *waiter, struct error *err)
{
	char reading[MAX_VALUE + 1];
	const int rc = value_file_read(waiter->fd, reading, err);

	if (rc)
		return rc == -EAGAIN ? 0 : rc;
	return waiter->condition.value ? condition_test(&waiter->condition, reading, err) : 0;
}

/*
 * A line has two values, so a change means that it has had the other, however briefly. The read
 * only confirms that the board is still there.
 */
static int check_events(const struct waiter *waiter, struct error *err)
{
	const int events = events_of(waiter->fd, waiter->events, err);
	char reading[MAX_VALUE + 1];
	int rc;

	if (events <= 0)
		return events;
	rc = value_file_read(waiter->fd, reading, err);
	if (rc)
		return rc;
	if (events & waiter->events)
		return 1;
	return error_set(err, EIO, "the line cannot be watched; see health, and its port's mode");
}

static int check(struct waiter *waiter, struct error *err)
{
	const bool first = !waiter->started;

	waiter->started = true;
	if (!waiter->events || (first && waiter->events == POLLPRI))
		return check_reading(waiter, err);
	return check_events(waiter, err);
}

/* Sets *@held to the first that holds. It checks them all, so that no success hides an error. */
static int check_all(struct wait *wait, const struct waiter **held)
{
	for (struct waiter *waiter = wait->waiter; waiter < wait->waiter + wait->count; waiter++) {
		const int rc = check(waiter, &wait->err);

		wait->subject = waiter->condition.text;
		if (rc < 0)
			return rc;
		if (rc && !*held)
			*held = waiter;
	}
	return 0;
}

/* Returns when a line has an event, when the other files are due, or at the @deadline. */
static int sleep_until(struct wait *wait, int64_t deadline)
{
	struct pollfd lines[MAX_CONDITIONS];
	int64_t span = MAX(deadline - monotonic_now(), 0);
	nfds_t count = 0;

	for (struct waiter *waiter = wait->waiter; waiter < wait->waiter + wait->count; waiter++) {
		if (waiter->events)
			lines[count++] =
				(struct pollfd){ .fd = waiter->fd, .events = waiter->events };
		else
			span = MIN(span, READ_INTERVAL);
	}
	if (poll(lines, count, (int)MIN(span / MSEC + 1, INT_MAX)) < 0 && errno != EINTR)
		return error_set(&wait->err, errno, "%s", strerror(errno));
	return 0;
}

/* On a timeout *@held is NULL. Time during which this process is stopped counts too. */
static int run(struct wait *wait, int64_t deadline, const struct waiter **held)
{
	for (;;) {
		const bool last = monotonic_now() >= deadline;
		int rc = check_all(wait, held);

		if (rc || *held || last)
			return rc;
		rc = sleep_until(wait, deadline);
		if (rc)
			return rc;
	}
}

bool wait_is_for_line(const char *first)
{
	return !condition_has_operator(first) || !access(first, F_OK);
}

static int parse_arguments(struct wait *wait, const char *const *arguments, unsigned count)
{
	int rc = 0;

	wait->one_line = wait_is_for_line(arguments[0]);
	wait->count = wait->one_line ? 1 : count;
	for (unsigned i = 0; i < wait->count; i++)
		wait->waiter[i].fd = -1;
	if (wait->one_line) {
		wait->waiter->condition =
			(struct condition){ .text = arguments[0],
					    .path_length = strlen(arguments[0]),
					    .orders = ORDER_EQUAL,
					    .value = count > 1 ? arguments[1] : NULL };
		return 0;
	}
	for (unsigned i = 0; i < count && !rc; i++) {
		wait->subject = arguments[i];
		rc = condition_parse(&wait->waiter[i].condition, arguments[i], &wait->err);
	}
	return rc;
}

static int open_all(struct wait *wait)
{
	int rc = 0;

	for (unsigned i = 0; i < wait->count && !rc; i++) {
		wait->subject = wait->waiter[i].condition.text;
		rc = open_waiter(&wait->waiter[i], wait->one_line, &wait->err);
	}
	return rc;
}

static int print_held(struct wait *wait, const struct waiter *held)
{
	wait->subject = held->condition.text;
	if (puts(held->condition.text) < 0 || fflush(stdout))
		return error_set(&wait->err, errno, "this holds, but cannot be printed: %s",
				 strerror(errno));
	return 0;
}

int command_wait(const char *const *arguments, unsigned count, const char *timeout)
{
	const int64_t start = monotonic_now();
	struct wait wait = { .subject = arguments[0] };
	const struct waiter *held = NULL;
	int64_t span = 0;
	int rc = timeout ? parse_time(timeout, 0, MAX_WAIT, &span, &wait.err) : 0;

	if (!rc)
		rc = parse_arguments(&wait, arguments, count);
	if (!rc)
		rc = open_all(&wait);
	if (!rc)
		rc = run(&wait, timeout ? start + span : NEVER, &held);
	for (unsigned i = 0; i < wait.count; i++)
		close_fd(&wait.waiter[i].fd);
	if (!rc && held && !wait.one_line)
		rc = print_held(&wait, held);
	if (rc)
		diag_error(&(struct diag){ .file = wait.subject }, 0, "%s", wait.err.text);
	return rc ? EXIT_FAILURE : held ? EXIT_SUCCESS : EXIT_TIMEOUT;
}
