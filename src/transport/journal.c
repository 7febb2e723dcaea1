// SPDX-License-Identifier: MIT
/* The journal of register reads that cannot be repeated. */
#include "internal.h"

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

static unsigned count_of(const volatile struct receipts *receipts)
{
	return MIN(receipts->count, MAX_RECEIPTS);
}

bool receipts_open(struct bus *bus, volatile struct receipts *receipts, uint64_t ticket)
{
	if (receipts->ticket != ticket) {
		receipts->count = 0;
		receipts->ticket = ticket;
	}
	bus->receipts = receipts;
	bus->next_receipt = 0;
	return receipts->count;
}

unsigned receipts_left(const struct bus *bus)
{
	return count_of(bus->receipts) - bus->next_receipt;
}

void receipts_recover(const struct bus *bus, volatile struct receipts *receipts)
{
	for (unsigned i = 0; i < count_of(receipts); i++)
		landing_recover(bus, &receipts->of[i]);
}

static bool may_be_lost(const struct bus *bus, const volatile struct landing *landing)
{
	return landing_in_doubt(landing) && bus->registers[landing->offset].read_acts &&
	       (landing->step == LANDING_INDIRECT || landing->blank != BLANK_NOTHING);
}

uint8_t bus_take(struct bus *bus, unsigned offset, uint8_t blank)
{
	volatile struct landing *landing;

	if (!bus->receipts || bus->checking || bus->next_receipt == MAX_RECEIPTS ||
	    !bus_may_read(bus, offset))
		return bus_read(bus, offset);
	landing = &bus->receipts->of[bus->next_receipt];
	if (!receipts_left(bus)) {
		landing_prepare(landing, offset, blank);
		bus->receipts->count++;
	}
	if (landing->offset != offset)
		return bus_read(bus, offset);
	bus->next_receipt++;
	bus->doubtful |= may_be_lost(bus, landing);
	return landing_read(bus, landing);
}
