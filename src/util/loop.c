// SPDX-License-Identifier: MIT
/* The epoll loop, its lock, and threads. */
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "boardfs/util/os.h"

#define HANG_TIME (10 * SEC)

static void drain_eventfd(void *context)
{
	eventfd_t count;

	eventfd_read(((struct loop *)context)->wakeup.fd, &count);
}

/* With priority inheritance the lock is handed to its waiter, so a busy mount cannot keep it. */
static void init_lock(pthread_mutex_t *lock)
{
	pthread_mutexattr_t attributes;

	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	if (pthread_mutex_init(lock, &attributes))
		pthread_mutex_init(lock, NULL);
	pthread_mutexattr_destroy(&attributes);
}

static int open_epoll(struct loop *loop, struct error *err)
{
	int rc;

	for (unsigned rank = 0; rank < RANKS; rank++)
		list_init(&loop->jobs[rank]);
	loop->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (loop->epoll < 0)
		return error_set(err, errno, "cannot create the event loop: %s", strerror(errno));
	loop->wakeup = (struct loop_source){ .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
					     .ready = drain_eventfd,
					     .context = loop };
	rc = loop_add(loop, &loop->wakeup, err);
	if (rc) {
		loop_close_source(loop, &loop->wakeup);
		close(loop->epoll);
	}
	return rc;
}

int loop_open(struct loop *loop, struct error *err)
{
	int rc;

	*loop = (struct loop){ .main = loop };
	rc = open_epoll(loop, err);
	if (rc)
		return rc;
	init_lock(&loop->lock);
	loop_lock(loop);
	return 0;
}

int loop_open_beside(struct loop *loop, struct loop *main, struct error *err)
{
	*loop = (struct loop){ .main = main };
	return open_epoll(loop, err);
}

void loop_close(struct loop *loop)
{
	loop_close_source(loop, &loop->wakeup);
	close(loop->epoll);
	pthread_mutex_unlock(&loop->lock);
	pthread_mutex_destroy(&loop->lock);
}

static bool lock_within_a_second(pthread_mutex_t *lock)
{
	struct timespec limit;

	clock_gettime(CLOCK_REALTIME, &limit);
	limit.tv_sec++;
	return !pthread_mutex_timedlock(lock, &limit);
}

/*
 * It waits a second at a time, so that a suspend or a step of CLOCK_REALTIME shortens the timeout
 * by a second at most.
 */
void loop_lock(struct loop *loop)
{
	pthread_mutex_t *const lock = &loop->main->lock;

	if (!pthread_mutex_trylock(lock))
		return;
	for (int64_t waited = SEC; !lock_within_a_second(lock); waited += SEC)
		if (waited >= HANG_TIME)
			abort();
}

void loop_unlock(struct loop *loop)
{
	loop_flush(loop);
	pthread_mutex_unlock(&loop->main->lock);
}

void loop_yield(struct loop *loop)
{
	if (loop->yield) {
		loop->yield(loop);
		return;
	}
	loop_unlock(loop);
	loop_lock(loop);
}

void loop_wake(struct loop *loop)
{
	eventfd_write(loop->wakeup.fd, 1);
}

int loop_add(struct loop *loop, struct loop_source *source, struct error *err)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = source };

	if (source->fd < 0 || epoll_ctl(loop->epoll, EPOLL_CTL_ADD, source->fd, &event))
		return error_set(err, errno, "cannot open a descriptor to wait on: %s",
				 strerror(errno));
	return 0;
}

void loop_remove(struct loop *loop, struct loop_source *source)
{
	epoll_ctl(loop->epoll, EPOLL_CTL_DEL, source->fd, NULL);
}

void loop_close_source(struct loop *loop, struct loop_source *source)
{
	if (source->fd < 0)
		return;
	loop_remove(loop, source);
	close(source->fd);
	source->fd = -1;
	loop->drops++;
}

void loop_defer(struct loop *loop, struct work *work)
{
	if (work->queued)
		return;
	work->queued = true;
	work->next = loop->queue;
	loop->queue = work;
}

static void run_queue(struct loop *loop)
{
	while (loop->queue) {
		struct work *const work = loop->queue;

		loop->queue = work->next;
		work->queued = false;
		work->run(work->context);
	}
}

void loop_flush(struct loop *loop)
{
	if (!loop->waiting)
		run_queue(loop);
	run_queue(loop->main);
}

void loop_cancel(struct loop_job *job)
{
	if (job->queued)
		list_remove(&job->link);
	job->queued = false;
}

void loop_post(struct loop *loop, struct loop_job *job, enum job_rank rank)
{
	if (job->queued && job->rank <= rank)
		return;
	loop_cancel(job);
	job->queued = true;
	job->rank = rank;
	list_append(&loop->jobs[rank], &job->link);
}

static bool has_rank(const struct loop *loop, unsigned rank)
{
	return loop->jobs[rank].next != &loop->jobs[rank];
}

bool loop_has_jobs(const struct loop *loop)
{
	return has_rank(loop, RANK_WRITE) || has_rank(loop, RANK_READ) || has_rank(loop, RANK_POLL);
}

/* Rules depend on polls, so a flood of requests must not keep those out. */
void loop_run_job(struct loop *loop)
{
	unsigned chosen = RANKS;
	struct loop_job *job;

	for (unsigned rank = 0; rank < RANKS; rank++)
		if (has_rank(loop, rank) &&
		    (chosen == RANKS || loop->overtakes[rank]++ >= MAX_OVERTAKES))
			chosen = rank;
	if (chosen == RANKS)
		return;
	loop->overtakes[chosen] = 0;
	job = LIST_MEMBER(loop->jobs[chosen].next, struct loop_job, link);
	loop_cancel(job);
	job->run(job->context);
	loop_flush(loop);
}

int64_t system_time(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return (int64_t)now.tv_sec * SEC + now.tv_nsec;
}

void loop_turn(struct loop *loop, int timeout_ms)
{
	const unsigned drops = loop->drops;
	struct epoll_event events[16];
	int64_t woke;
	int count;

	loop_unlock(loop);
	count = epoll_wait(loop->epoll, events, ARRAY_SIZE(events), timeout_ms);
	woke = system_time(CLOCK_MONOTONIC);
	loop_lock(loop);
	/*
	 * Stop if a source has been closed since epoll_wait(), because it may have been freed. The
	 * next epoll_wait() reports the other sources again.
	 */
	for (int i = 0; i < count && loop->drops == drops; i++) {
		const struct loop_source *const source = events[i].data.ptr;

		source->ready(source->context);
	}
	loop_flush(loop);
	loop->busy += system_time(CLOCK_MONOTONIC) - woke;
}

/* glibc's 8 MiB would soon use up a 32-bit address space, and musl's 128 KiB is too little. */
#define STACK_SIZE ((size_t)512 * 1024)

int thread_start(pthread_t *thread, void *(*run)(void *context), void *context)
{
	pthread_attr_t attributes;
	int rc;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	rc = pthread_create(thread, &attributes, run, context);
	pthread_attr_destroy(&attributes);
	return rc;
}
