// SPDX-License-Identifier: MIT
/* The thread of one slow bus. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

/* A pause waits for a shorter call with the lock held. */
#define LONG_CALL (10 * MSEC)

#define for_each_board(entry, thread) \
	for (struct io_board * (entry) = (void *)(thread)->boards.next; \
	     &(entry)->link != &(thread)->boards; (entry) = (void *)(entry)->link.next)

static void begin_call(struct call_guard *guard)
{
	struct io_thread *const thread = LIST_MEMBER(guard, struct io_thread, guard);
	const int64_t now = monotonic_now();

	thread->call_began = now;
	thread->calling = true;
	thread->loop.waiting = true;
	if (!thread->timeout.pending)
		timer_start(&thread->clock, &thread->timeout, now + thread->times.timeout);
	for_each_board(entry, thread) {
		entry->error = entry->board->error;
		entry->batches = board_swap_batches(entry->board, 0);
		clock_delay_alarm(&entry->board->clock, now + thread->times.limit);
		/* Requests that need no hardware can go ahead now. */
		board_wake_readers(entry->board);
	}
	loop_unlock(&thread->loop);
}

static void end_call(struct call_guard *guard)
{
	struct io_thread *const thread = LIST_MEMBER(guard, struct io_thread, guard);

	thread->calling = false;
	loop_lock(&thread->loop);
	thread->call_began = NEVER;
	/* The next worker may go on from here, as it would after a kill. */
	while (thread->pausing) {
		loop_wake(thread->loop.main);
		loop_unlock(&thread->loop);
		sem_wait(&thread->resumed);
		loop_lock(&thread->loop);
	}
	thread->loop.waiting = false;
	for_each_board(entry, thread) {
		entry->board->error = entry->error;
		board_swap_batches(entry->board, entry->batches);
		clock_delay_alarm(&entry->board->clock, monotonic_now());
	}
}

bool io_thread_pause(struct io_thread *thread)
{
	while (thread->calling && monotonic_now() - thread->call_began < LONG_CALL)
		usleep(50);
	if (!thread->calling)
		return true;
	thread->pausing = true;
	return false;
}

void io_thread_resume(struct io_thread *thread)
{
	if (thread->pausing)
		sem_post(&thread->resumed);
	thread->pausing = false;
}

int64_t io_thread_call_time(const struct io_thread *thread)
{
	return thread->calling ? monotonic_now() - thread->call_began : 0;
}

static void time_out(void *context)
{
	struct io_thread *const thread = context;
	struct error why;

	if (!thread->loop.waiting || thread->call_began == NEVER)
		return;
	if (monotonic_now() < thread->call_began + thread->times.timeout) {
		timer_start(&thread->clock, &thread->timeout,
			    thread->call_began + thread->times.timeout);
		return;
	}
	for_each_board(entry, thread) {
		/* A first start may take its time. */
		if (!board_has_started(entry->board) && entry->board->start != START_RESUMED)
			continue;
		error_set(&why, EIO,
			  "the board at %s does not answer: a call on its bus has taken over %g s",
			  entry->board->settings->location, (double)thread->times.timeout / 1e9);
		board_fail(entry->board, &why);
		board_wake_readers(entry->board);
	}
}

/* Timers come before each job, since they end pulses and apply safe values. */
static void take_turn(struct io_thread *thread, int timeout_ms)
{
	priority_turn(&thread->priority, &thread->loop,
		      loop_has_jobs(&thread->loop) ? 0 : timeout_ms);
	loop_run_job(&thread->loop);
}

/* Between the values of a long write, this thread must serve its own timers and interrupts. */
static void yield(struct loop *loop)
{
	take_turn(LIST_MEMBER(loop, struct io_thread, loop), 0);
}

struct io_thread *io_thread_open(struct loop *main, const char *bus, struct call_times times,
				 struct error *err)
{
	struct io_thread *const thread = calloc(1, sizeof(*thread));

	if (!thread) {
		error_set(err, ENOMEM, "out of memory");
		return NULL;
	}
	if (loop_open_beside(&thread->loop, main, err) || clock_open(&thread->clock, main, err)) {
		free(thread);
		return NULL;
	}
	thread->loop.yield = yield;
	thread->guard = (struct call_guard){ .begin = begin_call, .end = end_call };
	thread->times = times;
	snprintf(thread->bus, sizeof(thread->bus), "%s", bus);
	sem_init(&thread->resumed, 0, 0);
	list_init(&thread->boards);
	list_init(&thread->jobs);
	timer_init(&thread->timeout, time_out, thread);
	return thread;
}

static _Noreturn void *run(void *context)
{
	struct io_thread *const thread = context;

	thread->priority.level = priority_take(thread->priority.level);
	loop_lock(&thread->loop);
	for (;;) {
		while (thread->jobs.next != &thread->jobs) {
			struct io_job *const job =
				LIST_MEMBER(thread->jobs.next, struct io_job, link);

			list_remove(&job->link);
			job->run(job);
			job->pending = false;
			loop_wake(thread->loop.main);
		}
		take_turn(thread, -1);
	}
}

int io_thread_start(struct io_thread *thread, int level, struct error *err)
{
	pthread_t id;
	int rc;

	if (thread->started)
		return 0;
	thread->priority = (struct priority){ .level = level, .by_cpu_time = true };
	rc = thread_start(&id, run, thread);
	if (rc)
		return error_set(err, rc, "cannot start a thread: %s", strerror(rc));
	pthread_detach(id);
	thread->started = true;
	return 0;
}

void io_thread_attach(struct io_thread *thread, struct io_board *entry, struct board *board)
{
	entry->board = board;
	list_append(&thread->boards, &entry->link);
}

void io_thread_detach(struct io_board *entry)
{
	if (entry->board)
		list_remove(&entry->link);
	entry->board = NULL;
}

void io_thread_post(struct io_thread *thread, struct io_job *job)
{
	job->pending = true;
	list_append(&thread->jobs, &job->link);
	loop_wake(&thread->loop);
}
