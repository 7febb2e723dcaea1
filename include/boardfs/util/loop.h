/* SPDX-License-Identifier: MIT */
/*
 * The epoll loop, and the lock under which its boards run. The thread that turns the loop holds
 * the lock except while it waits. A slow bus has a loop of its own, under the same lock.
 */
#ifndef BOARDFS_UTIL_LOOP_H
#define BOARDFS_UTIL_LOOP_H

#include <pthread.h>

#include "boardfs/util/error_base_error.h"

struct watch {
	int fd;
	void (*ready)(void *context);
	void *context;
};

/* Runs once, however often it was queued, before the loop next sleeps. */
struct work {
	struct work *next;
	bool queued;
	void (*run)(void *context);
	void *context;
};

struct loop {
	struct loop *main; /* which has the lock; this one, unless it serves a slow bus */
	pthread_mutex_t lock;
	int epoll;
	struct watch bell;
	struct work *queue;
	void (*yield)(struct loop *loop); /* for a loop whose own thread serves its requests */
	bool stopped;
	bool waiting; /* its thread waits for a slow bus, and has released the lock meanwhile */
	unsigned drops;
	int64_t busy; /* the time that loop_turn() has spent on handlers and waiting for the lock */
};

int loop_open(struct loop *loop, struct error *err);
/* Opens one more loop under the lock of @main, which the caller holds. It is never closed. */
int loop_open_beside(struct loop *loop, struct loop *main, struct error *err);
void loop_close(struct loop *loop);
/*
 * For other threads. Unlocking first runs the deferred work. Whoever has waited 10 s for the lock
 * takes its holder to have hung, and aborts the process.
 */
void loop_lock(struct loop *loop);
void loop_unlock(struct loop *loop);
/* From inside long work on one board: lets timers, interrupts and other mounts have a turn. */
void loop_yield(struct loop *loop);
/* Makes loop_turn() return. */
void loop_ring(struct loop *loop);
/* A watch's handler may find nothing to do. */
int loop_add(struct loop *loop, struct watch *watch, struct error *err);
/* Removes the watch, and leaves its descriptor open. */
void loop_ignore(struct loop *loop, struct watch *watch);
/* Removes the watch and closes its descriptor, if it has one. */
void loop_drop(struct loop *loop, struct watch *watch);
void loop_defer(struct loop *loop, struct work *work);
/* Runs the deferred work, and that of the main loop. The work of a waiting loop stays queued. */
void loop_flush(struct loop *loop);
/* Waits up to @timeout_ms (-1: for ever) and runs what is ready. */
void loop_turn(struct loop *loop, int timeout_ms);

#endif
