// SPDX-License-Identifier: MIT
/* A board's thread: finding the mount, and keeping its topics equal to its files. */
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "internal.h"

#define CHECK_INTERVAL (500 * MSEC)
#define HANG_LIMIT     (3 * SEC)

#define for_each_item(item, board) \
	for (struct item * (item) = (board)->layout.items; \
	     (item) && (item) < (board)->layout.items + (board)->layout.count; (item)++)

/* The health goes first, so that nobody takes the missing values for a healthy board's. */
static void withdraw(struct mount *board, const char *health)
{
	board->ready = false;
	commands_cancel(board);
	outbox_set(board, TOPIC_STATUS, "health", health);
	board->generation++;
	outbox_expire(board, TOPIC_VALUE);
}

void board_withdraw(struct mount *board)
{
	board->hung = true;
	withdraw(board, "unavailable");
}

void board_check_hang(struct mount *board)
{
	if (board->hung || monotonic_now() - board->heartbeat < HANG_LIMIT)
		return;
	say("%s: the mount has not answered for 3 s", board->name);
	board_withdraw(board);
}

/* Takes the lock. Returns false if what this thread has read may be too old to publish. */
static bool enter(struct mount *board)
{
	pthread_mutex_lock(&board->bridge->lock);
	board_check_hang(board);
	board->heartbeat = monotonic_now();
	return !board->hung;
}

static void leave(struct mount *board)
{
	outbox_flush(board->bridge);
	pthread_mutex_unlock(&board->bridge->lock);
}

static void close_items(struct mount *board)
{
	for_each_item(item, board)
		close_fd(&item->fd);
	board->open = false;
}

