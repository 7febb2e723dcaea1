/* SPDX-License-Identifier: MIT */
/* The one epoll loop. Handlers never sleep. */
#ifndef BOARDFS_LOOP_H
#define BOARDFS_LOOP_H

#include "boardfs/error.h"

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
	int epoll;
	struct work *queue;
	bool stopped;
};

int loop_open(struct loop *loop, struct error *err);
void loop_close(struct loop *loop);
/* A watch must stay in memory until loop_turn() returns, even if it is removed before. */
int loop_add(struct loop *loop, struct watch *watch, struct error *err);
/* Removes the watch and closes its descriptor, if it has one. */
void loop_drop(struct loop *loop, struct watch *watch);
void loop_remove(struct loop *loop, struct watch *watch);
void loop_defer(struct loop *loop, struct work *work);
void loop_flush(struct loop *loop);
/* Waits up to @timeout_ms (-1: for ever) and runs what is ready. */
void loop_turn(struct loop *loop, int timeout_ms);

#endif
