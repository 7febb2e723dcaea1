/* SPDX-License-Identifier: MIT */
/* From the bytes that an editor saved to plain UTF-8 lines. */
#ifndef BOARDFS_CONFIG_INI_CONFIG_ENCODING_H
#define BOARDFS_CONFIG_INI_CONFIG_ENCODING_H

#include "boardfs/util/error.h"
#include "boardfs/util/text.h"

/*
 * Turns UTF-8 or UTF-16, with any line ends, into UTF-8 with newlines, plain blanks and plain
 * quotes. Returns false if it is not text at all.
 */
bool ini_decode(const unsigned char *bytes, size_t size, struct text *out, struct diag *diag);

#endif
