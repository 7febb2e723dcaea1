// SPDX-License-Identifier: MIT
#include "boardfs/i8254.h"

#define CONTROL 3

#define SELECT(counter) ((counter) << 6)
#define LSB_THEN_MSB	0x30U
#define MODE(mode)	((mode) << 1)
#define BCD		0x01U

#define READ_BACK		 0xc0U
#define READ_BACK_NO_COUNT	 0x20U
#define READ_BACK_COUNTERS(mask) ((mask) << 1)

#define STATUS_OUT	  0x80U
#define STATUS_NULL_COUNT 0x40U

static void command(const struct i8254 *chip, unsigned word)
{
	bus_write(chip->bus, chip->offset + CONTROL, (uint8_t)word);
}

static uint32_t rebase_digits(uint32_t value, uint32_t from, uint32_t to)
{
	uint32_t result = 0;

	for (uint32_t digit = 0, weight = 1; digit < 4; digit++, weight *= to, value /= from)
		result += value % from * weight;
	return result;
}

void i8254_set_mode(const struct i8254 *chip, unsigned counter, unsigned mode, bool bcd)
{
	command(chip, SELECT(counter) | LSB_THEN_MSB | MODE(mode) | (bcd ? BCD : 0));
}

void i8254_load(const struct i8254 *chip, unsigned counter, uint32_t count, bool bcd)
{
	const uint32_t raw = bcd ? rebase_digits(count, 10, 16) : count;

	bus_write(chip->bus, chip->offset + counter, (uint8_t)raw);
	bus_write(chip->bus, chip->offset + counter, (uint8_t)(raw >> 8));
}

/* Noted first: a kill is far likelier to land after the slow bus cycle than just before it. */
static uint8_t next_byte(const struct i8254 *chip, unsigned counter)
{
	chip->unread[counter]--;
	return bus_read(chip->bus, chip->offset + counter);
}

static struct i8254_reading fetch_status(const struct i8254 *chip, unsigned counter)
{
	const uint8_t status = next_byte(chip, counter);
	/* The top mode bit does not count in modes 2 and 3. */
	const uint8_t mode = status >> 1 & (status & MODE(2) ? 3 : 7);

	return (struct i8254_reading){ .status = status,
				       .mode = mode,
				       .bcd = status & BCD,
				       .out = status & STATUS_OUT,
				       .null_count = status & STATUS_NULL_COUNT };
}

struct i8254_reading i8254_status(const struct i8254 *chip, unsigned counter)
{
	chip->unread[counter] = 1;
	command(chip, READ_BACK | READ_BACK_NO_COUNT | READ_BACK_COUNTERS(BIT(counter)));
	return fetch_status(chip, counter);
}

void i8254_latch(const struct i8254 *chip, unsigned mask)
{
	for (unsigned counter = 0; counter < 3; counter++)
		if (mask & BIT(counter))
			chip->unread[counter] = 3;
	command(chip, READ_BACK | READ_BACK_COUNTERS(mask));
}

struct i8254_reading i8254_fetch(const struct i8254 *chip, unsigned counter)
{
	struct i8254_reading reading = fetch_status(chip, counter);

	reading.count = next_byte(chip, counter);
	reading.count |= (uint32_t)next_byte(chip, counter) << 8;
	if (reading.bcd)
		reading.count = rebase_digits(reading.count, 16, 10);
	return reading;
}

struct i8254_reading i8254_read(const struct i8254 *chip, unsigned counter)
{
	i8254_latch(chip, BIT(counter));
	return i8254_fetch(chip, counter);
}

void i8254_resync(const struct i8254 *chip, unsigned counter)
{
	chip->unread[counter] = chip->unread[counter] & 3;
	while (chip->unread[counter])
		next_byte(chip, counter);
	/* If the kill fell between a note and its cycle, one byte is still latched. */
	i8254_read(chip, counter);
}
