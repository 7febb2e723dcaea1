// SPDX-License-Identifier: MIT
#include "boardfs/store.h"

#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "boardfs"

struct header {
	char magic[8];
	uint32_t version;
	uint32_t size;
	struct store_identity id;
	uint64_t checksum;
};

_Static_assert(sizeof(struct header) == 96, "the header is part of the saved format");

/* Far apart, so that damage cannot pass for the other copy. */
static const uint32_t copy_marks[2] = { 0x5aa5c33c, 0xa55a3cc3 };

/* Fletcher's sums over 64-bit words: cheap enough for every write to a pin. */
static uint64_t checksum(const void *data, size_t size)
{
	uint64_t sum = 1;
	uint64_t weighted = 0;

	for (size_t i = 0; i < size; i += 8) {
		uint64_t word;

		memcpy(&word, (const char *)data + i, 8);
		sum += word;
		weighted += sum;
	}
	return sum ^ (weighted << 29 | weighted >> 35);
}

static _Atomic uint32_t *marks(const struct record *record)
{
	return (_Atomic uint32_t *)(void *)record->at;
}

static unsigned char *copy_at(const struct record *record, unsigned index)
{
	return record->at + 8 + index * (8 + record->size);
}

void record_save(const struct record *record, const void *data)
{
	const unsigned next =
		atomic_load_explicit(marks(record), memory_order_relaxed) == copy_marks[0];
	const uint64_t sum = checksum(data, record->size);
	unsigned char *const copy = copy_at(record, next);

	memcpy(copy, &sum, 8);
	memcpy(copy + 8, data, record->size);
	atomic_store_explicit(marks(record), copy_marks[next], memory_order_release);
	atomic_signal_fence(memory_order_seq_cst);
}

int record_load(const struct record *record, void *data)
{
	const uint32_t mark = *marks(record);
	const unsigned char *const copy = copy_at(record, mark == copy_marks[1]);
	uint64_t sum;

	memcpy(&sum, copy, 8);
	if ((mark != copy_marks[0] && mark != copy_marks[1]) ||
	    sum != checksum(copy + 8, record->size))
		return -EBADMSG;
	memcpy(data, copy + 8, record->size);
	return 0;
}

void *store_take(struct store *store, size_t size)
{
	void *const part = store->map + store->used;

	store->used += size;
	return part;
}

struct record store_record(struct store *store, size_t size)
{
	return (struct record){ store_take(store, RECORD_SPACE(size)), size };
}

void store_identify(struct store_identity *id, const char *model, unsigned base, unsigned kind)
{
	FILE *const boot = fopen("/proc/sys/kernel/random/boot_id", "re");

	*id = (struct store_identity){ .base = base, .kind = kind };
	snprintf(id->model, sizeof(id->model), "%s", model);
	if (!boot || !fgets(id->boot, sizeof(id->boot), boot))
		id->boot[0] = '\0';
	if (boot)
		fclose(boot);
}

int store_damaged(const struct store *store, const char *how, struct error *err)
{
	return error_set(
		err, EBADMSG,
		"the saved state in %.150s is %s, so nothing was touched; 'boardfs mount --cold' starts the board afresh",
		store->path, how);
}

static int map_file(struct store *store, int fd, struct error *err)
{
	void *const map = mmap(NULL, store->size, PROT_READ | PROT_WRITE,
			       fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0);

	if (map == MAP_FAILED)
		return error_set(err, errno, "cannot map the saved state: %s", strerror(errno));
	store->map = map;
	return 0;
}

static const char *why_foreign(const struct store_identity *saved, const struct store_identity *id)
{
	if (!id->boot[0] || memcmp(saved->boot, id->boot, sizeof(id->boot)) != 0)
		return "from another boot";
	if (memcmp(saved, id, sizeof(*id)) != 0)
		return "for another model or base";
	return NULL;
}

/* Leaves the store unmapped if the file is whole but someone else's. */
static int adopt_file(struct store *store, int fd, const struct store_identity *id,
		      struct error *err)
{
	struct header header;
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode) || st.st_uid != geteuid())
		return error_set(err, EPERM, "%.200s is not a file of this user; remove it",
				 store->path);
	if (pread(fd, &header, sizeof(header), 0) != (ssize_t)sizeof(header))
		return store_damaged(store, "truncated", err);
	if (memcmp(header.magic, MAGIC, sizeof(MAGIC)) != 0 ||
	    header.checksum != checksum(&header, offsetof(struct header, checksum)))
		return store_damaged(store, "corrupt", err);
	store->distrust = why_foreign(&header.id, id);
	if (store->distrust)
		return 0;
	if (header.version > STORE_VERSION)
		return store_damaged(store, "from a newer boardfs", err);
	if (st.st_size < (off_t)store->size)
		return store_damaged(store, "truncated", err);
	if (header.size != store->size || st.st_size != (off_t)store->size)
		return store_damaged(store, "corrupt", err);
	return map_file(store, fd, err);
}

static void draft_name(const struct store *store, char name[static PATH_MAX])
{
	snprintf(name, PATH_MAX, "%s.new", store->path);
}

static int create_file(struct store *store, struct error *err)
{
	char draft[PATH_MAX];
	int rc;
	int fd;

	draft_name(store, draft);
	unlink(draft);
	fd = open(draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	/* Allocated now: a full disk would otherwise kill the daemon in the middle of a write. */
	rc = fd < 0 ? errno : posix_fallocate(fd, 0, (off_t)store->size);
	if (rc)
		rc = error_set(err, rc, "cannot create %.200s: %s", draft, strerror(rc));
	else
		rc = map_file(store, fd, err);
	if (fd >= 0)
		close(fd);
	return rc;
}

int store_open(struct store *store, const char *path, const struct store_identity *id, size_t space,
	       bool discard, struct error *err)
{
	struct header header = { MAGIC, STORE_VERSION, (uint32_t)(sizeof(header) + space), *id, 0 };
	int rc;

	*store = (struct store){ .path = path, .size = header.size, .used = sizeof(header) };
	if (path && !discard) {
		const int fd = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

		if (fd < 0 && errno != ENOENT)
			return error_set(err, errno, "cannot open %.200s: %s", path,
					 strerror(errno));
		if (fd >= 0) {
			rc = adopt_file(store, fd, id, err);
			close(fd);
			if (rc || store->map)
				return rc;
		}
	}
	rc = path ? create_file(store, err) : map_file(store, -1, err);
	if (!store->map)
		return rc;
	header.checksum = checksum(&header, offsetof(struct header, checksum));
	memcpy(store->map, &header, sizeof(header));
	store->fresh = true;
	return 0;
}

int store_publish(struct store *store, struct error *err)
{
	char draft[PATH_MAX];

	if (!store->path || !store->fresh)
		return 0;
	draft_name(store, draft);
	if (rename(draft, store->path))
		return error_set(err, errno, "cannot create %.200s: %s", store->path,
				 strerror(errno));
	return 0;
}

void store_close(struct store *store)
{
	if (store->map)
		munmap(store->map, store->size);
	store->map = NULL;
}
