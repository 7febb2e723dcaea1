// SPDX-License-Identifier: MIT
#include "boardfs/transport/ioport.h"

#include "boardfs/transport/host.h"
#include "boardfs/transport/journal_bus_landing.h"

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
static int ioport_land(const struct bus *bus, volatile struct landing *landing)
{
	const unsigned short port = (unsigned short)(bus->base + landing->offset);
	volatile uint8_t *into = &landing->value;

	landing->step = LANDING_DIRECT;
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
				    .land = ioport_land };

#else

static int ioport_open(struct bus *bus, struct error *err)
{
	(void)bus;
	return error_set(err, EOPNOTSUPP,
			 "this processor has no port instructions; use bus = devport");
}

const struct bus_ops ioport_bus = { .open = ioport_open };

#endif
