// SPDX-License-Identifier: MIT
/* The checks that stand between a driver and the ports. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "boardfs/transport/bus.h"
#include "rig.h"

#define BASE 0x300

enum {
	BOTH,
	READ_ONLY,
	WRITE_ONLY,
	UNDECLARED,
	CLEARS,
	SIZE
};

static const struct bus_register registers[SIZE] = {
	[BOTH] = { "data", "data", false },
	[READ_ONLY] = { "status", NULL, false },
	[WRITE_ONLY] = { NULL, "control", false },
	[CLEARS] = { "clear", NULL, true },
};

/* The devport bus on an ordinary file, in which every port holds @fill. */
static struct bus bus_on_file(FILE *ports, int fill)
{
	for (unsigned port = 0; port < 2 * BASE; port++)
		fputc(fill, ports);
	ck_assert_int_eq(fflush(ports), 0);
	return (struct bus){ .ops = &devport_bus,
			     .registers = registers,
			     .size = SIZE,
			     .base = BASE,
			     .fd = fileno(ports) };
}

static uint8_t port_at(const struct bus *bus, unsigned offset)
{
	uint8_t value = 0;

	ck_assert_int_eq(pread(bus->fd, &value, 1, BASE + offset), 1);
	return value;
}

START_TEST(a_declared_access_reaches_its_port)
{
	FILE *const ports = tmpfile();
	struct bus bus = bus_on_file(ports, 0x11);

	bus_write(&bus, WRITE_ONLY, 0xa5);
	ck_assert_uint_eq(port_at(&bus, WRITE_ONLY), 0xa5);
	ck_assert_uint_eq(bus_read(&bus, READ_ONLY), 0x11);
	ck_assert_uint_eq(bus.accesses, 2);
	ck_assert(!bus.error);
	fclose(ports);
}
END_TEST

START_TEST(any_other_access_is_refused)
{
	static const unsigned unreadable[] = { WRITE_ONLY, UNDECLARED, SIZE, UINT_MAX };
	static const unsigned unwritable[] = { READ_ONLY, UNDECLARED, SIZE, UINT_MAX };
	FILE *const ports = tmpfile();
	struct bus bus = bus_on_file(ports, 0x11);

	ck_assert_uint_eq(bus_read(&bus, unreadable[_i]), 0xff);
	ck_assert_int_eq(bus_result(&bus, 0), -EREMOTEIO);
	bus.error = 0;
	bus_write(&bus, unwritable[_i], 0xa5);
	ck_assert_int_eq(bus_result(&bus, 0), -EREMOTEIO);
	ck_assert_uint_eq(port_at(&bus, unwritable[_i]), 0x11);
	ck_assert_uint_eq(bus.refusals, 2);
	ck_assert_uint_eq(bus.accesses, 0);
	fclose(ports);
}
END_TEST

START_TEST(an_access_that_fails_is_not_a_success)
{
	struct bus bus = { .ops = &devport_bus, .registers = registers, .size = SIZE, .fd = -1 };

	ck_assert_uint_eq(bus_read(&bus, BOTH), 0xff);
	ck_assert_int_eq(bus_result(&bus, 0), -EREMOTEIO);
	bus.error = 0;
	bus_write(&bus, BOTH, 0);
	ck_assert_int_eq(bus_result(&bus, 0), -EREMOTEIO);
	ck_assert_uint_eq(bus.refusals, 2);
}
END_TEST

START_TEST(no_access_follows_one_that_failed)
{
	FILE *const ports = tmpfile();
	struct bus bus = bus_on_file(ports, 0x11);

	bus_read(&bus, UNDECLARED);
	bus_write(&bus, BOTH, 0xa5);
	ck_assert_uint_eq(bus_read(&bus, BOTH), 0xff);
	ck_assert_uint_eq(port_at(&bus, BOTH), 0x11);
	ck_assert_uint_eq(bus.accesses, 0);
	fclose(ports);
}
END_TEST

START_TEST(the_probe_reads_only_what_is_harmless)
{
	FILE *const ports = tmpfile();
	struct bus bus = bus_on_file(ports, 0xff);

	ck_assert(bus_is_empty(&bus));
	ck_assert_uint_eq(bus.accesses, 2);
	ck_assert(!bus.error);
	bus_write(&bus, BOTH, 0xfe);
	ck_assert(!bus_is_empty(&bus));
	fclose(ports);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_declared_access_reaches_its_port);
	tcase_add_loop_test(tests, any_other_access_is_refused, 0, 4);
	tcase_add_test(tests, an_access_that_fails_is_not_a_success);
	tcase_add_test(tests, no_access_follows_one_that_failed);
	tcase_add_test(tests, the_probe_reads_only_what_is_harmless);
}
