// SPDX-License-Identifier: MIT
#include "boardfs/transport/gpio_cdev_bus_gpio_place.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "boardfs/transport/host_bus_sysfs.h"

static bool is_bus(const char *subsystem)
{
	static const char *const buses[] = { "i2c",	 "spi",	 "spi_master", "serial",
					     "mdio_bus", "spmi", "w1" };

	for (unsigned i = 0; i < ARRAY_SIZE(buses); i++)
		if (!strcmp(subsystem, buses[i]))
			return true;
	return false;
}

/*
 * Goes from the chip towards the processor. The last bus on the way counts, since the branches of
 * an I2C multiplexer take turns on it. USB ends the walk: its devices do not wait for each other,
 * and what lies below one is numbered anew each time that it is plugged in.
 */
static void walk_up(char *path, struct gpio_place *place)
{
	for (char *slash; (slash = strrchr(path, '/')) && slash > path;) {
		char subsystem[32] = "";
		bool usb;

		*slash = '\0';
		sysfs_link(subsystem, sizeof(subsystem), "%s/subsystem", path);
		usb = !strcmp(subsystem, "usb");
		if (usb || !*place->device)
			snprintf(place->device, sizeof(place->device), "%s", path);
		if (usb || is_bus(subsystem))
			snprintf(place->bus, sizeof(place->bus), "%s", path);
		if (usb)
			return;
	}
}

void gpio_locate(dev_t number, struct gpio_place *place)
{
	char link[48];
	char *path;

	snprintf(link, sizeof(link), "/sys/dev/char/%u:%u", major(number), minor(number));
	path = realpath(link, NULL);
	if (path)
		walk_up(path, place);
	free(path);
}
