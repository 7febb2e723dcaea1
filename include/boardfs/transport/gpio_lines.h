/* SPDX-License-Identifier: MIT */
/*
 * Reading and setting held GPIO lines. Port N is lines 8N to 8N + 7. With chip->verify, these make
 * up for drivers that hide a failed transfer or cache a level that never arrived.
 */
#ifndef BOARDFS_TRANSPORT_GPIO_LINES_H
#define BOARDFS_TRANSPORT_GPIO_LINES_H

#include "boardfs/transport/gpio.h"

/* Returns the levels of the lines in @mask. A chip that cannot be read gives them as they were set.
 */
int gpio_get(struct gpio_chip *chip, unsigned port, uint8_t mask, struct error *err);
/* Sets outputs. Linux may report no failure, so only a gpio_get() can confirm them. */
int gpio_set(struct gpio_chip *chip, unsigned port, uint8_t mask, uint8_t levels,
	     struct error *err);

#endif
