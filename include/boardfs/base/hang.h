/* SPDX-License-Identifier: MIT */
/*
 * Ends a process whose loop stands still for 10 s with a request in hand. Its caller could not
 * even be killed, and the keeper notices only missed deadlines.
 */
#ifndef BOARDFS_BASE_HANG_H
#define BOARDFS_BASE_HANG_H

#include <stdatomic.h>
#include <time.h>

#include "boardfs/base/clock.h"

struct hang_guard {
	struct clock *clock; /* in real time; NULL unless the guard is open */
	timer_t fuse;
	atomic_bool lit;
	bool working;
	struct timer relief;
};

int hang_guard_open(struct hang_guard *guard, struct clock *clock, struct error *err);
void hang_guard_close(struct hang_guard *guard);
/* For a request that has been taken: these stand for loop_lock() and loop_unlock(). */
void hang_guard_enter(struct hang_guard *guard);
void hang_guard_leave(struct hang_guard *guard);

#endif
