// SPDX-License-Identifier: MIT
/* The event loop, clocks, threads, the log and descriptors. */
#ifndef BOARDFS_UTIL_OS_H
#define BOARDFS_UTIL_OS_H

#include <pthread.h>
#include <sys/types.h>
#include <syslog.h>

#include "boardfs/util/base.h"

/*
 * loop.c: the epoll loop, and the lock under which its boards run. The thread that runs the loop
 * holds the lock except while it waits. A slow bus has a loop of its own, under the same lock.
 */

struct loop_source {
	int fd;
	void (*ready)(void *context);
	void *context;
};

/* Runs once, however often it was queued, before the loop next sleeps. */
struct work {
	struct work *next;
	bool queued;
	void (*run)(void *context);
	void *context;
};

enum job_rank {
	RANK_WRITE,
	RANK_READ,
	RANK_POLL,
	RANKS
};

/* Work for the thread of a slow bus. It runs one job at a time, when no timer is due. */
struct loop_job {
	struct list link;
	bool queued;
	enum job_rank rank;
	void (*run)(void *context);
	void *context;
};

/* After this many have gone ahead of it, a job or a request is served whatever its rank. */
#define MAX_OVERTAKES 4

struct loop {
	struct loop *main; /* owns the lock; it is this loop, unless this serves a slow bus */
	pthread_mutex_t lock;
	int epoll;
	struct loop_source wakeup;
	struct work *queue;
	struct list jobs[RANKS];
	unsigned overtakes[RANKS];	  /* of the first job of each rank */
	void (*yield)(struct loop *loop); /* for a loop whose own thread serves its requests */
	bool stopped;
	bool waiting; /* its thread waits for a slow bus, and has released the lock meanwhile */
	unsigned drops;
	int64_t busy; /* the time that loop_turn() has spent on handlers and waiting for the lock */
};

int loop_open(struct loop *loop, struct error *err);
/* Opens one more loop under the lock of @main, which the caller holds. It is never closed. */
int loop_open_beside(struct loop *loop, struct loop *main, struct error *err);
void loop_close(struct loop *loop);
/*
 * These are for threads other than the loop's. loop_unlock() runs the deferred work first. A thread
 * that waits 10 s for the lock assumes a deadlock, and aborts the process.
 */
void loop_lock(struct loop *loop);
void loop_unlock(struct loop *loop);
/* Call this during long work, so that timers, interrupts and other mounts can run. */
void loop_yield(struct loop *loop);
/* Makes loop_turn() return. */
void loop_wake(struct loop *loop);
/* A source's handler may be called when there is nothing to do. */
int loop_add(struct loop *loop, struct loop_source *source, struct error *err);
/* Removes the source, and leaves its descriptor open. */
void loop_remove(struct loop *loop, struct loop_source *source);
/* Removes the source and closes its descriptor, if it has one. */
void loop_close_source(struct loop *loop, struct loop_source *source);
void loop_defer(struct loop *loop, struct work *work);
/* Runs the deferred work, and that of the main loop. The work of a waiting loop stays queued. */
void loop_flush(struct loop *loop);
/* A job that is queued already keeps its place, unless @rank is more urgent. */
void loop_post(struct loop *loop, struct loop_job *job, enum job_rank rank);
void loop_cancel(struct loop_job *job);
bool loop_has_jobs(const struct loop *loop);
/* Runs the most urgent job, if there is one. */
void loop_run_job(struct loop *loop);
/* Waits up to @timeout_ms (-1: for ever) and runs what is ready. */
void loop_turn(struct loop *loop, int timeout_ms);

/* clock.c: a board's time and timers. A simulator's clock can be stopped and stepped by hand. */

struct timer {
	struct timer *next;
	int64_t due;
	int64_t period; /* 0: fires once */
	int64_t pace;	/* the usual interval, if its owner keeps restarting it */
	bool pending;
	void (*fire)(void *context);
	void *context;
};

/* Saved with the simulator. */
struct clock_setting {
	int64_t offset;	     /* real: clock time minus monotonic time */
	int64_t frozen;	     /* manual: the time */
	int64_t wall_offset; /* manual: calendar time minus clock time */
	uint64_t manual;
};

struct clock {
	struct clock_setting setting;
	struct loop *loop;
	struct loop_source source;
	struct timer *timers; /* earliest first */
	int64_t armed;
	bool running;
	int alarm; /* a timerfd that the keeper watches, or -1 */
	int64_t alarm_from;
	int64_t deadline; /* the next deadline that must not be missed */
};

