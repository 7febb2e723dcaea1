/* SPDX-License-Identifier: MIT */
/* Real-time priority, locked memory and safety from the OOM killer, as far as they are allowed. */
#ifndef BOARDFS_DAEMON_PROCESS_DAEMON_PRIORITY_H
#define BOARDFS_DAEMON_PROCESS_DAEMON_PRIORITY_H

#include "boardfs/util/loop.h"

/* The real-time priority of a thread that turns a loop. */
struct priority {
	int level;	  /* that was got; 0 for none */
	bool by_cpu_time; /* it sleeps in its handlers, which is no flood */
	bool demoted;
	int64_t since; /* the start of the present window */
	int64_t used;  /* how long the loop had been busy by then */
};

/* Raises the limits that a worker needs once it has given up root, if this process may. */
void priority_raise_limits(int level);
/*
 * Gives the calling thread @level, or the highest below it that is allowed; 0 is normal. Returns
 * what it got. New threads and processes do not inherit it.
 */
int priority_take(int level);
/* Each returns whether it worked. */
bool priority_lock_memory(void);
bool priority_protect_from_oom(void);
/* loop_turn(), at normal priority for as long as a flood would starve the machine. */
void priority_turn(struct priority *priority, struct loop *loop, int timeout_ms);

#endif
