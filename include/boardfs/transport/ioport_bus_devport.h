/* SPDX-License-Identifier: MIT */
/* Real ports through /dev/port: one system call for each access. */
#ifndef BOARDFS_TRANSPORT_IOPORT_BUS_DEVPORT_H
#define BOARDFS_TRANSPORT_IOPORT_BUS_DEVPORT_H

#include "boardfs/transport/bus.h"

extern const struct bus_ops devport_bus;

#endif
