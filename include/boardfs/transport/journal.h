/* SPDX-License-Identifier: MIT */
/*
 * What one piece of work has taken from a board. If a kill cuts the work short, the next process
 * does it again under the same ticket, and bus_take() gives it the same bytes.
 */
#ifndef BOARDFS_TRANSPORT_JOURNAL_H
#define BOARDFS_TRANSPORT_JOURNAL_H

#include "boardfs/transport/journal_bus_landing.h"

#define MAX_RECEIPTS 16

/* As a blank: the register gives 0 when there is nothing to take, or reading it takes nothing. */
#define BLANK_NOTHING 0x00
/* As a blank for data: no control character, no ASCII, and no usual test pattern. */
#define BLANK_DATA 0xb7

/* Saved in place. Any value is harmless. */
struct receipts {
	uint64_t ticket;
	uint8_t count;
	uint8_t remark; /* for whoever does the work again */
	uint8_t unused[6];
	struct landing of[MAX_RECEIPTS];
};

/* Begins the work with this @ticket. Returns whether it was begun before, and has taken anything.
 */
bool receipts_open(struct bus *bus, volatile struct receipts *receipts, uint64_t ticket);
/* How many are still to be given again. */
unsigned receipts_left(const struct bus *bus);
/* As landing_recover(). */
void receipts_recover(const struct bus *bus, volatile struct receipts *receipts);

/*
 * bus_read() for a byte that the work will have destroyed by its end. Sets bus->doubtful if a kill
 * may have lost one all the same. Checks, and reads outside any such work, get no receipt.
 */
uint8_t bus_take(struct bus *bus, unsigned offset, uint8_t blank);

#endif
