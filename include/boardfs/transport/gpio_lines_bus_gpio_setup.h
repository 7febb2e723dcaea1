/* SPDX-License-Identifier: MIT */
/* The directions, pulls, drives and edges of GPIO lines. */
#ifndef BOARDFS_TRANSPORT_GPIO_LINES_BUS_GPIO_SETUP_H
#define BOARDFS_TRANSPORT_GPIO_LINES_BUS_GPIO_SETUP_H

#include "boardfs/transport/gpio.h"

/*
 * Sets up one held line; an output starts at its level. If the chip's driver refuses, the line is
 * as it was and the result is -EOPNOTSUPP. -ENXIO means that the line has no interrupt: it has
 * everything but its edges, and must be sampled.
 */
int gpio_configure(struct gpio_chip *chip, unsigned line, struct gpio_setup setup,
		   struct error *err);
/* One attempt at that, which disturbs no other line. Returns the back end's errno. */
int gpio_set_up(struct gpio_chip *chip, unsigned line, struct gpio_setup setup);

#endif
