// SPDX-License-Identifier: MIT
/* What the files of src/persist share. */
#ifndef BOARDFS_PERSIST_INTERNAL_H
#define BOARDFS_PERSIST_INTERNAL_H

#include "boardfs/persist/persist.h"

/*
 * A record: a list of tagged and sized sections, in two checksummed copies with a word that names
 * the current one. Saving makes no system call, and a kill at any instruction leaves either the old
 * or the new contents.
 */

uint64_t record_checksum(const void *data, size_t size);

/*
 * Descriptors that outlast a worker, because the keeper holds them under a name. Without a keeper
 * nothing is kept. Any thread may call these.
 */

/* The table's own descriptor for @name, or -1. */
int fdstore_find(const char *name);

#endif
