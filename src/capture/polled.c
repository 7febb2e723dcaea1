// SPDX-License-Identifier: MIT
/* Taking a capture's samples by polling the converter. */
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "internal.h"

/*
 * A conversion takes 8 to 10 us. No result can be read halfway through one, so that is where
 * index_at() changes to the next index.
 */
#define CONVERSION     (8 * USEC)
#define MID_CONVERSION (4 * USEC)
/* The board's crystal and the host's drift apart by up to 2 us in this time. */
#define ALIGN_INTERVAL (10 * MSEC)
/* In ns, from counter 1's clock to counter 2's count, with a margin. */
#define CASCADE_DELAY 200
/* The scheduler cannot wake a thread reliably at shorter intervals. */
#define SHORTEST_SLEEP (100 * USEC)

static uint64_t head_of(const struct sampler *sampler)
{
	return samples_head(sampler->samples);
}

/* Stores @code as sample @index, and marks those before it that never came. */
static void publish(struct sampler *sampler, uint64_t index, unsigned code, int64_t now)
{
	const uint16_t stored = (uint16_t)code;

	samples_put(sampler->samples, index,
		    (struct sample_run){ .codes = &stored, .count = 1, .time = now, .spacing = 0 });
}

/* How far beyond @index the next sample of @channel lies; -1 if it is not in the scan. */
static int steps_to(const struct sampler *sampler, uint64_t index, unsigned channel)
{
	const unsigned length = sampler->samples->length;
	const int column = sampler->samples->column[channel];

	return column < 0 ? -1 : (int)(((unsigned)column + length - index % length) % length);
}

static struct i8254 pacer_of(struct sampler *sampler)
{
	return (struct i8254){ .bus = &sampler->bus,
			       .offset = sampler->timer_offset,
			       .unread = sampler->unread };
}

/* How much later than expected the pacer fired, if that was @ticks before @time. */
static int64_t drift_at(const struct sampler *sampler, int64_t time, int64_t ticks)
{
	const int64_t drift = (time - ticks * sampler->tick - sampler->tick / 2 - sampler->origin) %
			      sampler->samples->period;

	if (drift > sampler->samples->period / 2)
		return drift - sampler->samples->period;
	return drift < -sampler->samples->period / 2 ? drift + sampler->samples->period : drift;
}

/* Corrects the origin for clock drift. The pacer's counts show how long ago it fired. */
static void align(struct sampler *sampler)
{
	const struct i8254 pacer = pacer_of(sampler);
	const int64_t before = clock_now(sampler->bus.clock);
	struct i8254_reading first;
	struct i8254_reading second;
	int64_t within;
	int64_t ticks;
	int64_t after;
	int64_t drift;

	i8254_latch(&pacer, BIT(1) | BIT(2));
	after = clock_now(sampler->bus.clock);
	first = i8254_fetch(&pacer, 1);
	second = i8254_fetch(&pacer, 2);
	if (after - before > MID_CONVERSION + sampler->samples->period / 16 || first.null_count ||
	    second.null_count)
		return;
	/* Counter 1 clocks counter 2 as its count reaches 1, a tick before it reloads. */
	within = ((sampler->divisor[0] - first.count) % 65536 + 1) % sampler->divisor[0];
	ticks = (int64_t)((sampler->divisor[1] - second.count) % 65536) * sampler->divisor[0] +
		within;
	drift = drift_at(sampler, (before + after) / 2, ticks);
	/* Counter 2 may not have followed yet. Then the smaller drift is the true one. */
	if (within * sampler->tick <= CASCADE_DELAY) {
		const int64_t other =
			drift_at(sampler, (before + after) / 2, ticks + sampler->divisor[0]);

		drift = llabs(other) < llabs(drift) ? other : drift;
	}
	sampler->origin += drift;
	sampler->aligned = after;
}

/* The conversion whose result the board holds at @time; negative before the first. */
static int64_t index_at(const struct sampler *sampler, int64_t time)
{
	const int64_t since = time - sampler->origin - MID_CONVERSION;

	return since < 0 ? -1 : since / sampler->samples->period;
}

static void place_paced(struct sampler *sampler, uint64_t index, unsigned code, unsigned channel)
{
	const int steps = steps_to(sampler, index, channel);

	/* One wrong tag is a lost sample. Two in a row mean that the board skipped a trigger. */
	if (steps < 0 || (steps && !sampler->wrong_tags++))
		return;
	sampler->wrong_tags = 0;
	sampler->origin -= steps * sampler->samples->period;
	publish(sampler, index + (unsigned)steps, code, 0);
}

static int64_t poll_paced(struct sampler *sampler)
{
	const int64_t before = clock_now(sampler->bus.clock);
	unsigned channel = 0;
	const int code = sampler->ops->take(&sampler->bus, &channel, false);
	const int64_t now = clock_now(sampler->bus.clock);
	const int64_t index = index_at(sampler, now);
	int64_t due;

	if (code >= 0 && index == index_at(sampler, before) && index >= (int64_t)head_of(sampler))
		place_paced(sampler, (uint64_t)index, (unsigned)code, channel);
	if (index > (int64_t)head_of(sampler))
		publish(sampler, (uint64_t)index - 1, SAMPLE_LOST, 0);
	/* Just after a result there is time to spare, while the next conversion runs. */
	if (code >= 0 && now - sampler->aligned >= ALIGN_INTERVAL)
		align(sampler);
	due = sampler->origin + (int64_t)head_of(sampler) * sampler->samples->period + CONVERSION;
	return due > now ? due : now + MIN(sampler->samples->period / 32, MSEC);
}

