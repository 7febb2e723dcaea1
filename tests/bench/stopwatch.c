// SPDX-License-Identifier: MIT
/*
 * The timed loops of the benchmark. Prints the median and the 99th percentile, in microseconds,
 * for each subject; subjects take turns in short bursts, so that noise falls on all alike.
 *
 * stopwatch pread|read|write|poll COUNT FILE...
 * stopwatch wake COUNT TRIGGER:EVENTS...
 * stopwatch spin    (the share of 10 us periods in which a bare loop runs: at all, and in time)
 */
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/util/os.h"

#define BURST	     50
#define MAX_SUBJECTS 8

struct subject {
	char *path;
	int fd;
	int events;
	unsigned count;
	sem_t woke;
	int64_t woke_at;
	int64_t *times;
};

static void must(bool ok, const char *path)
{
	if (!ok) {
		perror(path);
		exit(1);
	}
}

static int64_t time_pread(struct subject *subject, unsigned turn)
{
	const int64_t start = monotonic_now();
	char buffer[4096];

	(void)turn;
	must(pread(subject->fd, buffer, sizeof(buffer), 0) > 0, subject->path);
	return monotonic_now() - start;
}

/* As a control loop would: a reading every 5 ms. */
static int64_t time_poll(struct subject *subject, unsigned turn)
{
	usleep(5000);
	return time_pread(subject, turn);
}

static int64_t time_read(struct subject *subject, unsigned turn)
{
	const int64_t start = monotonic_now();
	const int fd = open(subject->path, O_RDONLY);
	char buffer[4096];

	(void)turn;
	must(read(fd, buffer, sizeof(buffer)) > 0 && !read(fd, buffer, sizeof(buffer)) &&
		     !close(fd),
	     subject->path);
	return monotonic_now() - start;
}

/* With the flags of a shell's >. */
static int64_t time_write(struct subject *subject, unsigned turn)
{
	const int64_t start = monotonic_now();
	const int fd = open(subject->path, O_WRONLY | O_CREAT | O_TRUNC, 0666);

	must(write(fd, turn % 2 ? "1" : "0", 1) == 1 && !close(fd), subject->path);
	return monotonic_now() - start;
}

static void *await_events(void *context)
{
	struct subject *const subject = context;
	char buffer[4096];

	for (unsigned i = 0; i < subject->count; i++) {
		must(read(subject->events, buffer, sizeof(buffer)) > 0, subject->path);
		subject->woke_at = monotonic_now();
		sem_post(&subject->woke);
	}
	return NULL;
}

/* From just before the write that causes the event until the blocked read returns. */
static int64_t time_wake(struct subject *subject, unsigned turn)
{
	for (;;) {
		struct timespec limit;
		int64_t start;

		usleep(300);
		start = monotonic_now();
		must(write(subject->fd, turn % 2 ? "1" : "0", 1) == 1, subject->path);
		clock_gettime(CLOCK_REALTIME, &limit);
		limit.tv_sec += 2;
		/* The empty daemon keeps nothing for a reader that was not yet waiting. */
		if (!sem_timedwait(&subject->woke, &limit))
			return subject->woke_at - start;
	}
}

static void prepare(struct subject *subject, char *path, unsigned count)
{
	char *events = path;
	pthread_t thread;

	*subject = (struct subject){ .path = strsep(&events, ":"),
				     .count = count,
				     .times = calloc(count, sizeof(int64_t)) };
	subject->fd = open(subject->path, events ? O_WRONLY : O_RDONLY);
	must(subject->times && subject->fd >= 0, subject->path);
	if (events) {
		subject->events = open(events, O_RDONLY);
		must(!sem_init(&subject->woke, 0, 0) &&
			     !pthread_create(&thread, NULL, await_events, subject),
		     events);
	}
}

/* No polled capture can do better than this. A result is valid in the last 2 us of its period. */
static int spin(void)
{
	const int64_t periods = 500000;
	const int64_t start = monotonic_now();
	int64_t last[2] = { -1, -1 };
	int64_t seen[2] = { 0, 0 };

	for (int64_t time = 0; time < periods * 10 * USEC; time = monotonic_now() - start) {
		const int64_t period = time / (10 * USEC);
		const bool valid = time % (10 * USEC) >= 8 * USEC;

		for (int i = 0; i <= valid; i++) {
			seen[i] += period != last[i];
			last[i] = period;
		}
	}
	printf("%.5f %.5f\n", (double)seen[0] / (double)periods, (double)seen[1] / (double)periods);
	return 0;
}

static int by_value(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) -
	       (*(const int64_t *)a < *(const int64_t *)b);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		int64_t (*time)(struct subject *subject, unsigned turn);
	} kinds[] = { { "pread", time_pread },
		      { "read", time_read },
		      { "write", time_write },
		      { "poll", time_poll },
		      { "wake", time_wake } };
	const unsigned count = argc > 3 ? (unsigned)strtoul(argv[2], NULL, 10) / BURST * BURST : 0;
	struct subject subjects[MAX_SUBJECTS];
	unsigned kind = 0;

	if (argc == 2 && !strcmp(argv[1], "spin"))
		return spin();
	while (count && kind < ARRAY_SIZE(kinds) && strcmp(argv[1], kinds[kind].name) != 0)
		kind++;
	if (!count || kind == ARRAY_SIZE(kinds) || argc - 3 > MAX_SUBJECTS)
		return 2;
	for (int i = 0; i < argc - 3; i++)
		prepare(&subjects[i], argv[i + 3], count);
	for (unsigned first = 0; first < count; first += BURST) {
		for (unsigned i = 0; i < (unsigned)argc - 3; i++) {
			/* Who goes first rotates, since one subject's wake-ups place the next's. */
			struct subject *const subject =
				&subjects[(i + first / BURST) % ((unsigned)argc - 3)];

			for (unsigned turn = first; turn < first + BURST; turn++)
				subject->times[turn] = kinds[kind].time(subject, turn);
		}
	}
	for (int i = 0; i < argc - 3; i++) {
		const size_t middle = count / 2;
		const size_t high = count - 1 - count / 100;

		qsort(subjects[i].times, count, sizeof(int64_t), by_value);
		printf("%.2f %.2f\n", (double)subjects[i].times[middle] / 1e3,
		       (double)subjects[i].times[high] / 1e3);
		free(subjects[i].times);
	}
	return 0;
}
