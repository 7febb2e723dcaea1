// SPDX-License-Identifier: MIT
#include "boardfs/daemon/lane.h"

#include <stdlib.h>
#include <string.h>

#include "boardfs/base/thread.h"
#include "boardfs/daemon/priority.h"

struct call {
	void (*act)(void *context);
	void *context;
	struct loop *caller;
};

struct lane *lane_open(struct error *err)
{
	struct lane *const lane = calloc(1, sizeof(*lane));

	if (lane ? loop_open(&lane->loop, err) : error_set(err, ENOMEM, "out of memory")) {
		free(lane);
		return NULL;
	}
	loop_unlock(&lane->loop);
	return lane;
}

static _Noreturn void *run(void *context)
{
	struct lane *const lane = context;
	struct priority priority = { priority_take(lane->level) };

	loop_lock(&lane->loop);
	for (;;) {
		const struct call *const call = lane->call;

		if (call) {
			struct loop *const caller = call->caller;

			call->act(call->context);
			lane->call = NULL;
			loop_ring(caller);
		}
		priority_turn(&priority, &lane->loop, -1);
	}
}

int lane_start(struct lane *lane, int level, struct error *err)
{
	pthread_t thread;
	int rc;

	lane->level = level;
	rc = thread_start(&thread, run, lane);
	if (!rc)
		pthread_detach(thread);
	return rc ? error_set(err, rc, "cannot start a thread: %s", strerror(rc)) : 0;
}

void lane_call(struct lane *lane, struct loop *own, void (*act)(void *context), void *context)
{
	struct call call = { act, context, own };

	lane->call = &call;
	loop_ring(&lane->loop);
	while (lane->call)
		loop_turn(own, -1);
}
