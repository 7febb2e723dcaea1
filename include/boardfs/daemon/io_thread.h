/* SPDX-License-Identifier: MIT */
/*
 * The thread of one slow bus. It has a loop of its own, on which the bus's boards run, and makes
 * every call to them. It releases the lock during each call, so nothing else has to wait for the
 * bus. It lasts as long as its process.
 */
#ifndef BOARDFS_DAEMON_IO_THREAD_H
#define BOARDFS_DAEMON_IO_THREAD_H

#include <semaphore.h>
#include <stdatomic.h>

#include "boardfs/daemon/process_daemon_priority.h"
#include "boardfs/daemon/transport.h"
#include "boardfs/util/list.h"

/* A board on the bus. */
struct io_board {
	struct list link;
	struct board *board; /* NULL while it is not attached */
	/* Put aside during a call, so that other requests do not disturb the operation under way.
	 */
	struct error error;
	unsigned batches;
};

/* Something for the thread to do between requests. */
struct io_job {
	struct list link;
	void (*run)(struct io_job *job);
	bool pending;
};

struct io_thread {
	struct loop loop;
	struct call_guard guard;
	char bus[BUS_NAME_SIZE];
	struct call_times times;
	struct priority priority;
	struct list boards;
	struct list jobs;
	struct clock clock; /* on the main loop, which sees a call stall */
	struct timer timeout;
	int64_t call_began;
	bool started;
	atomic_bool calling;
	bool pausing;
	sem_t resumed;
};

/* NULL without memory or descriptors. Until it is started, its caller may act in its place. */
struct io_thread *io_thread_open(struct loop *main, const char *bus, struct call_times times,
				 struct error *err);
/* Does nothing if it runs already. @level is its real-time priority. */
int io_thread_start(struct io_thread *thread, int level, struct error *err);
void io_thread_attach(struct io_thread *thread, struct io_board *entry, struct board *board);
void io_thread_detach(struct io_board *entry);
/* The thread rings the main loop once the job is no longer pending. */
void io_thread_post(struct io_thread *thread, struct io_job *job);
/*
 * Returns whether no call is under way. It waits for a short call. After a long one the thread
 * rings the main loop, and makes no other call until it is resumed.
 */
bool io_thread_pause(struct io_thread *thread);
void io_thread_resume(struct io_thread *thread);

#endif
