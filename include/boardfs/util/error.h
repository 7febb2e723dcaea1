/* SPDX-License-Identifier: MIT */
/* Faults in a configuration file, printed as FILE:LINE: cause. */
#ifndef BOARDFS_UTIL_ERROR_H
#define BOARDFS_UTIL_ERROR_H

#include "boardfs/util/base.h"

struct diag {
	const char *file; /* NULL: count, but print nothing */
	unsigned errors;
	bool show_warnings;
	int fd; /* where to print, if not to standard error */
};

/* A @line of 0 means the file as a whole. */
void diag_error(struct diag *diag, unsigned line, const char *format, ...) PRINTF(3, 4);
void diag_warning(struct diag *diag, unsigned line, const char *format, ...) PRINTF(3, 4);
/* For what the user should know, though it is no fault. */
void diag_note(const struct diag *diag, const char *format, ...) PRINTF(2, 3);

#endif
