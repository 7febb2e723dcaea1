// SPDX-License-Identifier: MIT
/*
 * Pulses an ISA interrupt line through QEMU's pc-testdev, at a priority that lets no interrupt
 * thread run in between. Only for the guest.
 * Usage: edges IRQ COUNT
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#define TESTDEV_LINES 0x2000

int main(int argc, char **argv)
{
	const struct sched_param highest = { .sched_priority = 99 };
	off_t line;
	int ports;

	if (argc != 3)
		errx(2, "usage: edges IRQ COUNT");
	if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &highest))
		errx(EXIT_FAILURE, "cannot have real-time priority");
	ports = open("/dev/port", O_WRONLY);
	line = TESTDEV_LINES + strtol(argv[1], NULL, 10);
	for (long left = strtol(argv[2], NULL, 10); left > 0; left--)
		if (pwrite(ports, "\1", 1, line) != 1 || pwrite(ports, "\0", 1, line) != 1)
			err(EXIT_FAILURE, "/dev/port");
	return EXIT_SUCCESS;
}
