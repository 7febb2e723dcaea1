/* SPDX-License-Identifier: MIT */
/* The keeper's state, and the steps that a first mount and a reload have in common. */
#ifndef BOARDFS_DAEMON_KEEPER_PREPARE_H
#define BOARDFS_DAEMON_KEEPER_PREPARE_H

#include "boardfs/daemon/handover.h"

#define START_PATIENCE (2 * SEC)
/* After this many workers in a row that did not serve, the pause between two is 2 s. */
#define MAX_BACK_OFF 12
/* Workers that may be lost while carrying out one mount, one reload or one stop. */
#define MAX_ATTEMPTS 4

struct keeper_options {
	char **argv;
	bool cold;
	bool protect;
	int starter; /* gets a byte once every mount answers; -1 in the foreground */
};

/* A worker that prepares to replace the serving one. */
struct successor {
	struct child child;
	struct helper helper; /* for the configuration of a reload */
	enum {
		SUCCESSOR_PREPARING,
		SUCCESSOR_READY,
		SUCCESSOR_GOING, /* the serving worker must stay paused */
		SUCCESSOR_DISMISSED
	} step;
	unsigned changes; /* keeper_changes() at its fork */
};

struct keeper {
	struct estate own;
	struct keeper_options options;
	bool background;
	int signals;
	int file_lock;
	int report; /* a file of messages for whoever started or reloads */
	int client;
	struct plan candidate; /* of the reload under way */
	struct successor next;
	bool committed; /* a worker has begun to carry out the first mount, or the reload */
	bool released;	/* see struct brief */

	int64_t start_at;  /* of the next worker */
	unsigned failures; /* workers in a row that did not serve */
	unsigned attempts;
	unsigned changes; /* to the mounts and their locks */
	bool crashed;
	bool ready; /* the first worker has served */
	bool stopping;
	bool ended;
	bool failed;
};

#define say(keeper, ...) log_line(&(keeper)->own.logger.log, __VA_ARGS__)

static inline bool is_reloading(const struct keeper *keeper)
{
	return keeper->candidate.source >= 0;
}

/* A diag that writes to the report. */
struct diag keeper_diag(const struct keeper *keeper);
/* Sends the report to the client, if there is one, and logs it unless @done. */
void keeper_answer(struct keeper *keeper, bool done);
/* A worker has @usual for a step, and on top of that the longest that a call to a board may take.
 */
int64_t keeper_patience(const struct keeper *keeper, int64_t usual);
/* Above the worker, or on one core it could not replace a worker that spins. */
void keeper_take_priority(const struct keeper *keeper);
/* Rises whenever something changes that a worker inherits. */
unsigned keeper_changes(const struct keeper *keeper);

/* Makes state_dir, the socket and the lock files again if they have been deleted. */
void keeper_restore_state_dir(struct keeper *keeper);
/* Locks and mounts what @plan needs, unless a board that is running refuses its settings. */
bool keeper_prepare(struct keeper *keeper, const struct plan *plan, struct diag *diag);
/* Starts @child as a worker. Returns false, with errno set, if it cannot. */
bool keeper_fork_worker(struct keeper *keeper, struct child *child, enum purpose purpose);

#endif
