// SPDX-License-Identifier: MIT
#include "boardfs/transport/ioport_bus_devport.h"

#include <fcntl.h>
#include <unistd.h>

#include "boardfs/transport/host.h"
#include "boardfs/transport/journal_bus_landing.h"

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

static int devport_land(const struct bus *bus, volatile struct landing *landing)
{
	const off_t port = (off_t)bus->base + landing->offset;

	landing->step = LANDING_DIRECT;
	return pread(bus->fd, (uint8_t *)&landing->value, 1, port) == 1 ? 0 : -EIO;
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
				     .land = devport_land };
