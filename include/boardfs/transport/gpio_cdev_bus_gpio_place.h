/* SPDX-License-Identifier: MIT */
/* Where a GPIO chip is connected. */
#ifndef BOARDFS_TRANSPORT_GPIO_CDEV_BUS_GPIO_PLACE_H
#define BOARDFS_TRANSPORT_GPIO_CDEV_BUS_GPIO_PLACE_H

#include <sys/types.h>

#include "boardfs/transport/gpio.h"

/* Fills in @place for the character device @number, as far as sysfs tells. */
void gpio_locate(dev_t number, struct gpio_place *place);

#endif
