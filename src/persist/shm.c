// SPDX-License-Identifier: MIT
/* Shared memory that the keeper holds for its workers. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "boardfs/util/os.h"

#define MAX_TABLE_ENTRIES (1U << 20)

int shm_create(uint64_t size)
{
	int fd = memfd_create("boardfs", MFD_CLOEXEC);

	if (fd >= 0 && ftruncate(fd, (off_t)size))
		close_fd(&fd);
	return fd;
}

int shm_get(const char *name, uint64_t size)
{
	int fd = fdstore_get(name);

	if (fd >= 0)
		return fd;
	fd = shm_create(size);
	if (fd >= 0)
		fdstore_put(name, fd);
	return fd;
}

void *shm_map(int fd, uint64_t offset, size_t size)
{
	void *const map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);

	return map == MAP_FAILED ? NULL : map;
}

void *shm_map_named(const char *name, size_t size)
{
	int fd = shm_get(name, size);
	void *const map = shm_map(fd, 0, size);

	close_fd(&fd);
	return map;
}

/* A whole number of pages on any machine. */
#define CHUNK_SIZE ((size_t)256 * 1024)

static _Atomic uint32_t *first_word(const struct shm_table *table, unsigned number)
{
	/* Each request looks up several entries, and old processors are slow to divide. */
	if (number < table->per_chunk)
		return (void *)(table->chunks[0] + number * table->entry_size);
	return (void *)(table->chunks[number / table->per_chunk] +
			number % table->per_chunk * table->entry_size);
}

/* The place of entry 0 holds the highest number that has been used. */
static _Atomic uint32_t *last_used(const struct shm_table *table)
{
	return (void *)table->chunks[0];
}

/* Maps the chunks up to that of entry @number. */
static bool reach(struct shm_table *table, unsigned number)
{
	while (number < MAX_TABLE_ENTRIES && table->chunk_count <= number / table->per_chunk) {
		const uint64_t offset = (uint64_t)table->chunk_count * CHUNK_SIZE;
		const off_t end = (off_t)(offset + CHUNK_SIZE);
		char **const chunks =
			realloc(table->chunks, (table->chunk_count + 1) * sizeof(*chunks));

		if (!chunks)
			return false;
		table->chunks = chunks;
		if (lseek(table->fd, 0, SEEK_END) < end && ftruncate(table->fd, end))
			return false;
		chunks[table->chunk_count] = shm_map(table->fd, offset, CHUNK_SIZE);
		if (!chunks[table->chunk_count])
			return false;
		table->chunk_count++;
	}
	return number < MAX_TABLE_ENTRIES;
}

bool shm_table_open(struct shm_table *table, const char *name, size_t entry_size)
{
	*table = (struct shm_table){ .fd = shm_get(name, CHUNK_SIZE),
				     .entry_size = entry_size,
				     .per_chunk = (unsigned)(CHUNK_SIZE / entry_size) };
	return reach(table, 0) && reach(table, *last_used(table));
}

void shm_table_close(struct shm_table *table)
{
	if (!table->entry_size)
		return;
	while (table->chunk_count)
		munmap(table->chunks[--table->chunk_count], CHUNK_SIZE);
	free(table->chunks);
	close_fd(&table->fd);
	*table = (struct shm_table){ 0 };
}

void *shm_table_at(const struct shm_table *table, uint64_t number)
{
	if (!number || number > *last_used(table))
		return NULL;
	return (void *)first_word(table, (unsigned)number);
}

static unsigned find_free(const struct shm_table *table)
{
	const unsigned count = *last_used(table);

	for (unsigned i = 0; i < count; i++) {
		const unsigned number = (table->hint + i) % count + 1;

		if (!*first_word(table, number))
			return number;
	}
	return count + 1;
}

unsigned shm_table_alloc(struct shm_table *table)
{
	const unsigned number = find_free(table);

	if (!reach(table, number))
		return 0;
	memset((void *)first_word(table, number), 0, table->entry_size);
	shm_commit(last_used(table), MAX(*last_used(table), number));
	table->hint = number - 1;
	return number;
}

void shm_table_free(struct shm_table *table, unsigned number)
{
	shm_commit(first_word(table, number), 0);
	table->hint = number - 1;
}
