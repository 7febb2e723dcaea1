/* SPDX-License-Identifier: MIT */
/* The machine's GPIO chips. Nothing here touches a line. */
#ifndef BOARDFS_TRANSPORT_GPIO_OPEN_BUS_GPIO_FIND_H
#define BOARDFS_TRANSPORT_GPIO_OPEN_BUS_GPIO_FIND_H

#include "boardfs/transport/gpio.h"

/* Calls @visit with the path of each chip, in the order of their numbers. */
void gpio_each_chip(void (*visit)(const char *path, void *context), void *context);
/* Opens a chip by its name (gpiochip0), its label, or a path with a slash in it. */
int gpio_open(const char *which, struct gpio_chip **chip, struct error *err);
/* Opens the one chip that has this label and, unless @device is NULL, that place in sysfs. */
int gpio_open_labelled(const char *label, const char *device, struct gpio_chip **chip,
		       struct error *err);

#endif
