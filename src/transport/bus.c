// SPDX-License-Identifier: MIT
/* Checked access to a board's registers, and the trace. */
#include "internal.h"

const char *const bus_failure_names[BUS_FAILURES] = {
	[FAILURE_TIMEOUT] = "timeouts",	      [FAILURE_CHECKSUM] = "bad_checksums",
	[FAILURE_EXCEPTION] = "exceptions",   [FAILURE_REPLY] = "wrong_replies",
	[FAILURE_LINK] = "connection_errors",
};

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
	copy.cursor.journal = NULL;
	return copy;
}

const struct bus_access *bus_traced(const struct bus *bus, unsigned age)
{
	const uint64_t count = bus->accesses + bus->checks;

	if (age >= BUS_TRACE_LENGTH || age >= count)
		return NULL;
	return &bus->trace[(count - 1 - age) % BUS_TRACE_LENGTH];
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

void bus_recover_journal(const struct bus *bus, volatile struct read_journal *journal)
{
	for (unsigned i = 0; i < MIN(journal->count, JOURNAL_LENGTH); i++)
		bus_recover_entry(bus, &journal->of[i]);
}

static bool may_be_lost(const struct bus *bus, const volatile struct journal_entry *entry)
{
	return journal_entry_in_doubt(entry) && bus->registers[entry->offset].read_acts &&
	       (entry->step == JOURNAL_INDIRECT || entry->blank != BLANK_NOTHING);
}

uint8_t bus_take(struct bus *bus, unsigned offset, uint8_t blank)
{
	volatile struct journal_entry *const entry =
		bus->checking || !bus_may_read(bus, offset)
			? NULL
			: journal_next(&bus->cursor, offset, blank);

	if (!entry)
		return bus_read(bus, offset);
	bus->doubtful |= may_be_lost(bus, entry);
	return bus_read_into(bus, entry);
}
