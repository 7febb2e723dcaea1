// SPDX-License-Identifier: MIT
/* Clocks and timers. */
#include <sys/timerfd.h>
#include <time.h>

#include "boardfs/util/os.h"

/* A long step of a manual clock must not hold up the other boards. */
#define TIMERS_BETWEEN_TURNS 256
#define ALARM_GRACE	     (100 * MSEC)

/* Unlike CLOCK_MONOTONIC it runs on while the computer is suspended, as the boards do. */
int64_t monotonic_now(void)
{
	return system_time(CLOCK_BOOTTIME);
}

int64_t time_suspended(void)
{
	const int64_t awake = system_time(CLOCK_MONOTONIC);

	return monotonic_now() - awake;
}

int64_t thread_cpu_time(void)
{
	return system_time(CLOCK_THREAD_CPUTIME_ID);
}

int64_t clock_now(const struct clock *clock)
{
	return clock->setting.manual ? clock->setting.frozen
				     : monotonic_now() + clock->setting.offset;
}

int64_t clock_calendar(const struct clock *clock)
{
	if (clock->setting.manual)
		return clock->setting.frozen + clock->setting.wall_offset;
	return system_time(CLOCK_REALTIME);
}

int64_t clock_wall_offset(const struct clock *clock)
{
	return clock_calendar(clock) - clock_now(clock);
}

/* timerfd_settime() also clears the count of expirations, so the timerfd is never read. */
static void set_timer(int fd, int64_t due)
{
	struct itimerspec when = { 0 };

	if (due != NEVER) {
		when.it_value.tv_sec = (time_t)(MAX(due, 1) / SEC);
		when.it_value.tv_nsec = (long)(MAX(due, 1) % SEC);
	}
	timerfd_settime(fd, TFD_TIMER_ABSTIME, &when, NULL);
}

static void arm(struct clock *clock)
{
	const int64_t due = clock->timers && !clock->setting.manual ? clock->timers->due : NEVER;

	if (clock->running || due == clock->armed)
		return;
	clock->armed = due;
	set_timer(clock->source.fd, due == NEVER ? NEVER : due - clock->setting.offset);
}

int64_t clock_deadline(const struct clock *clock)
{
	return clock->deadline == NEVER || clock->setting.manual
		       ? NEVER
		       : clock->deadline - clock->setting.offset;
}

static void arm_alarm(const struct clock *clock)
{
	const int64_t due = clock_deadline(clock);

	if (clock->alarm >= 0)
		set_timer(clock->alarm,
			  due == NEVER ? NEVER : MAX(due, clock->alarm_from) + ALARM_GRACE);
}

void clock_set_alarm(struct clock *clock, int fd)
{
	clock->alarm = fd;
	arm_alarm(clock);
}

void clock_set_deadline(struct clock *clock, int64_t due)
{
	if (due == clock->deadline)
		return;
	clock->deadline = due;
	arm_alarm(clock);
}

void clock_delay_alarm(struct clock *clock, int64_t time)
{
	const bool matters = clock_deadline(clock) < MAX(time, clock->alarm_from);

	clock->alarm_from = time;
	if (matters)
		arm_alarm(clock);
}

static void unlink_timer(struct clock *clock, struct timer *timer)
{
	struct timer **link = &clock->timers;

	if (!timer->pending)
		return;
	while (*link != timer)
		link = &(*link)->next;
	*link = timer->next;
	timer->pending = false;
}

static void link_timer(struct clock *clock, struct timer *timer, int64_t due)
{
	struct timer **link = &clock->timers;

	unlink_timer(clock, timer);
	while (*link && (*link)->due <= due)
		link = &(*link)->next;
	timer->due = due;
	timer->next = *link;
	timer->pending = true;
	*link = timer;
}

static void run_timers(struct clock *clock, int64_t until)
{
	clock->running = true;
	for (unsigned fired = 1; clock->timers && clock->timers->due <= until; fired++) {
		struct timer *const timer = clock->timers;

		if (clock->setting.manual)
			clock->setting.frozen = MAX(clock->setting.frozen, timer->due);
		unlink_timer(clock, timer);
		if (timer->period) {
			const int64_t now = clock_now(clock);
			const int64_t next = timer->due + timer->period;

			link_timer(clock, timer, next > now ? next : now + timer->period);
		}
		timer->fire(timer->context);
		if (clock->setting.manual && fired % TIMERS_BETWEEN_TURNS == 0)
			loop_yield(clock->loop);
	}
	clock->running = false;
	arm(clock);
}

static void expired(void *context)
{
	struct clock *const clock = context;

	clock->armed = -1;
	run_timers(clock, clock_now(clock));
}

void clock_catch_up(struct clock *clock)
{
	if (clock->timers && clock->timers->due <= clock_now(clock))
		run_timers(clock, clock_now(clock));
}

int clock_open(struct clock *clock, struct loop *loop, struct error *err)
{
	*clock = (struct clock){ .loop = loop, .armed = NEVER, .alarm = -1, .deadline = NEVER };
	clock->source = (struct loop_source){ .fd = timerfd_create(CLOCK_BOOTTIME, TFD_CLOEXEC),
					      .ready = expired,
					      .context = clock };
	return loop_add(loop, &clock->source, err);
}

void clock_close(struct clock *clock)
{
	while (clock->timers)
		unlink_timer(clock, clock->timers);
	loop_close_source(clock->loop, &clock->source);
}

void clock_delay(struct clock *clock, int64_t span)
{
	const int64_t end = clock_now(clock) + span;

	if (clock->setting.manual)
		clock->setting.frozen = end;
	while (clock_now(clock) < end)
		;
}

void clock_set_manual(struct clock *clock, bool manual)
{
	const int64_t wall_offset = clock_wall_offset(clock);
	const int64_t now = clock_now(clock);

	clock->setting = (struct clock_setting){ .offset = now - monotonic_now(),
						 .frozen = now,
						 .wall_offset = wall_offset,
						 .manual = manual };
	clock->armed = -1;
	arm(clock);
	arm_alarm(clock);
}

void clock_advance(struct clock *clock, int64_t span)
{
	const int64_t end = clock->setting.frozen + span;

	run_timers(clock, end);
	clock->setting.frozen = MAX(clock->setting.frozen, end);
}

void clock_stall(struct clock *clock, int64_t span)
{
	clock->setting.frozen += span;
	clock_advance(clock, 0);
}

int64_t clock_shortest_period(const struct clock *clock)
{
	int64_t shortest = NEVER;

	for (const struct timer *timer = clock->timers; timer; timer = timer->next) {
		const int64_t period = timer->period ? timer->period : timer->pace;

		if (period)
			shortest = MIN(shortest, period);
	}
	return shortest;
}

void timer_init(struct timer *timer, void (*fire)(void *), void *context)
{
	*timer = (struct timer){ .fire = fire, .context = context };
}

void timer_start(struct clock *clock, struct timer *timer, int64_t due)
{
	timer->period = 0;
	link_timer(clock, timer, due);
	arm(clock);
}

void timer_every(struct clock *clock, struct timer *timer, int64_t period)
{
	if (!period) {
		timer_stop(clock, timer);
	} else if (!timer->pending || timer->period != period) {
		timer_start(clock, timer, clock_now(clock) + period);
		timer->period = period;
	}
}

void timer_stop(struct clock *clock, struct timer *timer)
{
	unlink_timer(clock, timer);
	arm(clock);
}
