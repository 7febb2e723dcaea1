/* SPDX-License-Identifier: MIT */
/*
 * RTD's digital I/O chip: a bit-programmable port with event and match interrupts, and a
 * byte-programmable port. Its third address is a window on three registers.
 */
#ifndef BOARDFS_DRIVERS_RTD_DIO_H
#define BOARDFS_DRIVERS_RTD_DIO_H

#include "boardfs/transport/bus.h"

/* Bits of the mode register. Its two lowest bits select the window and are not passed here. */
#define RTD_DIO_BYTE_OUTPUT 0x04U
#define RTD_DIO_MATCH	    0x08U
#define RTD_DIO_IRQ_ENABLE  0x10U
#define RTD_DIO_SLOW_CLOCK  0x20U

enum rtd_dio_window {
	RTD_DIO_DIRECTION = 1,
	RTD_DIO_MASK,
	RTD_DIO_COMPARE
};

struct rtd_dio {
	struct bus *bus;
	unsigned offset;
	uint8_t *mode; /* the caller's copy of the mode register */
};

/* The mode register as read, with its window and status bits. */
uint8_t rtd_dio_read_mode(const struct rtd_dio *chip);
/* Takes the mode over from the chip. Returns false if the register does not read back. */
bool rtd_dio_learn_mode(const struct rtd_dio *chip);
/* Changes the bits of @mask in the mode register. */
void rtd_dio_set_mode(const struct rtd_dio *chip, unsigned mask, unsigned bits);
uint8_t rtd_dio_read(const struct rtd_dio *chip, enum rtd_dio_window window);
/* The compare register, which holds an event's value or a strobed byte only until the next. */
uint8_t rtd_dio_take(const struct rtd_dio *chip);
void rtd_dio_write(const struct rtd_dio *chip, enum rtd_dio_window window, uint8_t value);
void rtd_dio_clear_irq(const struct rtd_dio *chip);
/* Whether @mode, as read, shows a reset: after any of these calls the register is not zero. */
bool rtd_dio_was_reset(uint8_t mode);

#endif
