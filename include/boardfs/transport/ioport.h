/* SPDX-License-Identifier: MIT */
/* Real ports through the processor's in and out instructions. */
#ifndef BOARDFS_TRANSPORT_IOPORT_H
#define BOARDFS_TRANSPORT_IOPORT_H

#include "boardfs/transport/bus.h"

extern const struct bus_ops ioport_bus;

#endif
