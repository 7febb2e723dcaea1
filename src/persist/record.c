// SPDX-License-Identifier: MIT
/* Records that are updated atomically. */
#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "internal.h"

struct section_head {
	uint16_t tag;
	uint16_t count;
	uint32_t size;
};

_Static_assert(offsetof(struct section, data) == sizeof(struct section_head),
	       "a section begins with its head");

/* Fletcher's sums over 64-bit words, which are cheap enough for every write to a pin. */
uint64_t record_checksum(const void *data, size_t size)
{
	uint64_t sum = 1;
	uint64_t weighted = 0;

#pragma GCC unroll 16
	for (size_t i = 0; i < size; i += 8) {
		uint64_t word;

		memcpy(&word, (const char *)data + i, 8);
		sum += word;
		weighted += sum;
	}
	return sum ^ (weighted << 29 | weighted >> 35);
}

static struct double_buffer *buffer_of(const struct area *area)
{
	return (void *)area->at;
}

static size_t copy_size(const struct area *area)
{
	return (area->size - RECORD_SPACE(0)) / 2;
}

/* The copy's checksum is in the 8 bytes before it. */
static unsigned char *copy_at(const struct area *area, unsigned index)
{
	return area->at + 16 + index * (8 + copy_size(area));
}

size_t record_space(const struct section *sections, unsigned count)
{
	size_t size = 0;

	for (const struct section *section = sections; section < sections + count; section++)
		size += sizeof(struct section_head) + (size_t)section->count * section->size;
	return RECORD_SPACE(size);
}

void record_save(const struct area *area, const struct section *sections, unsigned count)
{
	unsigned char *const copy = copy_at(area, double_buffer_spare(buffer_of(area)));
	unsigned char *end = copy;
	uint64_t checksum;

	for (const struct section *section = sections; section < sections + count; section++) {
		const size_t size = (size_t)section->count * section->size;

		memcpy(end, section, sizeof(struct section_head));
		if (size)
			memcpy(end + sizeof(struct section_head), section->data, size);
		end += sizeof(struct section_head) + size;
	}
	checksum = record_checksum(copy, copy_size(area));
	memcpy(copy - 8, &checksum, 8);
	double_buffer_flip(buffer_of(area));
}

const void *record_bytes(const struct area *area)
{
	const unsigned char *copy;
	unsigned index;
	uint64_t sum;

	if (area->size < RECORD_SPACE(0) || area->size % 16 != 8)
		return NULL;
	index = double_buffer_current(buffer_of(area));
	if (buffer_of(area)->mark != DOUBLE_BUFFER_MARK(index))
		return NULL;
	copy = copy_at(area, index);
	memcpy(&sum, copy - 8, 8);
	return sum == record_checksum(copy, copy_size(area)) ? copy : NULL;
}

static void load_section(const struct section *section, struct section_head head,
			 const unsigned char *saved)
{
	for (size_t i = 0; i < MIN(section->count, head.count); i++)
		memcpy((char *)section->data + i * section->size, saved + i * head.size,
		       MIN(section->size, head.size));
}

int record_load(const struct area *area, const struct section *sections, unsigned count)
{
	const unsigned char *const copy = record_bytes(area);

	if (!copy)
		return -EBADMSG;
	for (size_t at = 0; at < copy_size(area);) {
		struct section_head head;

		memcpy(&head, copy + at, sizeof(head));
		at += sizeof(head);
		if (head.size % 8 || (uint64_t)head.count * head.size > copy_size(area) - at)
			return -EBADMSG;
		for (const struct section *section = sections; section < sections + count;
		     section++)
			if (section->tag == head.tag)
				load_section(section, head, copy + at);
		at += (size_t)head.count * head.size;
	}
	return 0;
}
