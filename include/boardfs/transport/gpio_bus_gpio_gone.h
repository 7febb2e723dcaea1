/* SPDX-License-Identifier: MIT */
/* In place of a GPIO chip that was unplugged before this process could open it. */
#ifndef BOARDFS_TRANSPORT_GPIO_BUS_GPIO_GONE_H
#define BOARDFS_TRANSPORT_GPIO_BUS_GPIO_GONE_H

#include "boardfs/transport/gpio.h"

/* It counts as holding @lines, and every call gives -ENODEV. NULL without memory. */
struct gpio_chip *gpio_gone(const struct gpio_lines *lines);

#endif
