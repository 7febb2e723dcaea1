/* SPDX-License-Identifier: MIT */
/* What the Linux host says about I/O ports and interrupts. */
#ifndef BOARDFS_HOST_H
#define BOARDFS_HOST_H

#include <stdio.h>

#include "boardfs/error.h"

/* Explains why @what ("ioperm", "/dev/port") failed with @errnum, and what to do. */
int host_explain_denial(const char *what, int errnum, struct error *err);
/* Gives -EBUSY, naming the driver, if @ioports (as /proc/ioports) shows a claim on the range. */
int host_check_claims(FILE *ioports, unsigned base, unsigned size, struct error *err);
/* Reads the first line of a file in /sys, newline included. */
bool host_first_line(const char *path, char *line, int size);

/*
 * Opens the UIO device of interrupt @irq, and gives its count so far in @total: uio.c. Returns a
 * non-blocking descriptor; -EBUSY means that another process has the line.
 */
int host_open_irq(int irq, uint32_t *total, struct error *err);

#endif
