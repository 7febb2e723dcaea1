/* SPDX-License-Identifier: MIT */
/* A GPIO chip behind Linux's character device. */
#ifndef BOARDFS_TRANSPORT_GPIO_CDEV_H
#define BOARDFS_TRANSPORT_GPIO_CDEV_H

#include "boardfs/transport/gpio.h"

/* Opens the device at @path, and touches no line. gpio_close() frees @chip. */
int gpio_cdev_open(const char *path, struct gpio_chip **chip, struct error *err);

#endif
