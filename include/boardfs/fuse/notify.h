/* SPDX-License-Identifier: MIT */
/*
 * Telling the kernel something can wait for a request that has yet to be answered. So a thread
 * that holds no lock does it.
 */
#ifndef BOARDFS_FUSE_NOTIFY_H
#define BOARDFS_FUSE_NOTIFY_H

#include <pthread.h>

#include "boardfs/util/base.h"
#include "boardfs/util/list.h"

/* It may use no descriptor but the connection's. */
struct late_job {
	struct list link;
	void (*run)(struct late_job *job);
};

struct late_queue {
	pthread_t thread;
	pthread_mutex_t mutex;
	int connection;
	int bell;
	struct list jobs;
	bool running;
};

/* Returns an errno. */
int late_start(struct late_queue *late, int connection);
void late_add(struct late_queue *late, struct late_job *job);
/* Takes no more jobs. Call late_join() next, while requests are still served. */
void late_stop(struct late_queue *late);
void late_join(struct late_queue *late);

#endif