/* Any of the system's clocks, in nanoseconds. */
int64_t system_time(clockid_t id);
/* The time since the boot, including suspends; and the length of those suspends. */
int64_t monotonic_now(void);
int64_t time_suspended(void);
int64_t thread_cpu_time(void);

int clock_open(struct clock *clock, struct loop *loop, struct error *err);
void clock_close(struct clock *clock);
/* Never goes back, and carries on over a restart within one boot. */
int64_t clock_now(const struct clock *clock);
/* Nanoseconds since 1970; and what to add to a clock time to get them. */
int64_t clock_calendar(const struct clock *clock);
int64_t clock_wall_offset(const struct clock *clock);
/* Busy-waits for the few microseconds that the hardware needs. */
void clock_delay(struct clock *clock, int64_t span);

/* Fires the timers that are due, without waiting for the loop to get to them. */
void clock_catch_up(struct clock *clock);

/* From now on the timerfd @fd expires 100 ms after a missed deadline. The caller still owns @fd. */
void clock_set_alarm(struct clock *clock, int fd);
/* Sets the time by which this must be called again, or NEVER. */
void clock_set_deadline(struct clock *clock, int64_t due);
/*
 * Makes the alarm's 100 ms start no earlier than @time, by monotonic_now(). This keeps the alarm
 * from expiring during a call on a slow bus.
 */
void clock_delay_alarm(struct clock *clock, int64_t time);
/* The deadline by monotonic_now(), or NEVER on a manual clock. */
int64_t clock_deadline(const struct clock *clock);

void clock_set_manual(struct clock *clock, bool manual);
/* Steps manual time, firing each timer at its own moment. */
void clock_advance(struct clock *clock, int64_t span);
/* Steps manual time in one jump, as if the process had not been scheduled meanwhile. */
void clock_stall(struct clock *clock, int64_t span);
/* The shortest period or pace among the running timers, or NEVER. */
int64_t clock_shortest_period(const struct clock *clock);

void timer_init(struct timer *timer, void (*fire)(void *), void *context);
void timer_start(struct clock *clock, struct timer *timer, int64_t due);
/* Keeps the phase if the timer already runs at @period. A period of 0 stops it. */
void timer_every(struct clock *clock, struct timer *timer, int64_t period);
void timer_stop(struct clock *clock, struct timer *timer);

/*
 * log.c: lines go into a pipe that never blocks, so that a stalled terminal, disk or syslog cannot
 * hold up a pulse or the watchdog. What does not fit is counted.
 */

#define LOG_LINE_MAX 1024

struct log {
	int pipe; /* takes a priority as one digit, the text and a newline */
	uint64_t dropped;
};

/* Limits the number of messages in each second, and counts those that are dropped. */
struct log_limit {
	int64_t window;
	unsigned passed;
	unsigned dropped;
};

/* Writes one printable line. A NULL @log discards it. */
void log_line(struct log *log, int priority, const char *format, ...) PRINTF(3, 4);
/*
 * Whether another message may be written now. In each new second it first logs how many were
 * dropped.
 */
bool log_allow(struct log *log, struct log_limit *limit, const char *name);

/* With a stack of 512 KiB, whatever the C library's default. Returns 0 or a positive errno. */
int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);

/* proc.c */

/* Reads /proc/PID/NAME as a string. Any user may read comm and stat, unless /proc has hidepid. */
bool read_proc(pid_t pid, const char *name, char *text, size_t size);

/* fd.c: counting and closing descriptors. */

/* Closes *@fd if it is open, and leaves it at -1. */
void close_fd(int *fd);
/* Whether this process could open @count more. */
bool can_open_descriptors(unsigned count);
/* Closes every descriptor from 3 on, but for those in @keep. */
void close_others(const int *keep, unsigned count);
/* Unshares this thread's descriptor table and closes all but @keep, if the kernel can. */
void close_others_in_thread(const int *keep, unsigned count);

/* Messages between processes, on SOCK_SEQPACKET sockets. Each can carry one descriptor. */

/* Returns a negative errno on failure. Sending on either end waits for a second at most. */
int packet_pair(int ends[static 2]);
/* @fd is -1 for none. */
bool packet_send(int socket, const void *data, size_t size, int fd);
/*
 * Waits up to @timeout_ms (-1: for ever). Returns the size, 0 if the other end has gone, or -1 if
 * nothing came. *@fd is -1 unless a descriptor came; a NULL @fd discards it.
 */
ssize_t packet_receive(int socket, void *data, size_t size, int *fd, int timeout_ms);

#endif
