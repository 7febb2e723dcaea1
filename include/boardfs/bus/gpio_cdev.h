/* SPDX-License-Identifier: MIT */
/* A GPIO chip behind Linux's character device. */
#ifndef BOARDFS_BUS_GPIO_CDEV_H
#define BOARDFS_BUS_GPIO_CDEV_H

#include "boardfs/bus/gpio.h"

/* Opens the device at @path, and touches no line. gpio_close() frees @chip. */
int gpio_cdev_open(const char *path, struct gpio_chip **chip, struct error *err);

#endif
