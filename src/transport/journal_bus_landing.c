// SPDX-License-Identifier: MIT
#include "boardfs/transport/journal_bus_landing.h"

void landing_prepare(volatile struct landing *landing, unsigned offset, uint8_t blank)
{
	landing->step = LANDING_IDLE;
	landing->offset = (uint8_t)offset;
	landing->blank = blank;
	landing->value = blank;
}

static int land(const struct bus *bus, volatile struct landing *landing)
{
	int value;

	if (bus->ops->land)
		return bus->ops->land(bus, landing);
	landing->step = LANDING_INDIRECT;
	value = bus->ops->read(bus, landing->offset);
	if (value >= 0)
		landing->value = (uint8_t)value;
	return MIN(value, 0);
}

uint8_t landing_read(struct bus *bus, volatile struct landing *landing)
{
	if (landing->step == LANDING_DONE)
		return landing->value;
	if (bus->error)
		return 0xff;
	if (!bus_may_read(bus, landing->offset) || land(bus, landing)) {
		landing->step = LANDING_IDLE;
		bus_refuse(bus);
		return 0xff;
	}
	landing->step = LANDING_DONE;
	bus_note(bus, bus->registers[landing->offset].read_name, landing->offset, landing->value,
		 false);
	return landing->value;
}

void landing_recover(const struct bus *bus, volatile struct landing *landing)
{
	if (landing->step == LANDING_SIMULATED)
		landing->step = bus->ops->landed && bus->ops->landed(bus, landing->mark)
					? LANDING_DONE
					: LANDING_IDLE;
	else if (landing_in_doubt(landing) && landing->value != landing->blank)
		landing->step = LANDING_DONE;
}
