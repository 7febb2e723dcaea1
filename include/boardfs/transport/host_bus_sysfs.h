/* SPDX-License-Identifier: MIT */
/* Small facts from /sys. Each function returns whether the fact was there. */
#ifndef BOARDFS_TRANSPORT_HOST_BUS_SYSFS_H
#define BOARDFS_TRANSPORT_HOST_BUS_SYSFS_H

#include <sys/types.h>

#include "boardfs/util/base.h"

/* Reads a file that holds one number, in decimal or after 0x. */
bool sysfs_number(uint64_t *value, const char *path_format, ...) PRINTF(2, 3);
/* The last part of what a link points to. */
bool sysfs_link(char *name, size_t size, const char *path_format, ...) PRINTF(3, 4);
/* What kind of character device this is: "gpio", "uio" and so on. */
bool sysfs_subsystem(dev_t device, char *name, size_t size);

#endif
