// SPDX-License-Identifier: MIT
/* RTD's digital I/O chip. */
#include "internal.h"

#define WINDOW 2
#define MODE   3

#define SELECT_CLEAR 0x00U
#define SELECT_BITS  0x03U
#define SETTING_BITS 0x3cU

/* Every access selects its own window: a write with SELECT_CLEAR would drop all the outputs. */
static void select_window(const struct rtd_dio *chip, unsigned window)
{
	bus_write(chip->bus, chip->offset + MODE, (uint8_t)(*chip->mode | window));
}

uint8_t rtd_dio_read_mode(const struct rtd_dio *chip)
{
	return bus_read(chip->bus, chip->offset + MODE);
}

bool rtd_dio_learn_mode(const struct rtd_dio *chip)
{
	*chip->mode = rtd_dio_read_mode(chip) & SETTING_BITS;
	select_window(chip, RTD_DIO_DIRECTION);
	return (rtd_dio_read_mode(chip) & (SETTING_BITS | SELECT_BITS)) ==
	       (*chip->mode | RTD_DIO_DIRECTION);
}

void rtd_dio_set_mode(const struct rtd_dio *chip, unsigned mask, unsigned bits)
{
	*chip->mode = merge_bits(*chip->mode, mask, bits);
	select_window(chip, RTD_DIO_DIRECTION);
}

uint8_t rtd_dio_read(const struct rtd_dio *chip, enum rtd_dio_window window)
{
	select_window(chip, window);
	return bus_read(chip->bus, chip->offset + WINDOW);
}

uint8_t rtd_dio_take(const struct rtd_dio *chip)
{
	select_window(chip, RTD_DIO_COMPARE);
	return bus_take(chip->bus, chip->offset + WINDOW, BLANK_NOTHING);
}

void rtd_dio_write(const struct rtd_dio *chip, enum rtd_dio_window window, uint8_t value)
{
	select_window(chip, window);
	bus_write(chip->bus, chip->offset + WINDOW, value);
}

/* The manual's handler writes 0 here, which would also make the byte port an input. */
void rtd_dio_clear_irq(const struct rtd_dio *chip)
{
	select_window(chip, SELECT_CLEAR);
	bus_read(chip->bus, chip->offset + WINDOW);
	select_window(chip, RTD_DIO_DIRECTION);
}

bool rtd_dio_was_reset(uint8_t mode)
{
	return !(mode & (SETTING_BITS | SELECT_BITS));
}
