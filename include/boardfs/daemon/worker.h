/* SPDX-License-Identifier: MIT */
/* The process that drives the boards and serves the mounts. It is a fork of the keeper. */
#ifndef BOARDFS_DAEMON_WORKER_H
#define BOARDFS_DAEMON_WORKER_H

#include "boardfs/daemon/helper.h"
#include "boardfs/daemon/logger.h"
#include "boardfs/daemon/mounts.h"

/* What a worker is started with. */
struct brief {
	const struct plan *plan;
	const struct plan *previous; /* in a reload, the plan that this one replaces */
	struct mounts *mounts;
	struct logger *logger;
	const struct helper *helper;
	pid_t keeper;
	int control; /* the socket for struct message */
	int report;  /* takes the faults that keep it from starting */
	unsigned restarts;
	bool first;
	bool cold;
	bool background;
	bool after_crash;
	bool overdue; /* no worker has served for long, so callers must not wait any longer */
};

/* The numbers here and in the exit status belong to the hand-over format. */
struct message {
	enum {
		ORDER_STOP = 1, /* end pulses, apply on_exit and exit */
		ORDER_LEAVE,	/* exit and touch nothing, since another worker follows */
		NEWS_SERVING,
		NEWS_UNMOUNTED
	} kind;
	uint32_t mount;
};

enum worker_status {
	WORKER_STOPPED = 0,
	WORKER_REFUSED = 3,
	WORKER_LEFT
};

_Noreturn void worker_run(const struct brief *brief);

#endif
