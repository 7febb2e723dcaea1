/* SPDX-License-Identifier: MIT */
/* The 82C54 timer. Counts are always plain numbers here, whether or not the chip counts in BCD. */
#ifndef BOARDFS_DRIVERS_I8254_H
#define BOARDFS_DRIVERS_I8254_H

#include "boardfs/transport/journal_bus_landing.h"

struct i8254 {
	struct bus *bus;
	unsigned offset;
	/* Per counter, how far a read has got, or 0; kept where it survives a kill. */
	volatile uint8_t *unread;
	/* Optional, and kept there too: per counter, the low and the high byte of that read. */
	volatile struct landing (*bytes)[2];
};

struct i8254_reading {
	uint32_t count; /* 0 stands for the largest count too */
	uint8_t status;
	uint8_t mode;
	bool bcd;
	bool out;
	bool null_count; /* the last count written is not loaded yet */
};

static inline uint32_t i8254_modulus(bool bcd)
{
	return bcd ? 10000 : 65536;
}

/* Stops the counter until it gets a count. OUT goes low in mode 0 and high in the others. */
void i8254_set_mode(const struct i8254 *chip, unsigned counter, unsigned mode, bool bcd);
/* @count is 1 to the modulus. */
void i8254_load(const struct i8254 *chip, unsigned counter, uint32_t count, bool bcd);
/* The status alone: two accesses. */
struct i8254_reading i8254_status(const struct i8254 *chip, unsigned counter);
/* Status and count: four accesses. */
struct i8254_reading i8254_read(const struct i8254 *chip, unsigned counter);
/* Latches the counters in @mask at one instant. Each must then be fetched. */
void i8254_latch(const struct i8254 *chip, unsigned mask);
struct i8254_reading i8254_fetch(const struct i8254 *chip, unsigned counter);
/* The count from 0 to the modulus, both of which the chip shows as 0. */
uint32_t i8254_count(struct i8254_reading reading, uint32_t preset);
/* OUT follows the count by up to 100 ns, so just after an edge the two may not agree. */
bool i8254_near_edge(struct i8254_reading reading, uint32_t preset);

/*
 * Empties the latches after a read that was cut short. If it is not known which bytes were read,
 * that leaves the byte order in doubt.
 */
void i8254_resync(const struct i8254 *chip, unsigned counter);
/* Whether counts may come with their bytes swapped. A control word ends the doubt. */
bool i8254_order_in_doubt(const struct i8254 *chip, unsigned counter);
/*
 * Tries to end the doubt without disturbing the counter, in 5 ms at most. @preset is the count
 * that it was given, and @last the one that it showed before, or negative.
 */
void i8254_find_order(const struct i8254 *chip, unsigned counter, uint32_t preset, int32_t last);

#endif
