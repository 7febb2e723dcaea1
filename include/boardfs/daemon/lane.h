/* SPDX-License-Identifier: MIT */
/*
 * A loop with a thread of its own, for a board whose bus can sleep. While it does, only that
 * board waits. A lane lasts as long as its process.
 */
#ifndef BOARDFS_DAEMON_LANE_H
#define BOARDFS_DAEMON_LANE_H

#include "boardfs/base/loop.h"

struct call;

struct lane {
	struct loop loop;
	int level; /* of real-time priority */
	struct call *_Atomic call;
};

/* NULL without memory or descriptors. */
struct lane *lane_open(struct error *err);

int lane_start(struct lane *lane, int level, struct error *err);
/* Has the lane's thread call @act under its lock, and turns the caller's loop @own meanwhile. */
void lane_call(struct lane *lane, struct loop *own, void (*act)(void *context), void *context);

#endif
