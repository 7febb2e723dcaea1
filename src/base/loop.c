// SPDX-License-Identifier: MIT
#include "boardfs/loop.h"

#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

int loop_open(struct loop *loop, struct error *err)
{
	*loop = (struct loop){ .epoll = epoll_create1(EPOLL_CLOEXEC) };
	if (loop->epoll < 0)
		return error_set(err, errno, "cannot create the event loop: %s", strerror(errno));
	return 0;
}

void loop_close(struct loop *loop)
{
	close(loop->epoll);
}

int loop_add(struct loop *loop, struct watch *watch, struct error *err)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = watch };

	if (watch->fd < 0 || epoll_ctl(loop->epoll, EPOLL_CTL_ADD, watch->fd, &event))
		return error_set(err, errno, "cannot open a descriptor to wait on: %s",
				 strerror(errno));
	return 0;
}

void loop_remove(struct loop *loop, struct watch *watch)
{
	epoll_ctl(loop->epoll, EPOLL_CTL_DEL, watch->fd, NULL);
	watch->fd = -1;
}

void loop_drop(struct loop *loop, struct watch *watch)
{
	const int fd = watch->fd;

	if (fd < 0)
		return;
	loop_remove(loop, watch);
	close(fd);
}

void loop_defer(struct loop *loop, struct work *work)
{
	if (work->queued)
		return;
	work->queued = true;
	work->next = loop->queue;
	loop->queue = work;
}

void loop_flush(struct loop *loop)
{
	while (loop->queue) {
		struct work *const work = loop->queue;

		loop->queue = work->next;
		work->queued = false;
		work->run(work->context);
	}
}

void loop_turn(struct loop *loop, int timeout_ms)
{
	struct epoll_event events[16];
	const int count = epoll_wait(loop->epoll, events, ARRAY_SIZE(events), timeout_ms);

	for (int i = 0; i < count; i++) {
		const struct watch *const watch = events[i].data.ptr;

		if (watch->fd >= 0)
			watch->ready(watch->context);
	}
	loop_flush(loop);
}
