/* SPDX-License-Identifier: MIT */
/* The process that drives the boards and serves the mounts. It is a fork of the keeper. */
#ifndef BOARDFS_DAEMON_WORKER_H
#define BOARDFS_DAEMON_WORKER_H

#include "boardfs/daemon/helper.h"
#include "boardfs/daemon/helper_daemon_logger.h"
#include "boardfs/daemon/mounts.h"

/* Why a worker is started. A worker for a reload or a retry is the successor of one that serves. */
enum purpose {
	PURPOSE_MOUNT,
	PURPOSE_RELOAD,
	PURPOSE_RETRY,	/* to open a board that the serving worker cannot open */
	PURPOSE_RESTART /* the last worker has gone, so this one may refuse nothing */
};

/* What a worker is started with. */
struct brief {
	enum purpose purpose;
	const struct plan *plan;
	const struct plan *previous; /* until a reload is complete, the plan that it replaces */
	struct mounts *mounts;
	struct logger *logger;
	const struct helper *helper;
	pid_t keeper;
	int control;	 /* the socket for struct message */
	int predecessor; /* the keeper's end of that socket of the serving worker; or -1 */
	int report;	 /* takes the messages for the user of mount or reload */
	unsigned restarts;
	bool first; /* no worker has served yet */
	bool cold;
	bool background;
	bool released; /* an earlier worker has released the outputs that the reload abandons */
	bool after_crash;
	bool overdue; /* no worker has served for long, so callers must not wait any longer */
};

/* The numbers here and in the exit status belong to the hand-over format. */
struct message {
	enum {
		ORDER_STOP = 1, /* end pulses, apply on_exit and exit */
		ORDER_LEAVE,	/* exit and touch nothing, since another worker follows */
		NEWS_SERVING,	/* the value counts the faults that it has reported */
		NEWS_UNMOUNTED, /* the value is the mount's id */
		NEWS_RETRY,	/* a successor should try the board of that mount */
		NEWS_READY,	/* a successor has done all it can while another worker serves */
		NEWS_PAUSED,
		ORDER_GO,	/* to a successor: the other worker has paused, or is gone */
		ORDER_RESUME,	/* to a paused worker: its successor has given up */
		NEWS_COMMITTED, /* from here on, this worker changes things */
		NEWS_RELEASED	/* see struct brief */
	} kind;
	uint32_t value;
};

/* A value of ORDER_LEAVE: pause until the next order. An older worker exits at once instead. */
#define LEAVE_LATER 1

enum worker_status {
	WORKER_STOPPED = 0,
	WORKER_REFUSED = 3,
	WORKER_LEFT
};

_Noreturn void worker_run(const struct brief *brief);

#endif
