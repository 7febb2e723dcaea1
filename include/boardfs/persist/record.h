/* SPDX-License-Identifier: MIT */
/*
 * A record: a list of tagged and sized sections, in two checksummed copies with a word that names
 * the current one. Saving makes no system call, and a kill at any instruction leaves either the old
 * or the new contents.
 */
#ifndef BOARDFS_PERSIST_RECORD_H
#define BOARDFS_PERSIST_RECORD_H

#include "boardfs/util/base.h"

/* A stretch of a mapped file. */
struct area {
	uint32_t tag;
	size_t size;
	unsigned char *at;
};

/* @count elements of @size bytes, a multiple of 8. */
struct section {
	uint16_t tag;
	uint16_t count;
	uint32_t size;
	void *data;
};

#define RECORD_SPACE(size) (8 + 2 * (8 + (size)))

uint64_t record_checksum(const void *data, size_t size);
/* The size of an area that holds these sections. */
size_t record_space(const struct section *sections, unsigned count);
void record_save(const struct area *area, const struct section *sections, unsigned count);
/*
 * Fills in as much of each section as was saved, and leaves the rest as it is. So sections can be
 * added, and can grow. Gives -EBADMSG if the record is damaged.
 */
int record_load(const struct area *area, const struct section *sections, unsigned count);
/* The current copy as it lies in the area, or NULL if it is damaged. */
const void *record_bytes(const struct area *area);

/* A saved time that can be added to another without overflow. */
static inline bool plausible_time(int64_t time)
{
	return time >= 0 && time < (int64_t)BIT64(61);
}

#endif
