// SPDX-License-Identifier: MIT
/* Following a board's records without consuming them. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "internal.h"

#define OPEN_FLAGS (O_RDONLY | O_NONBLOCK | O_CLOEXEC)

/* The seek to the end is what makes a reader of irq/events a follower. */
static int follow(struct mount *board)
{
	struct follower *const events = &board->events;

	events->fd = openat(board->root, "irq/history", OPEN_FLAGS);
	if (events->fd < 0 && errno == ENOENT)
		events->fd = openat(board->root, "irq/events", OPEN_FLAGS);
	if (events->fd < 0 || lseek(events->fd, 0, SEEK_END) < 0 ||
	    (events->from_start && lseek(events->fd, 0, SEEK_SET) < 0))
		return -errno;
	return 0;
}

void events_open(struct mount *board)
{
	struct follower *const events = &board->events;
	int rc;

	if (events->fd >= 0)
		return;
	events->next = events->from_start;
	events->length = 0;
	events->watched = false;
	rc = follow(board);
	if (rc)
		close_fd(&events->fd);
	if (rc && !events->refused)
		say("%s: events are not published, since they cannot be read: %s", board->name,
		    strerror(-rc));
	events->refused = rc;
}

void events_watch(struct mount *board)
{
	struct follower *const events = &board->events;
	struct epoll_event event = { .events = EPOLLIN | EPOLLET, .data.ptr = events };

	if (events->fd < 0 || events->watched)
		return;
	events->watched = !epoll_ctl(board->epoll, EPOLL_CTL_ADD, events->fd, &event);
	events->readable = true;
}

void events_close(struct mount *board)
{
	close_fd(&board->events.fd);
	board->events.from_start = true;
}

static void take_record(struct mount *board, const char *record)
{
	static const char overflow[] = " source=overflow lost=";
	struct follower *const events = &board->events;
	const char *const loss = strstr(record, overflow);
	uint64_t seq;

	/* A follower gets blank lines in place of records that are no longer kept. */
	if (strncmp(record, "seq=", strlen("seq=")) != 0)
		return;
	seq = strtoull(record + strlen("seq="), NULL, 10);
	if (loss) {
		outbox_gap(board, seq, strtoull(loss + strlen(overflow), NULL, 10));
		events->next = 0;
		return;
	}
	if (events->next && seq > events->next)
		outbox_gap(board, events->next, seq - events->next);
	events->next = seq + 1;
	outbox_record(board, seq, record);
	if (strstr(record, " source=board "))
		board->check_due = 0;
}

bool events_read(struct mount *board)
{
	struct follower *const events = &board->events;
	char bytes[8192];
	const ssize_t length = events->fd < 0 ? 0 : read(events->fd, bytes, sizeof(bytes));

	if (length < 0 && errno != EAGAIN)
		board->check_due = 0;
	if (length <= 0)
		return false;
	pthread_mutex_lock(&board->bridge->lock);
	for (const char *c = bytes; c < bytes + length; c++) {
		if (*c == '\n') {
			events->partial[events->length] = '\0';
			events->length = 0;
			take_record(board, events->partial);
		} else if (events->length < MAX_RECORD - 1) {
			events->partial[events->length++] = *c;
		}
	}
	outbox_flush(board->bridge);
	pthread_mutex_unlock(&board->bridge->lock);
	/* A short read has reached the end, unless it gave an overflow record. */
	return length == sizeof(bytes) || !events->next;
}
