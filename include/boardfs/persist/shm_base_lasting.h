/* SPDX-License-Identifier: MIT */
/*
 * Memory that outlasts a worker. It begins as zeros, and only the pages that are touched cost
 * anything. Whatever is put there belongs to the hand-over format: see HANDOVER_FORMAT.
 */
#ifndef BOARDFS_PERSIST_SHM_BASE_LASTING_H
#define BOARDFS_PERSIST_SHM_BASE_LASTING_H

#include <stdatomic.h>

#include "boardfs/util/base.h"

/* A file in memory of @size bytes that is not kept yet, or -1. */
int lasting_create(uint64_t size);
/* The file kept under @name; a new one of @size bytes if there is none. */
int lasting_open(const char *name, uint64_t size);
/* Each gives NULL on failure. Undo with munmap(). */
void *lasting_map(int fd, uint64_t offset, size_t size);
void *lasting_memory(const char *name, size_t size);

/* Stores @value so that a kill finds it after everything before, and before everything after. */
static inline void lasting_commit(_Atomic uint32_t *word, uint32_t value)
{
	atomic_store_explicit(word, value, memory_order_release);
	atomic_signal_fence(memory_order_seq_cst);
}

#endif
