// SPDX-License-Identifier: MIT
/* What the files of src/persist share. */
#ifndef BOARDFS_PERSIST_INTERNAL_H
#define BOARDFS_PERSIST_INTERNAL_H

#include "boardfs/persist/persist.h"

uint64_t record_checksum(const void *data, size_t size);

/* The table's own descriptor for @name, or -1. */
int fdstore_find(const char *name);

#endif
