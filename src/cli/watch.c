// SPDX-License-Identifier: MIT
/* boardfs watch. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define PERIOD	    (200 * MSEC)
#define DUMB_PERIOD (2 * SEC) /* a whole picture takes that long at 9600 baud */
#define TIMEOUT	    (2 * SEC)

struct viewer {
	struct observer observer;
	struct terminal terminal;
	struct snapshot snapshot;
	struct canvas canvas;
	int64_t due; /* of the next request, or of the answer to this one */
	bool quit;
};

static int show(struct viewer *viewer)
{
	terminal_fit(&viewer->canvas);
	picture_draw(&viewer->canvas, &viewer->snapshot);
	return terminal_show(&viewer->terminal, &viewer->canvas);
}

static int take_snapshot(struct viewer *viewer)
{
	int rc = observer_receive(&viewer->observer, &viewer->snapshot);

	viewer->quit = viewer->snapshot.gone;
	if (!rc && !viewer->quit)
		rc = show(viewer);
	viewer->due =
		monotonic_now() + (viewer->terminal.kind == TERMINAL_DUMB ? DUMB_PERIOD : PERIOD);
	return rc;
}

static int take_timeout(struct viewer *viewer)
{
	viewer->due = monotonic_now() + TIMEOUT;
	if (!viewer->observer.asked)
		return observer_ask(&viewer->observer);
	snprintf(viewer->snapshot.fault, sizeof(viewer->snapshot.fault),
		 "no answer: these values are old");
	return show(viewer);
}

static int step(struct viewer *viewer)
{
	struct terminal *const terminal = &viewer->terminal;
	struct pollfd fds[] = { { .fd = terminal->signals, .events = POLLIN },
				{ .fd = terminal->keys, .events = POLLIN },
				{ .fd = viewer->observer.fd, .events = POLLIN } };
	const int64_t wait = MAX(viewer->due - monotonic_now(), 0);
	int rc = 0;

	if (poll(fds, ARRAY_SIZE(fds), (int)(wait / MSEC)) < 0)
		return errno == EINTR ? 0 : -errno;
	if (fds[0].revents)
		rc = terminal_take_signal(terminal);
	else if (fds[1].revents)
		viewer->quit = terminal_take_keys(terminal);
	else
		return fds[2].revents ? take_snapshot(viewer) : take_timeout(viewer);
	/* A redraw starts from a new snapshot: after a suspension the last one may be hours old. */
	if (terminal->stale && !viewer->observer.asked)
		viewer->due = 0;
	return rc;
}

static int run_live(struct viewer *viewer)
{
	int rc = terminal_enter(&viewer->terminal);

	if (rc)
		return rc;
	while (!rc && !viewer->quit)
		rc = step(viewer);
	if (viewer->terminal.signals >= 0)
		terminal_leave(&viewer->terminal);
	return rc;
}

static int report(const struct viewer *viewer, const char *mount, bool found, int rc)
{
	const struct snapshot *const snapshot = &viewer->snapshot;
	struct diag diag = { .file = "boardfs" };

	if (rc)
		diag_error(&diag, 0, "cannot show %s: %s", mount, strerror(-rc));
	else if (snapshot->gone && found)
		diag_error(&diag, 0, "%s: the board is no longer mounted", mount);
	else if (snapshot->gone == ENOENT || snapshot->gone == ENOTDIR)
		diag_error(&diag, 0, "%s: no board is mounted here", mount);
	else if (snapshot->gone)
		diag_error(&diag, 0, "%s: %s", mount, strerror(snapshot->gone));
	else if (*snapshot->fault && viewer->terminal.kind == TERMINAL_NONE)
		diag_error(&diag, 0, "%s: %s", mount, snapshot->fault);
	else
		return EXIT_SUCCESS;
	return EXIT_FAILURE;
}

int command_watch(const char *mount)
{
	struct viewer viewer = { 0 };
	bool found;
	int rc;

	/* Before the terminal is touched, so that a mistyped path leaves the screen alone. */
	snapshot_survey(&viewer.snapshot, mount);
	snapshot_update(&viewer.snapshot, mount);
	found = !viewer.snapshot.gone;
	terminal_identify(&viewer.terminal);
	if (!found || viewer.terminal.kind == TERMINAL_NONE)
		return report(&viewer, mount, found, found ? show(&viewer) : 0);
	rc = observer_start(&viewer.observer, mount);
	if (!rc) {
		rc = run_live(&viewer);
		observer_stop(&viewer.observer);
	}
	return report(&viewer, mount, found, rc);
}
