// SPDX-License-Identifier: MIT
/* The journal of register reads that cannot be repeated. */
#include "boardfs/persist/persist.h"

void journal_entry_prepare(volatile struct journal_entry *entry, unsigned offset, uint8_t blank)
{
	entry->step = JOURNAL_IDLE;
	entry->offset = (uint8_t)offset;
	entry->blank = blank;
	entry->value = blank;
}

bool journal_begin(struct journal_cursor *cursor, volatile struct read_journal *journal,
		   uint64_t serial_number)
{
	if (journal->serial_number != serial_number) {
		journal->count = 0;
		journal->serial_number = serial_number;
	}
	*cursor = (struct journal_cursor){ .journal = journal };
	return journal->count;
}

unsigned journal_left(const struct journal_cursor *cursor)
{
	const unsigned count = cursor->journal->count;

	return MIN(count, JOURNAL_LENGTH) - cursor->next;
}

volatile struct journal_entry *journal_next(struct journal_cursor *cursor, unsigned offset,
					    uint8_t blank)
{
	volatile struct journal_entry *entry;

	if (!cursor->journal || cursor->next == JOURNAL_LENGTH)
		return NULL;
	entry = &cursor->journal->of[cursor->next];
	if (!journal_left(cursor)) {
		journal_entry_prepare(entry, offset, blank);
		cursor->journal->count++;
	}
	if (entry->offset != offset)
		return NULL;
	cursor->next++;
	return entry;
}
