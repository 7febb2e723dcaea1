/* SPDX-License-Identifier: MIT */
/* The mounts and the ports that a keeper holds. A worker inherits a copy of the list. */
#ifndef BOARDFS_DAEMON_MOUNTS_H
#define BOARDFS_DAEMON_MOUNTS_H

#include "boardfs/daemon/plan.h"
#include "boardfs/util/log.h"

/* Those of two configurations, and removed ones that still have open files. */
#define MAX_MOUNTS 256

/* What was made for a new mount, and is removed again if the command is refused. */
struct leftovers {
	char *lock_file;
	unsigned folders;
	bool immutable;
};

struct mount {
	char *path; /* NULL once it has been removed; its open files are still answered */
	uint32_t id;
	int fuse;
	int lock;
	int alarm; /* a timer that the worker keeps 100 ms behind the board's next deadline */
	bool shared;
	pid_t orphan; /* the worker of a dead keeper that still holds the board; or 0 */
	bool retry;   /* the worker has asked for its board to be opened again */
	struct leftovers leftovers;
};

struct mounts {
	struct mount *of;
	unsigned count;
	uint32_t last_id;
	int port_lock;
};

/* Each gives NULL if there is none. */
struct mount *mounts_at(const struct mounts *mounts, const char *path);
struct mount *mounts_by_id(const struct mounts *mounts, uint32_t id);
/*
 * These two take what @plan needs and is not yet held, and return whether all of it is. @worker is
 * the keeper's own, or 0. With @protect each new mount point is made immutable.
 */
bool mounts_lock(struct mounts *mounts, const struct plan *plan, pid_t worker, struct diag *diag);
bool mounts_connect(struct mounts *mounts, const struct plan *plan, bool protect, struct log *log,
		    struct diag *diag);
/* The command has succeeded, so what was made for it stays. */
void mounts_accept(struct mounts *mounts);
/* Takes each lock again whose file has been deleted. */
void mounts_relock(struct mounts *mounts, const struct plan *plan);
/*
 * Gives up what only @loser needed. Mounts that have been @served may have open files, and stay in
 * the list until the kernel ends them.
 */
void mounts_settle(struct mounts *mounts, const struct plan *winner, const struct plan *loser,
		   bool served);
/* Takes a mount off the list, if the kernel has indeed ended it. */
void mounts_ended(struct mounts *mounts, uint32_t id, const struct plan *plan);
/* Closes this process's descriptors of one mount. */
void mount_let_go(struct mount *mount);
/* Unmounts everything. */
void mounts_close(struct mounts *mounts);

#endif
