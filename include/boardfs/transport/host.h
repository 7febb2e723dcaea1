/* SPDX-License-Identifier: MIT */
/* What the Linux host says about I/O ports and interrupts. */
#ifndef BOARDFS_TRANSPORT_HOST_H
#define BOARDFS_TRANSPORT_HOST_H

#include <stdio.h>

#include "boardfs/util/error_base_error.h"

/* Explains why @what ("ioperm", "/dev/port") failed with @errnum, and what to do. */
int host_explain_denial(const char *what, int errnum, struct error *err);
/* Gives -EBUSY, naming the driver, if @ioports (as /proc/ioports) shows a claim on the range. */
int host_check_claims(FILE *ioports, unsigned base, unsigned size, struct error *err);
/* Reads the first line of a file in /sys, newline included. */
bool host_first_line(const char *path, char *line, int size);

#endif
