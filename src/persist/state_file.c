// SPDX-License-Identifier: MIT
/* The file that holds a board's saved state. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boardfs/util/os.h"
#include "boardfs/util/text.h"
#include "internal.h"

#define MAGIC "boardfs"

struct header {
	char magic[8];
	uint32_t version;
	uint32_t size;
	struct store_identity id;
	uint64_t checksum;
};

/* Each area follows one of these. */
struct area_head {
	uint32_t tag;
	uint32_t size;
};

_Static_assert(sizeof(struct header) == 96, "the header is part of the saved format");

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
	store->fd = fd;
	return 0;
}

static const char *why_foreign(const struct store_identity *saved, const struct store_identity *id)
{
	if (!id->boot[0] || memcmp(saved->boot, id->boot, sizeof(id->boot)) != 0)
		return "from another boot";
	if (memcmp(saved->model, id->model, sizeof(id->model)) != 0 || saved->kind != id->kind ||
	    (saved->base != id->base && id->base != STORE_ANY_BASE))
		return "for another model or base";
	return NULL;
}

/* Leaves the store unmapped if the file is whole but someone else's. */
static int adopt_file(struct store *store, int fd, struct error *err)
{
	struct header header;
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode) || st.st_uid != geteuid())
		return error_set(err, EPERM, "%.200s is not a file of this user; remove it",
				 store->path);
	if (pread(fd, &header, sizeof(header), 0) != (ssize_t)sizeof(header))
		return store_damaged(store, "truncated", err);
	if (memcmp(header.magic, MAGIC, sizeof(MAGIC)) != 0 ||
	    header.checksum != record_checksum(&header, offsetof(struct header, checksum)))
		return store_damaged(store, "corrupt", err);
	store->distrust = why_foreign(&header.id, &store->id);
	if (store->distrust)
		return 0;
	if (header.version > STORE_VERSION)
		return store_damaged(store, "from a newer boardfs", err);
	if (st.st_size < (off_t)header.size)
		return store_damaged(store, "truncated", err);
	if (st.st_size != (off_t)header.size || header.size > STORE_MAX_SIZE || !header.version)
		return store_damaged(store, "corrupt", err);
	store->version = header.version;
	store->size = header.size;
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
	if (rc) {
		close_fd(&fd);
		unlink(draft);
	}
	return rc;
}

struct kept_name {
	char text[32];
};

static struct kept_name kept_name(const char *path)
{
	struct kept_name name;

	snprintf(name.text, sizeof(name.text), "state-%016" PRIx64, hash_string(0, path));
	return name;
}

/* Takes over @fd. */
static int take_file(struct store *store, int fd, struct error *err)
{
	const int rc = adopt_file(store, fd, err);

	if (!store->map) {
		store->version = 0;
		close(fd);
	}
	return rc;
}

static bool take_kept_file(struct store *store)
{
	const int fd = kept_get(kept_name(store->path).text);
	struct stat named;
	struct error unused;
	struct stat own;

	if (fd < 0 || take_file(store, fd, &unused) || !store->map)
		return false;
	store->unlinked = lstat(store->path, &named) || fstat(fd, &own) ||
			  named.st_dev != own.st_dev || named.st_ino != own.st_ino;
	return true;
}

int store_open(struct store *store, const char *path, const struct store_identity *id, bool discard,
	       struct error *err)
{
	int fd;

	*store = (struct store){ .path = path, .id = *id };
	if (!path || discard || take_kept_file(store))
		return 0;
	fd = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return errno == ENOENT ? 0
				       : error_set(err, errno, "cannot open %.200s: %s", path,
						   strerror(errno));
	return take_file(store, fd, err);
}

int store_areas_v1(struct store *store, struct area *areas, unsigned count, struct error *err)
{
	size_t at = sizeof(struct header);

	for (struct area *area = areas; area < areas + count; at += area++->size)
		area->at = store->map + MIN(at, store->size);
	if (at != store->size)
		return store_damaged(store, "corrupt", err);
	memcpy(store->areas_v1, areas, count * sizeof(*areas));
	return 0;
}

