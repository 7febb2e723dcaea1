/* SPDX-License-Identifier: MIT */
/*
 * A table of equal entries in lasting memory. Entries are numbered from 1 and never move. Each
 * begins with a word that is 0 while it is free: fill in the rest, then lasting_commit() that word.
 */
#ifndef BOARDFS_PERSIST_SHM_H
#define BOARDFS_PERSIST_SHM_H

#include "boardfs/util/base.h"

#define MAX_SHELF_ENTRIES (1U << 20)

struct shelf {
	int fd;
	size_t entry_size;
	unsigned per_chunk;
	unsigned chunk_count;
	char **chunks;
	unsigned hint; /* where a free entry is likely */
};

/* Returns false without memory. Follow with shelf_close() always. */
bool shelf_open(struct shelf *shelf, const char *name, size_t entry_size);
void shelf_close(struct shelf *shelf);
/* Entry @number, free or not; NULL beyond the last that was ever used. */
void *shelf_at(const struct shelf *shelf, uint64_t number);
/* The number of a free entry, which is all zeros; or 0 if there is no room. */
unsigned shelf_vacancy(struct shelf *shelf);
void shelf_free(struct shelf *shelf, unsigned number);

#endif
