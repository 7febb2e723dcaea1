// SPDX-License-Identifier: MIT
/* The 82C54 timer. */
#include <stdlib.h>

#include "boardfs/drivers/driver.h"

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

/* What unread[] holds. A step is noted before its first bus cycle and cleared after its last. */
#define NOTE_READING 0x01U /* the bytes of a count */
#define NOTE_LATCHED 0x03U /* all before them, which can be done again */
#define NOTE_STEP    0x03U
#define NOTE_LANDING 0x04U /* with NOTE_READING: bytes[] says which have been read */
#define NOTE_DOUBT   0x80U

#define ORDER_LOOKS   24
#define ORDER_VOTES   4
#define LONGEST_PAUSE (200 * USEC)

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
	if (!chip->bus->error)
		chip->unread[counter] = 0;
}

void i8254_load(const struct i8254 *chip, unsigned counter, uint32_t count, bool bcd)
{
	const uint32_t raw = bcd ? rebase_digits(count, 10, 16) : count;

	bus_write(chip->bus, chip->offset + counter, (uint8_t)raw);
	bus_write(chip->bus, chip->offset + counter, (uint8_t)(raw >> 8));
}

/* After a failed access the note stays, so that i8254_resync() knows how far the read came. */
static void note(const struct i8254 *chip, unsigned counter, unsigned step)
{
	if (!chip->bus->error)
		chip->unread[counter] = (uint8_t)((chip->unread[counter] & NOTE_DOUBT) | step);
}

static uint8_t next_byte(const struct i8254 *chip, unsigned counter)
{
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
	struct i8254_reading reading;

	note(chip, counter, NOTE_LATCHED);
	command(chip, READ_BACK | READ_BACK_NO_COUNT | READ_BACK_COUNTERS(BIT(counter)));
	reading = fetch_status(chip, counter);
	note(chip, counter, 0);
	return reading;
}

void i8254_latch(const struct i8254 *chip, unsigned mask)
{
	for (unsigned counter = 0; counter < 3; counter++)
		if (mask & BIT(counter))
			note(chip, counter, NOTE_LATCHED);
	command(chip, READ_BACK | READ_BACK_COUNTERS(mask));
}

static uint32_t land_count(const struct i8254 *chip, unsigned counter)
{
	const uint32_t low = bus_read_into(chip->bus, &chip->bytes[counter][0]);

	return (uint32_t)bus_read_into(chip->bus, &chip->bytes[counter][1]) << 8 | low;
}

static uint32_t fetch_count(const struct i8254 *chip, unsigned counter)
{
	uint32_t low;

	if (!chip->bytes || chip->bus->error) {
		note(chip, counter, NOTE_READING);
		low = next_byte(chip, counter);
		return (uint32_t)next_byte(chip, counter) << 8 | low;
	}
	/*
	 * A slow count cannot have come to these blanks, and a fast one shows its order by moving.
	 */
	for (volatile struct journal_entry *byte = chip->bytes[counter];
	     byte < chip->bytes[counter] + 2; byte++)
		journal_entry_prepare(byte, chip->offset + counter, byte->value ^ 0x80);
	note(chip, counter, NOTE_READING | NOTE_LANDING);
	return land_count(chip, counter);
}

struct i8254_reading i8254_fetch(const struct i8254 *chip, unsigned counter)
{
	struct i8254_reading reading = fetch_status(chip, counter);

	reading.count = fetch_count(chip, counter);
	note(chip, counter, 0);
	if (reading.bcd)
		reading.count = rebase_digits(reading.count, 16, 10);
	return reading;
}

struct i8254_reading i8254_read(const struct i8254 *chip, unsigned counter)
{
	i8254_latch(chip, BIT(counter));
	return i8254_fetch(chip, counter);
}

uint32_t i8254_count(struct i8254_reading reading, uint32_t preset)
{
	const uint32_t modulus = i8254_modulus(reading.bcd);

	/*
	 * Only the largest preset starts at 0. Intel's chip also ends an odd one there in mode 3.
	 */
	if (reading.count || preset != modulus)
		return reading.count;
	if (reading.mode < 2)
		return reading.out ? 0 : modulus;
	return reading.mode < 4 || reading.out ? modulus : 0;
}

bool i8254_near_edge(struct i8254_reading reading, uint32_t preset)
{
	const uint32_t modulus = i8254_modulus(reading.bcd);
	const bool reloads = reading.mode >= 1 && reading.mode <= 3;

	if (reading.null_count)
		return false;
	return (reading.count + 2) % modulus <= 3 ||
	       (reloads && (preset + modulus - reading.count) % modulus <= 3);
}

static bool knows_bytes_read(const struct i8254 *chip, unsigned counter)
{
	if (!chip->bytes || !(chip->unread[counter] & NOTE_LANDING))
		return false;
	for (unsigned i = 0; i < 2; i++)
		if (journal_entry_in_doubt(&chip->bytes[counter][i]) ||
		    chip->bytes[counter][i].offset != chip->offset + counter)
			return false;
	return true;
}

void i8254_resync(const struct i8254 *chip, unsigned counter)
{
	if (knows_bytes_read(chip, counter)) {
		land_count(chip, counter);
		note(chip, counter, 0);
	} else if ((chip->unread[counter] & NOTE_STEP) == NOTE_READING) {
		/* None, one or both of the bytes were read, and the chip does not tell which. */
		next_byte(chip, counter);
		next_byte(chip, counter);
		chip->unread[counter] = NOTE_DOUBT;
	} else if (chip->unread[counter] & NOTE_STEP) {
		i8254_read(chip, counter);
	}
}

bool i8254_order_in_doubt(const struct i8254 *chip, unsigned counter)
{
	return chip->unread[counter] & NOTE_DOUBT;
}

/* Each test of the byte order gives a positive number for right, negative for swapped, or 0. */

static uint32_t swapped(struct i8254_reading reading)
{
	const uint32_t base = reading.bcd ? 100 : 256;

	return reading.count % base * base + reading.count / base;
}

/* A byte that changes alone is the low one, unless the count moved by a multiple of 256. */
static int order_by_motion(struct i8254_reading before, struct i8254_reading now)
{
	const uint32_t base = now.bcd ? 100 : 256;

	return (before.count % base != now.count % base) -
	       (before.count / base != now.count / base);
}

static int order_by_value(struct i8254_reading still, uint32_t preset, int32_t last)
{
	const bool wrapped = still.mode < 2 ? still.out : still.mode > 3;

	if (still.null_count)
		return 0;
	if (!wrapped)
		return (still.count <= preset) - (swapped(still) <= preset);
	return ((int32_t)still.count == last) - ((int32_t)swapped(still) == last);
}

void i8254_find_order(const struct i8254 *chip, unsigned counter, uint32_t preset, int32_t last)
{
	struct i8254_reading before = i8254_read(chip, counter);
	int64_t pause = USEC;
	int votes = 0;

	for (int look = 1; look <= ORDER_LOOKS && abs(votes) < ORDER_VOTES; look++) {
		struct i8254_reading now;

		/* The steps are uneven, so that the samples cannot keep in step with the count. */
		clock_delay(chip->bus->clock, pause + (int64_t)look * 130);
		now = i8254_read(chip, counter);
		votes += order_by_motion(before, now);
		if (now.count == before.count) {
			votes += order_by_value(now, preset, last);
			pause = MIN(2 * pause, LONGEST_PAUSE);
		}
		before = now;
	}
	if (abs(votes) < ORDER_VOTES)
		return;
	if (votes < 0)
		next_byte(chip, counter);
	chip->unread[counter] = 0;
}
