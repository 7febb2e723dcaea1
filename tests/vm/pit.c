// SPDX-License-Identifier: MIT
/*
 * Runs our 8254 driver against counter 2 of the PC's own timer. Only for the guest.
 * Usage: pit MODE binary|bcd COUNT
 * Loads the counter, and prints a reading at once and then every 2 ms for 80 ms or more. Each has
 * the earliest and latest time after the load, in nanoseconds, at which it can have been latched.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/drivers/driver.h"

#define COUNTER	 2
#define READINGS 40

/* Counters 0 and 1 are the kernel's, so the bus refuses them. */
static const struct bus_register registers[] = {
	[COUNTER] = { "counter2", "counter2", true },
	[3] = { NULL, "control", false },
};

int main(int argc, char **argv)
{
	struct bus bus = { .ops = &ioport_bus,
			   .registers = registers,
			   .size = ARRAY_SIZE(registers),
			   .base = 0x40 };
	uint8_t unread[3] = { 0 };
	const struct i8254 chip = { &bus, 0, unread };
	int64_t before_load;
	int64_t after_load;
	struct error err;
	bool bcd;

	if (argc != 4) {
		fputs("usage: pit MODE binary|bcd COUNT\n", stderr);
		return 2;
	}
	if (bus.ops->open(&bus, &err)) {
		fprintf(stderr, "pit: %s\n", err.text);
		return EXIT_FAILURE;
	}
	bcd = !strcmp(argv[2], "bcd");
	i8254_set_mode(&chip, COUNTER, (unsigned)strtoul(argv[1], NULL, 10), bcd);
	before_load = monotonic_now();
	i8254_load(&chip, COUNTER, (uint32_t)strtoul(argv[3], NULL, 10), bcd);
	after_load = monotonic_now();

	for (unsigned i = 0; i <= READINGS; i++) {
		const int64_t earliest = monotonic_now() - after_load;
		const struct i8254_reading reading = i8254_read(&chip, COUNTER);

		printf("%" PRId64 " %" PRId64 " mode=%u bcd=%d out=%d count=%" PRIu32 "\n",
		       earliest, monotonic_now() - before_load, reading.mode, reading.bcd,
		       reading.out, reading.count);
		usleep(2000);
	}
	return bus.refusals ? EXIT_FAILURE : EXIT_SUCCESS;
}
