/* SPDX-License-Identifier: MIT */
/* Real ports through the processor's in and out instructions. */
#ifndef BOARDFS_BUS_IOPORT_H
#define BOARDFS_BUS_IOPORT_H

#include "boardfs/bus/bus.h"

extern const struct bus_ops ioport_bus;

#endif
