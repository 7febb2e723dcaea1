/* SPDX-License-Identifier: MIT */
/* The UIO devices that the kernel module makes, one for each interrupt line. */
#ifndef BOARDFS_TRANSPORT_UIO_H
#define BOARDFS_TRANSPORT_UIO_H

#include "boardfs/util/error_base_error.h"

/* The keeper holds each device open, so that edges are counted while there is no worker. */
#define UIO_KEPT_NAME "irq%d"

/*
 * Opens the UIO device of interrupt @irq, and gives its count so far in @total. Returns a
 * non-blocking descriptor; -EBUSY means that another process has the line. A device that was
 * kept leaves @total as it is.
 */
int host_open_irq(int irq, uint32_t *total, struct error *err);
/* Gives -EBUSY if another boardfs has the line, and 0 otherwise. */
int host_check_irq(int irq, struct error *err);

#endif
