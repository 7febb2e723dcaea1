/* SPDX-License-Identifier: MIT */
/* The one error convention: a negative errno, and a sentence that says why. */
#ifndef BOARDFS_UTIL_ERROR_BASE_ERROR_H
#define BOARDFS_UTIL_ERROR_BASE_ERROR_H

#include <errno.h>

#include "boardfs/util/base.h"

#define ERROR_MAX 320

struct error {
	char text[ERROR_MAX];
};

/* Stores the sentence as one printable line. Returns -@errnum. */
int error_set(struct error *err, int errnum, const char *format, ...) PRINTF(3, 4);

#endif
