/* SPDX-License-Identifier: MIT */
/* GPIO lines that stay held from one worker to the next. */
#ifndef BOARDFS_TRANSPORT_GPIO_OPEN_H
#define BOARDFS_TRANSPORT_GPIO_OPEN_H

#include "boardfs/transport/gpio.h"

/*
 * Opens the chip @which and holds its @lines. It takes over what the last worker held there for
 * @owner, and leaves that to the next. Close *@chip even after a failure.
 */
int gpio_open_kept(const char *which, const struct gpio_lines *lines, const char *owner,
		   struct gpio_chip **chip, struct error *err);
/* Holds the @lines of a chip that keeps_lines. Only the history passes from worker to worker. */
int gpio_hold_simulated(struct gpio_chip *chip, const struct gpio_lines *lines, const char *owner,
			struct error *err);
/* Finds where that chip is, and holds nothing. @place stays as it is if there is no such chip. */
void gpio_locate_kept(const char *which, const char *owner, struct gpio_place *place);

#endif
