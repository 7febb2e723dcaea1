/* SPDX-License-Identifier: MIT */
/* The mounts and the ports that a keeper holds. A worker inherits a copy of the list. */
#ifndef BOARDFS_DAEMON_MOUNTS_H
#define BOARDFS_DAEMON_MOUNTS_H

#include "boardfs/daemon/plan.h"

/* Those of two configurations, and removed ones that still have open files. */
#define MAX_MOUNTS 256

struct mount {
	char *path; /* NULL once it has been removed; its open files are still answered */
	uint32_t id;
	int fuse;
	int lock;
	int alarm; /* a timer that the worker keeps 100 ms behind the board's next deadline */
	bool shared;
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
/* Locks and mounts what @plan needs and is not yet held. Returns whether all of it is. */
bool mounts_add(struct mounts *mounts, const struct plan *plan, struct diag *diag);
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
