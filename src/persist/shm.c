// SPDX-License-Identifier: MIT
/* Shared memory that the keeper holds for its workers. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "boardfs/util/os.h"

#define MAX_SHELF_ENTRIES (1U << 20)

int lasting_create(uint64_t size)
{
	int fd = memfd_create("boardfs", MFD_CLOEXEC);

	if (fd >= 0 && ftruncate(fd, (off_t)size))
		close_fd(&fd);
	return fd;
}

int lasting_open(const char *name, uint64_t size)
{
	int fd = kept_get(name);

	if (fd >= 0)
		return fd;
	fd = lasting_create(size);
	if (fd >= 0)
		kept_put(name, fd);
	return fd;
}

void *lasting_map(int fd, uint64_t offset, size_t size)
{
	void *const map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);

	return map == MAP_FAILED ? NULL : map;
}

void *lasting_memory(const char *name, size_t size)
{
	int fd = lasting_open(name, size);
	void *const map = lasting_map(fd, 0, size);

	close_fd(&fd);
	return map;
}

/* A whole number of pages on any machine. */
#define CHUNK_SIZE ((size_t)256 * 1024)

static _Atomic uint32_t *first_word(const struct shelf *shelf, unsigned number)
{
	/* Each request looks up several entries, and old processors are slow to divide. */
	if (number < shelf->per_chunk)
		return (void *)(shelf->chunks[0] + number * shelf->entry_size);
	return (void *)(shelf->chunks[number / shelf->per_chunk] +
			number % shelf->per_chunk * shelf->entry_size);
}

/* The place of entry 0 holds the highest number that has been used. */
static _Atomic uint32_t *last_used(const struct shelf *shelf)
{
	return (void *)shelf->chunks[0];
}

/* Maps the chunks up to that of entry @number. */
static bool reach(struct shelf *shelf, unsigned number)
{
	while (number < MAX_SHELF_ENTRIES && shelf->chunk_count <= number / shelf->per_chunk) {
		const uint64_t offset = (uint64_t)shelf->chunk_count * CHUNK_SIZE;
		const off_t end = (off_t)(offset + CHUNK_SIZE);
		char **const chunks =
			realloc(shelf->chunks, (shelf->chunk_count + 1) * sizeof(*chunks));

		if (!chunks)
			return false;
		shelf->chunks = chunks;
		if (lseek(shelf->fd, 0, SEEK_END) < end && ftruncate(shelf->fd, end))
			return false;
		chunks[shelf->chunk_count] = lasting_map(shelf->fd, offset, CHUNK_SIZE);
		if (!chunks[shelf->chunk_count])
			return false;
		shelf->chunk_count++;
	}
	return number < MAX_SHELF_ENTRIES;
}

bool shelf_open(struct shelf *shelf, const char *name, size_t entry_size)
{
	*shelf = (struct shelf){ .fd = lasting_open(name, CHUNK_SIZE),
				 .entry_size = entry_size,
				 .per_chunk = (unsigned)(CHUNK_SIZE / entry_size) };
	return reach(shelf, 0) && reach(shelf, *last_used(shelf));
}

void shelf_close(struct shelf *shelf)
{
	if (!shelf->entry_size)
		return;
	while (shelf->chunk_count)
		munmap(shelf->chunks[--shelf->chunk_count], CHUNK_SIZE);
	free(shelf->chunks);
	close_fd(&shelf->fd);
	*shelf = (struct shelf){ 0 };
}

void *shelf_at(const struct shelf *shelf, uint64_t number)
{
	if (!number || number > *last_used(shelf))
		return NULL;
	return (void *)first_word(shelf, (unsigned)number);
}

static unsigned find_free(const struct shelf *shelf)
{
	const unsigned count = *last_used(shelf);

	for (unsigned i = 0; i < count; i++) {
		const unsigned number = (shelf->hint + i) % count + 1;

		if (!*first_word(shelf, number))
			return number;
	}
	return count + 1;
}

unsigned shelf_vacancy(struct shelf *shelf)
{
	const unsigned number = find_free(shelf);

	if (!reach(shelf, number))
		return 0;
	memset((void *)first_word(shelf, number), 0, shelf->entry_size);
	lasting_commit(last_used(shelf), MAX(*last_used(shelf), number));
	shelf->hint = number - 1;
	return number;
}

void shelf_free(struct shelf *shelf, unsigned number)
{
	lasting_commit(first_word(shelf, number), 0);
	shelf->hint = number - 1;
}
