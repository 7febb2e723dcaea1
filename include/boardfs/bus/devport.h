/* SPDX-License-Identifier: MIT */
/* Real ports through /dev/port: one system call for each access. */
#ifndef BOARDFS_BUS_DEVPORT_H
#define BOARDFS_BUS_DEVPORT_H

#include "boardfs/bus/bus.h"

extern const struct bus_ops devport_bus;

#endif
