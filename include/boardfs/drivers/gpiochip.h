/* SPDX-License-Identifier: MIT */
/* Any GPIO chip that Linux has a driver for. Its bus's context is a struct gpio_chip. */
#ifndef BOARDFS_DRIVERS_GPIOCHIP_H
#define BOARDFS_DRIVERS_GPIOCHIP_H

#include "boardfs/state/model.h"
#include "boardfs/transport/gpio.h"

struct gpiochip_jumpers {
	struct jumpers common;
	const char *chip; /* NULL if it is not given */
	struct gpio_lines use;

	/* The description that follows from them. */
	struct port_info port[MAX_PORTS];
	char label[MAX_PORTS][16];
};

static inline const struct gpiochip_jumpers *gpiochip_jumpers(const struct jumpers *jumpers)
{
	return (const struct gpiochip_jumpers *)jumpers;
}

extern const struct model gpiochip_model;

#endif