struct area store_area(const struct store *store, uint32_t tag)
{
	struct area_head head;

	for (unsigned i = 0; i < ARRAY_SIZE(store->areas_v1); i++)
		if (store->areas_v1[i].tag == tag)
			return store->areas_v1[i];
	for (size_t at = sizeof(struct header);
	     store->version > 1 && at + sizeof(head) <= store->size; at += head.size) {
		memcpy(&head, store->map + at, sizeof(head));
		at += sizeof(head);
		if (head.size % 8 || head.size > store->size - at)
			break;
		if (head.tag == tag)
			return (struct area){ .tag = tag,
					      .size = head.size,
					      .at = store->map + at };
	}
	return (struct area){ .tag = tag };
}

static void fill_draft(struct store *draft, const struct store *old, struct area *areas,
		       unsigned count)
{
	struct header header = { .magic = MAGIC,
				 .version = STORE_VERSION,
				 .size = (uint32_t)draft->size,
				 .id = draft->id,
				 .checksum = 0 };
	unsigned char *end;

	header.checksum = record_checksum(&header, offsetof(struct header, checksum));
	end = mempcpy(draft->map, &header, sizeof(header));
	for (struct area *area = areas; area < areas + count; end += area++->size) {
		const struct area before = store_area(old, area->tag);

		end = mempcpy(end,
			      &(struct area_head){ .tag = area->tag, .size = (uint32_t)area->size },
			      sizeof(struct area_head));
		area->at = end;
		if (before.at && before.size == area->size)
			memcpy(area->at, before.at, area->size);
	}
}

int store_lay_out(struct store *store, struct area *areas, unsigned count, struct error *err)
{
	struct store draft = { .path = store->path,
			       .id = store->id,
			       .size = sizeof(struct header),
			       .version = STORE_VERSION,
			       .draft = true };
	bool fits = store->version == STORE_VERSION;
	int rc;

	for (struct area *area = areas; area < areas + count; area++) {
		const struct area found = store_area(store, area->tag);

		area->at = found.at;
		fits = fits && found.size == area->size;
		draft.size += sizeof(struct area_head) + area->size;
	}
	if (fits && !store->unlinked)
		return 0;
	rc = draft.path ? create_file(&draft, err) : map_file(&draft, -1, err);
	/* A file without a name still serves. */
	if (!draft.map)
		return fits ? 0 : rc;
	fill_draft(&draft, store, areas, count);
	store_close(store);
	*store = draft;
	return 0;
}

int store_publish(struct store *store, struct error *err)
{
	char draft[PATH_MAX];

	if (!store->path)
		return 0;
	/* The keeper gets it first, since the next worker prefers the keeper's file. */
	kept_put(kept_name(store->path).text, store->fd);
	close_fd(&store->fd);
	if (!store->draft)
		return 0;
	draft_name(store, draft);
	if (rename(draft, store->path))
		return error_set(err, errno, "cannot create %.200s: %s", store->path,
				 strerror(errno));
	store->draft = false;
	return 0;
}

void store_close(struct store *store)
{
	char draft[PATH_MAX];

	if (!store->map)
		return;
	munmap(store->map, store->size);
	store->map = NULL;
	close_fd(&store->fd);
	if (store->path && store->draft) {
		draft_name(store, draft);
		unlink(draft);
	}
}

void store_restore(const char *path)
{
	const int kept = kept_find(kept_name(path).text);
	struct store copy = { .path = path, .draft = true };
	struct error unused;
	struct stat st;

	if (kept < 0 || !access(path, F_OK) || fstat(kept, &st))
		return;
	copy.size = (size_t)st.st_size;
	if (!create_file(&copy, &unused) && pread(kept, copy.map, copy.size, 0) == st.st_size)
		store_publish(&copy, &unused);
	store_close(&copy);
}

void store_forget(const char *path)
{
	kept_forget(kept_name(path).text);
}
