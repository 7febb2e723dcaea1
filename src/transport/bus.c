// SPDX-License-Identifier: MIT
/* Checked access to a board's registers, and the trace. */
#include "internal.h"

void bus_note(struct bus *bus, const char *name, unsigned offset, uint8_t value, bool write)
{
	if (bus->trace)
		bus->trace[(bus->accesses + bus->checks) % BUS_TRACE_LENGTH] =
			(struct bus_access){ .time = clock_now(bus->clock),
					     .name = name,
					     .offset = (uint8_t)offset,
					     .value = value,
					     .write = write,
					     .check = bus->checking };
	if (bus->checking)
		bus->checks++;
	else
		bus->accesses++;
}

uint8_t bus_read(struct bus *bus, unsigned offset)
{
	int value = -EINVAL;

	if (bus->error)
		return 0xff;
	if (bus_may_read(bus, offset))
		value = bus->ops->read(bus, offset);
	if (value < 0) {
		bus_refuse(bus);
		return 0xff;
	}
	bus_note(bus, bus->registers[offset].read_name, offset, (uint8_t)value, false);
	return (uint8_t)value;
}

void bus_write(struct bus *bus, unsigned offset, uint8_t value)
{
	if (bus->error)
		return;
	if (offset < bus->size && bus->registers[offset].write_name &&
	    !bus->ops->write(bus, offset, value))
		bus_note(bus, bus->registers[offset].write_name, offset, value, true);
	else
		bus_refuse(bus);
}

bool bus_is_empty(struct bus *bus)
{
	for (unsigned offset = 0; offset < bus->size; offset++) {
		const struct bus_register *const reg = &bus->registers[offset];

		if (reg->read_name && !reg->read_acts && bus_read(bus, offset) != 0xff)
			return false;
	}
	return true;
}

struct bus bus_for_thread(const struct bus *bus)
{
	struct bus copy = *bus;

	copy.trace = NULL;
	copy.receipts = NULL;
	return copy;
}

const struct bus_access *bus_traced(const struct bus *bus, unsigned age)
{
	const uint64_t count = bus->accesses + bus->checks;

	if (age >= BUS_TRACE_LENGTH || age >= count)
		return NULL;
	return &bus->trace[(count - 1 - age) % BUS_TRACE_LENGTH];
}
