/* SPDX-License-Identifier: MIT */
/* The UIO devices that the kernel module makes, one for each interrupt line. */
#ifndef BOARDFS_BUS_UIO_H
#define BOARDFS_BUS_UIO_H

#include "boardfs/base/error.h"

/*
 * Opens the UIO device of interrupt @irq, and gives its count so far in @total. Returns a
 * non-blocking descriptor; -EBUSY means that another process has the line.
 */
int host_open_irq(int irq, uint32_t *total, struct error *err);

#endif