/* A line that this user may not read has no value, like one whose read fails. */
static void open_item(struct mount *board, struct item *item)
{
	struct epoll_event event = { .events = EPOLLPRI | EPOLLET, .data.ptr = item };

	item->fd = openat(board->root, item->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	item->watched = item->fd >= 0 && item->kind == ITEM_DIGITAL &&
			!epoll_ctl(board->epoll, EPOLL_CTL_ADD, item->fd, &event);
}

static void sample(struct mount *board, struct item *item)
{
	if (item->fd < 0)
		open_item(board, item);
	read_line(item->fd, item->value, sizeof(item->value));
	if (enter(board))
		outbox_set(board, TOPIC_VALUE, item->path, item->value);
	leave(board);
}

static void sample_unwatched(struct mount *board)
{
	board->sample_due = monotonic_now() + board->interval;
	for_each_item(item, board)
		if (board->open && (!item->watched || !*item->value))
			sample(board, item);
}

/* The values go first, so that a healthy board never shows old ones. */
static void open_items(struct mount *board)
{
	for_each_item(item, board)
		sample(board, item);
	board->open = true;
	board->sample_due = monotonic_now() + board->interval;
	if (enter(board)) {
		outbox_expire(board, TOPIC_VALUE);
		outbox_set(board, TOPIC_STATUS, "health", "ok");
		board->ready = true;
	}
	leave(board);
}

static void detach(struct mount *board)
{
	close_items(board);
	events_close(board);
	close_fd(&board->root);
	layout_free(&board->layout);
}

/* The open root keeps its device number from being used for another mount. */
static int attach(struct mount *board, struct error *err)
{
	struct statfs fs;
	struct stat st;
	int rc = 0;

	if (board->root >= 0 && !stat(board->path, &st) && st.st_dev == board->device &&
	    !fstatfs(board->root, &fs))
		return 0;
	if (board->root >= 0) {
		detach(board);
		return error_set(err, ENODEV, "%s has been unmounted", board->path);
	}
	board->root = open(board->path, O_PATH | O_DIRECTORY | O_CLOEXEC);
	if (board->root < 0 || fstatfs(board->root, &fs) || fstat(board->root, &st))
		rc = error_set(err, errno, "cannot open %s: %s", board->path, strerror(errno));
	else if (fs.f_type != FUSE_SUPER_MAGIC)
		rc = error_set(err, ENODEV, "no board is mounted at %s", board->path);
	else
		board->device = st.st_dev;
	if (rc)
		detach(board);
	return rc;
}

static int update_layout(struct mount *board, struct error *err)
{
	struct layout layout;
	const int rc = layout_read(board->root, &board->layout, &layout, err);

	if (rc <= 0)
		return rc;
	close_items(board);
	layout_free(&board->layout);
	board->layout = layout;
	enter(board);
	board->generation++;
	discovery_announce(board);
	leave(board);
	return 0;
}

static int read_health(struct mount *board, char health[static MAX_READING + 1], struct error *err)
{
	int rc = attach(board, err);

	if (!rc)
		rc = update_layout(board, err);
	if (rc)
		return rc;
	events_open(board);
	rc = read_line_at(board->root, "health", health, MAX_READING + 1);
	return error_set(err, -rc, rc ? "cannot read health: %s" : "health is %s",
			 rc ? strerror(-rc) : health);
}

/* Notices a mount, an unmount, a reload and a change of health. It replaces the items. */
static void check(struct mount *board)
{
	char health[MAX_READING + 1];
	struct error status;
	const int rc = read_health(board, health, &status);

	board->check_due = monotonic_now() + CHECK_INTERVAL;
	say_once(board->name, &board->fault, &status);
	if (rc || strcmp(health, "ok") != 0) {
		close_items(board);
		if (enter(board))
			withdraw(board, rc ? "unavailable" : health);
		leave(board);
	} else if (!board->open) {
		open_items(board);
	}
	/* boardfs wakes files in the order of their first poll, and an edge should beat its record.
	 */
	events_watch(board);
}

/* A reload that moves a line wakes its readers too, though no pin has changed. */
static bool was_reloaded(struct mount *board)
{
	struct layout layout;
	struct error unused;
	const int rc = layout_read(board->root, &board->layout, &layout, &unused);

	layout_free(&layout);
	return rc;
}

static void line_changed(struct mount *board, struct item *item, uint32_t events)
{
	const char before = *item->value;
	bool pulsed;

	item->watched = events & EPOLLPRI;
	if (read_line(item->fd, item->value, sizeof(item->value)) && before)
		board->check_due = 0;
	/* A line has two values, so if it is back at the same one it has had the other. */
	pulsed = item->watched && before && before == *item->value;
	if (pulsed && was_reloaded(board)) {
		board->check_due = 0;
		return;
	}
	if (enter(board)) {
		if (pulsed) {
			outbox_change(board, item->path, before == '0' ? "1" : "0");
			outbox_flush(board->bridge);
		}
		if (*item->value)
			outbox_change(board, item->path, item->value);
		else
			outbox_set(board, TOPIC_VALUE, item->path, "");
	}
	leave(board);
}

/* It takes one event, since each further one would first cost a request to the mount. */
static void wait_for_change(struct mount *board, bool busy)
{
	const int64_t span = MIN(board->check_due, board->sample_due) - monotonic_now();
	struct epoll_event event;
	eventfd_t unused;

	if (epoll_wait(board->epoll, &event, 1, busy || span < 0 ? 0 : (int)(span / MSEC) + 1) < 1)
		return;
	if (event.data.ptr == &board->wakeup)
		board->commanded |= !eventfd_read(board->wakeup, &unused);
	else if (event.data.ptr == &board->events)
		board->events.readable = true;
	else
		line_changed(board, event.data.ptr, event.events);
}

/* After a hang, every value is read again. Returns false if the bridge is stopping. */
static bool recover(struct mount *board)
{
	const bool hung = !enter(board);
	const bool stopping = board->bridge->stopping;

	board->hung = stopping;
	leave(board);
	if (hung) {
		close_items(board);
		board->check_due = 0;
		board->fault = (struct error){ 0 };
	}
	return !stopping;
}

/* An analog output cannot be watched, and its sender should not wait an interval for the result. */
static void run_command(struct mount *board)
{
	board->commanded = command_run(board);
	for_each_item(item, board)
		if (!board->commanded && board->open && item->kind == ITEM_AOUT)
			sample(board, item);
}

/* Each turn does a bounded share of each job, so that none can hold up the others. */
static void *run(void *context)
{
	struct mount *const board = context;

	while (recover(board)) {
		if (board->commanded)
			run_command(board);
		if (board->events.readable)
			board->events.readable = events_read(board);
		if (monotonic_now() >= board->check_due)
			check(board);
		if (monotonic_now() >= board->sample_due)
			sample_unwatched(board);
		wait_for_change(board, board->commanded || board->events.readable);
	}
	return NULL;
}

int board_thread_start(struct mount *board, struct error *err)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = &board->wakeup };
	pthread_t thread;
	int errnum;

	board->root = board->events.fd = -1;
	board->heartbeat = monotonic_now();
	list_init(&board->pending);
	outbox_set(board, TOPIC_STATUS, "health", "unavailable");
	outbox_set(board, TOPIC_STATUS, "lost", "0");
	board->epoll = epoll_create1(EPOLL_CLOEXEC);
	board->wakeup = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (board->epoll < 0 || board->wakeup < 0 ||
	    epoll_ctl(board->epoll, EPOLL_CTL_ADD, board->wakeup, &event))
		return error_set(err, errno, "cannot start: %s", strerror(errno));
	errnum = thread_start(&thread, run, board);
	if (errnum)
		return error_set(err, errnum, "cannot start a thread: %s", strerror(errnum));
	pthread_detach(thread);
	return 0;
}
