// SPDX-License-Identifier: MIT
#include "boardfs/base/hang.h"

#include <signal.h>
#include <string.h>

#define PATIENCE_SECONDS 10
/* Requests within this time share one lighting, so a busy mount makes no system call for each. */
#define RELIEF (10 * MSEC)

static void set_fuse(struct hang_guard *guard, bool lit)
{
	const struct itimerspec when = { .it_value.tv_sec = lit ? PATIENCE_SECONDS : 0 };

	timer_settime(guard->fuse, 0, &when, NULL);
	guard->lit = lit;
}

static void plan_relief(struct hang_guard *guard)
{
	timer_start(guard->clock, &guard->relief, clock_now(guard->clock) + RELIEF);
}

/* The loop has had its turn. A long request lets it have one now and then. */
static void relieve(void *context)
{
	struct hang_guard *const guard = context;

	set_fuse(guard, guard->working);
	if (guard->working)
		plan_relief(guard);
}

int hang_guard_open(struct hang_guard *guard, struct clock *clock, struct error *err)
{
	struct sigevent end = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGABRT };

	*guard = (struct hang_guard){ 0 };
	timer_init(&guard->relief, relieve, guard);
	if (timer_create(CLOCK_MONOTONIC, &end, &guard->fuse))
		return error_set(err, errno, "cannot create a timer: %s", strerror(errno));
	guard->clock = clock;
	return 0;
}

void hang_guard_close(struct hang_guard *guard)
{
	if (!guard->clock)
		return;
	timer_stop(guard->clock, &guard->relief);
	timer_delete(guard->fuse);
	guard->clock = NULL;
}

void hang_guard_enter(struct hang_guard *guard)
{
	if (!guard->lit)
		set_fuse(guard, true);
	loop_lock(guard->clock->loop);
	guard->working = true;
	if (guard->relief.pending)
		return;
	/* It may have been put out while this thread waited for the lock. */
	if (!guard->lit)
		set_fuse(guard, true);
	plan_relief(guard);
}

void hang_guard_leave(struct hang_guard *guard)
{
	guard->working = false;
	loop_unlock(guard->clock->loop);
}