/* An external pin triggers or gates the conversions, so adc/rate is only an upper limit. */
static int64_t poll_triggered(struct sampler *sampler)
{
	const bool gate_open = sampler->samples->trigger == TRIGGER_PACER_GATED &&
			       sampler->ops->gate_open(&sampler->bus) > 0;
	unsigned channel = 0;
	const int code = sampler->ops->take(&sampler->bus, &channel, true);
	const int64_t now = clock_now(sampler->bus.clock);
	uint64_t index = head_of(sampler);

	sampler->gate_stayed_open &= gate_open;
	if (code == -EAGAIN)
		return now + MIN(sampler->samples->period / 4, 10 * MSEC);
	/*
	 * The tags cannot show that a whole scan was lost. If the gate stayed open, the elapsed
	 * time does.
	 */
	if (sampler->gate_stayed_open && now - sampler->taken >= 2 * sampler->samples->period)
		index += (uint64_t)((now - sampler->taken) / sampler->samples->period - 1);
	if (code < 0)
		publish(sampler, index, SAMPLE_LOST, now);
	else if (steps_to(sampler, index, channel) >= 0)
		publish(sampler, index + (unsigned)steps_to(sampler, index, channel),
			(unsigned)code, now);
	sampler->taken = now;
	sampler->gate_stayed_open = gate_open;
	return now + MIN(sampler->samples->period / 4, 10 * MSEC);
}

int64_t sampler_poll(struct sampler *sampler)
{
	/* A poll that failed has lost its sample. The next one starts afresh. */
	sampler->bus.error = 0;
	return sampler->samples->trigger == TRIGGER_PACER ? poll_paced(sampler)
							  : poll_triggered(sampler);
}

int64_t sampler_begin(struct sampler *sampler)
{
	const struct i8254 pacer = pacer_of(sampler);
	int64_t first;
	int64_t now;

	if (sampler->samples->trigger == TRIGGER_PACER ||
	    sampler->samples->trigger == TRIGGER_PACER_GATED)
		i8254_load(&pacer, 1, sampler->divisor[0], false);
	now = clock_now(sampler->bus.clock);
	/* Counter 2 spends its first clock on loading, so the first period is longer by one. */
	first = now + sampler->samples->period + sampler->divisor[0] * sampler->tick;
	sampler->origin = first - (int64_t)head_of(sampler) * sampler->samples->period;
	sampler->aligned = now - ALIGN_INTERVAL;
	return sampler->samples->trigger == TRIGGER_PACER ? first + CONVERSION : now;
}

/*
 * Any of these calls may fail without harm. A thread that busy-waits does not get SCHED_FIFO,
 * because it could starve the system.
 */
static void ask_for_priority(bool sleeps)
{
	const struct sched_param realtime = { .sched_priority = 1 };
	cpu_set_t cores;

	prctl(PR_SET_TIMERSLACK, 1UL);
	if (sleeps)
		pthread_setschedparam(pthread_self(), SCHED_FIFO, &realtime);
	else if (!sched_getaffinity(0, sizeof(cores), &cores) && CPU_COUNT(&cores) > 1)
		setpriority(PRIO_PROCESS, (id_t)syscall(SYS_gettid), -20);
}

static void *run(void *context)
{
	struct sampler *const sampler = context;
	const bool sleeps = sampler->samples->period >=
			    (sampler->samples->trigger == TRIGGER_PACER ? 1 : 4) * SHORTEST_SLEEP;
	struct pollfd stop = { .fd = sampler->stop_fd, .events = POLLIN };
	int64_t due;

	ask_for_priority(sleeps);
	due = sampler_begin(sampler);
	while (!atomic_load_explicit(&sampler->stop, memory_order_relaxed)) {
		const int64_t wait = due - clock_now(sampler->bus.clock);

		if (wait <= 0)
			due = sampler_poll(sampler);
		else if (sleeps)
			ppoll(&stop, 1,
			      &(struct timespec){ .tv_sec = (time_t)(wait / SEC),
						  .tv_nsec = (long)(wait % SEC) },
			      NULL);
	}
	return NULL;
}

int sampler_start_thread(struct sampler *sampler, struct error *err)
{
	int rc;

	sampler->stop_fd = eventfd(0, EFD_CLOEXEC);
	rc = sampler->stop_fd < 0 ? errno : thread_start(&sampler->thread, run, sampler);
	sampler->threaded = !rc;
	if (!rc)
		return 0;
	if (sampler->stop_fd >= 0)
		close(sampler->stop_fd);
	return error_set(err, rc, "cannot start the capture thread: %s", strerror(rc));
}

void sampler_stop(struct sampler *sampler)
{
	if (!sampler->threaded)
		return;
	atomic_store(&sampler->stop, true);
	eventfd_write(sampler->stop_fd, 1);
	pthread_join(sampler->thread, NULL);
	close(sampler->stop_fd);
	sampler->threaded = false;
}
