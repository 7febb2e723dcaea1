// SPDX-License-Identifier: MIT
#include "boardfs/daemon/process_daemon_priority.h"

#include <fcntl.h>
#include <link.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "boardfs/util/clock.h"

#define WINDOW_MS 50

/* The C libraries differ on the sign of a resource, and this type converts to either. */
static void raise_limit(uint8_t resource, rlim_t wanted)
{
	struct rlimit limit;

	if (getrlimit(resource, &limit) || limit.rlim_cur >= wanted)
		return;
	if (setrlimit(resource, &(struct rlimit){ .rlim_cur = wanted,
						  .rlim_max = MAX(wanted, limit.rlim_max) }))
		setrlimit(resource, &(struct rlimit){ .rlim_cur = limit.rlim_max,
						      .rlim_max = limit.rlim_max });
}

void priority_raise_limits(int level)
{
	/* The capture thread runs at 1, or else at the best nice value. */
	raise_limit(RLIMIT_RTPRIO, (rlim_t)level + 1);
	raise_limit(RLIMIT_NICE, 40);
	if (level)
		raise_limit(RLIMIT_MEMLOCK, RLIM_INFINITY);
}

/* musl's sched_setscheduler() always fails, and the pthread call takes no flag. */
static bool schedule(int level)
{
	const struct sched_param param = { .sched_priority = level };

	return !syscall(SYS_sched_setscheduler, 0,
			(level ? SCHED_FIFO : SCHED_OTHER) | SCHED_RESET_ON_FORK, &param);
}

int priority_take(int level)
{
	struct rlimit limit;

	if (schedule(level))
		return level;
	if (!getrlimit(RLIMIT_RTPRIO, &limit) && limit.rlim_cur < (rlim_t)level &&
	    schedule((int)limit.rlim_cur))
		return (int)limit.rlim_cur;
	schedule(0);
	return 0;
}

/* Code that has not run yet would otherwise come from the disk at the moment that it is needed. */
static int load_code(struct dl_phdr_info *object, size_t size, void *unused)
{
	(void)size;
	(void)unused;
	for (const ElfW(Phdr) *part = object->dlpi_phdr;
	     part < object->dlpi_phdr + object->dlpi_phnum; part++)
		if (part->p_type == PT_LOAD && !(part->p_flags & PF_W))
			/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
			mlock((void *)(object->dlpi_addr + part->p_vaddr), part->p_memsz);
	return 0;
}

/* A limit would count whole stacks and buffers, touched or not, and make later allocations fail. */
bool priority_lock_memory(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_MEMLOCK, &limit) || limit.rlim_cur != RLIM_INFINITY ||
	    mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		return false;
	dl_iterate_phdr(load_code, NULL);
	return true;
}

bool priority_protect_from_oom(void)
{
	const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
	const bool written = fd >= 0 && write(fd, "-1000", 5) == 5;

	if (fd >= 0)
		close(fd);
	return written;
}

/*
 * Down from half of the time, and up again below a quarter. Waiting for the lock counts, since its
 * holder runs at this priority meanwhile.
 */
static void judge_window(struct priority *priority, const struct loop *loop, int64_t now)
{
	const int64_t used = priority->by_cpu_time ? thread_cpu_time() : loop->busy;
	const bool flooded =
		(used - priority->used) * (priority->demoted ? 4 : 2) > now - priority->since;

	if (flooded != priority->demoted)
		schedule(flooded ? 0 : priority->level);
	priority->demoted = flooded;
	priority->since = now;
	priority->used = used;
}

void priority_turn(struct priority *priority, struct loop *loop, int timeout_ms)
{
	int64_t now;

	/* A flood that ends must not leave the next deadline at normal priority. */
	loop_turn(loop, priority->demoted && (timeout_ms < 0 || timeout_ms > WINDOW_MS)
				? WINDOW_MS
				: timeout_ms);
	now = monotonic_now();
	if (priority->level && now - priority->since >= WINDOW_MS * MSEC)
		judge_window(priority, loop, now);
}
