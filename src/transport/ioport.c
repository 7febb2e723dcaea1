// SPDX-License-Identifier: MIT
/* I/O ports, through the processor's instructions or /dev/port. */
#include <fcntl.h>
#include <unistd.h>

#include "internal.h"

#if defined(__i386__) || defined(__x86_64__)

#include <sys/io.h>

/* The permission belongs to this thread and those it starts. It outlasts root. */
static int ioport_open(struct bus *bus, struct error *err)
{
	return ioperm(bus->base, bus->size, 1) ? host_explain_denial("ioperm", errno, err) : 0;
}

static int ioport_read(const struct bus *bus, unsigned offset)
{
	return inb((unsigned short)(bus->base + offset));
}

/* Unlike in, ins has its byte in memory before the processor can be interrupted. */
static int ioport_read_into(const struct bus *bus, volatile struct journal_entry *entry)
{
	const unsigned short port = (unsigned short)(bus->base + entry->offset);
	volatile uint8_t *into = &entry->value;

	entry->step = JOURNAL_DIRECT;
	__asm__ volatile("insb" : "+D"(into) : "d"(port) : "memory");
	return 0;
}

static int ioport_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	outb(value, (unsigned short)(bus->base + offset));
	return 0;
}

static void ioport_close(struct bus *bus)
{
	ioperm(bus->base, bus->size, 0);
}

const struct bus_ops ioport_bus = { .open = ioport_open,
				    .read = ioport_read,
				    .write = ioport_write,
				    .close = ioport_close,
				    .read_into = ioport_read_into };

#else

static int ioport_open(struct bus *bus, struct error *err)
{
	(void)bus;
	return error_set(err, EOPNOTSUPP,
			 "this processor has no port instructions; use bus = devport");
}

const struct bus_ops ioport_bus = { .open = ioport_open };

#endif

static int devport_open(struct bus *bus, struct error *err)
{
	bus->fd = open("/dev/port", O_RDWR | O_CLOEXEC);
	return bus->fd < 0 ? host_explain_denial("/dev/port", errno, err) : 0;
}

static int devport_read(const struct bus *bus, unsigned offset)
{
	uint8_t value;

	return pread(bus->fd, &value, 1, (off_t)bus->base + offset) == 1 ? value : -EIO;
}

static int devport_read_into(const struct bus *bus, volatile struct journal_entry *entry)
{
	const off_t port = (off_t)bus->base + entry->offset;

	entry->step = JOURNAL_DIRECT;
	return pread(bus->fd, (uint8_t *)&entry->value, 1, port) == 1 ? 0 : -EIO;
}

static int devport_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	return pwrite(bus->fd, &value, 1, (off_t)bus->base + offset) == 1 ? 0 : -EIO;
}

static void devport_close(struct bus *bus)
{
	close(bus->fd);
}

const struct bus_ops devport_bus = { .open = devport_open,
				     .read = devport_read,
				     .write = devport_write,
				     .close = devport_close,
				     .read_into = devport_read_into };
