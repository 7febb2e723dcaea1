/* SPDX-License-Identifier: MIT */
/* Registers in memory: register N is the byte at base + N * stride. */
#ifndef BOARDFS_TRANSPORT_MMIO_H
#define BOARDFS_TRANSPORT_MMIO_H

#include "boardfs/transport/bus.h"

#define MMIO_MAX_STRIDE 4096
#define MMIO_MAX_MAP	4
/* Beyond any physical address, and far from overflowing an off_t. */
#define MMIO_MAX_BASE (BIT64(56) - 1)

struct mmio_window {
	char *device;  /* a UIO device, a PCI card's resourceN, or /dev/mem */
	uint64_t base; /* from the start of the map or BAR; physical for /dev/mem */
	unsigned map;  /* which map of a UIO device */
	unsigned stride;
};

/* Maps the pages that hold @bus->size registers, and gives @bus its ops. */
int mmio_open(struct bus *bus, const struct mmio_window *window, struct error *err);

#endif
