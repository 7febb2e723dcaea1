// SPDX-License-Identifier: MIT
/* The journal of register reads that cannot be repeated. */
#include "internal.h"

void journal_entry_prepare(volatile struct journal_entry *entry, unsigned offset, uint8_t blank)
{
	entry->step = JOURNAL_IDLE;
	entry->offset = (uint8_t)offset;
	entry->blank = blank;
	entry->value = blank;
}

static int read_into(const struct bus *bus, volatile struct journal_entry *entry)
{
	int value;

	if (bus->ops->read_into)
		return bus->ops->read_into(bus, entry);
	entry->step = JOURNAL_INDIRECT;
	value = bus->ops->read(bus, entry->offset);
	if (value >= 0)
		entry->value = (uint8_t)value;
	return MIN(value, 0);
}

uint8_t bus_read_into(struct bus *bus, volatile struct journal_entry *entry)
{
	if (entry->step == JOURNAL_DONE)
		return entry->value;
	if (bus->error)
		return 0xff;
	if (!bus_may_read(bus, entry->offset) || read_into(bus, entry)) {
		entry->step = JOURNAL_IDLE;
		bus_refuse(bus);
		return 0xff;
	}
	entry->step = JOURNAL_DONE;
	bus_note(bus, bus->registers[entry->offset].read_name, entry->offset, entry->value, false);
	return entry->value;
}

void bus_recover_entry(const struct bus *bus, volatile struct journal_entry *entry)
{
	if (entry->step == JOURNAL_SIMULATED)
		entry->step = bus->ops->was_read && bus->ops->was_read(bus, entry->mark)
				      ? JOURNAL_DONE
				      : JOURNAL_IDLE;
	else if (journal_entry_in_doubt(entry) && entry->value != entry->blank)
		entry->step = JOURNAL_DONE;
}

static unsigned count_of(const volatile struct read_journal *receipts)
{
	return MIN(receipts->count, JOURNAL_LENGTH);
}

bool receipts_open(struct bus *bus, volatile struct read_journal *receipts, uint64_t serial_number)
{
	if (receipts->serial_number != serial_number) {
		receipts->count = 0;
		receipts->serial_number = serial_number;
	}
	bus->receipts = receipts;
	bus->next_receipt = 0;
	return receipts->count;
}

unsigned receipts_left(const struct bus *bus)
{
	return count_of(bus->receipts) - bus->next_receipt;
}

void receipts_recover(const struct bus *bus, volatile struct read_journal *receipts)
{
	for (unsigned i = 0; i < count_of(receipts); i++)
		bus_recover_entry(bus, &receipts->of[i]);
}

static bool may_be_lost(const struct bus *bus, const volatile struct journal_entry *entry)
{
	return journal_entry_in_doubt(entry) && bus->registers[entry->offset].read_acts &&
	       (entry->step == JOURNAL_INDIRECT || entry->blank != BLANK_NOTHING);
}

uint8_t bus_take(struct bus *bus, unsigned offset, uint8_t blank)
{
	volatile struct journal_entry *entry;

	if (!bus->receipts || bus->checking || bus->next_receipt == JOURNAL_LENGTH ||
	    !bus_may_read(bus, offset))
		return bus_read(bus, offset);
	entry = &bus->receipts->of[bus->next_receipt];
	if (!receipts_left(bus)) {
		journal_entry_prepare(entry, offset, blank);
		bus->receipts->count++;
	}
	if (entry->offset != offset)
		return bus_read(bus, offset);
	bus->next_receipt++;
	bus->doubtful |= may_be_lost(bus, entry);
	return bus_read_into(bus, entry);
}
