// SPDX-License-Identifier: MIT
/* The simulator in place of real ports. */
#include "boardfs/bus.h"
#include "boardfs/sim.h"

static int simbus_read(const struct bus *bus, unsigned offset)
{
	return sim_read(bus->sim, offset);
}

static int simbus_write(const struct bus *bus, unsigned offset, uint8_t value)
{
	sim_write(bus->sim, offset, value);
	return 0;
}

const struct bus_ops sim_bus = { .read = simbus_read, .write = simbus_write };
