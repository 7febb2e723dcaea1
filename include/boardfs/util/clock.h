/* SPDX-License-Identifier: MIT */
/* A board's time and timers. On the simulator the clock can be stopped and stepped by hand. */
#ifndef BOARDFS_UTIL_CLOCK_H
#define BOARDFS_UTIL_CLOCK_H

#include "boardfs/util/loop.h"

struct timer {
	struct timer *next;
	int64_t due;
	int64_t period; /* 0: fires once */
	int64_t pace;	/* for a timer that its owner keeps restarting: about how often */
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
	struct watch watch;
	struct timer *timers; /* earliest first */
	int64_t armed;
	bool running;
	int alarm; /* a timer that another process watches, or -1 */
	int64_t alarm_from;
	int64_t promised; /* the next deadline that must not be missed */
};

/* Since the boot, suspends included; and how long those have been. */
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
/* Waits out a few microseconds that the hardware needs. */
void clock_delay(struct clock *clock, int64_t span);

/* Fires the timers that are due, without waiting for the loop to get to them. */
void clock_catch_up(struct clock *clock);

/* From now on the timer @fd expires if a promise is broken by 100 ms. It stays the caller's. */
void clock_set_alarm(struct clock *clock, int fd);
/* Promises to call again by @due, which may be NEVER. */
void clock_promise(struct clock *clock, int64_t due);
/* A slow bus is no hang: the 100 ms count from @time at the earliest, by monotonic_now(). */
void clock_delay_alarm(struct clock *clock, int64_t time);
/* When the promise is due by monotonic_now(); NEVER on a manual clock. */
int64_t clock_promised(const struct clock *clock);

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

#endif
