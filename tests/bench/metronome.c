// SPDX-License-Identifier: MIT
/*
 * A real-time timer that does nothing else, until its standard input ends. Prints how late it was
 * at the 99th percentile, in microseconds.
 *
 * metronome PERIOD_US
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "daemon/internal.h"

/* The default of the key priority. */
#define WORKER_PRIORITY 20

#define MAX_TICKS 100000

static int by_value(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) -
	       (*(const int64_t *)a < *(const int64_t *)b);
}

int main(int argc, char **argv)
{
	const int64_t period = argc == 2 ? strtol(argv[1], NULL, 10) * USEC : 0;
	static int64_t late[MAX_TICKS];
	unsigned count = 0;

	if (period <= 0 || !priority_take(WORKER_PRIORITY)) {
		fputs("metronome: it needs a period, and the right to real-time priority\n",
		      stderr);
		return 1;
	}
	do {
		const int64_t due = monotonic_now() + period;

		clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME,
				&(struct timespec){ (time_t)(due / SEC), (long)(due % SEC) }, NULL);
		late[count++] = monotonic_now() - due;
	} while (count < MAX_TICKS && !poll(&(struct pollfd){ .fd = 0, .events = POLLIN }, 1, 0));
	qsort(late, count, sizeof(*late), by_value);
	count = count * 99 / 100;
	printf("%.1f\n", (double)late[count] / USEC);
	return 0;
}
