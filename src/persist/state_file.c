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
	struct state_file_id id;
	uint64_t checksum;
};

/* Each area follows one of these. */
struct area_head {
	uint32_t tag;
	uint32_t size;
};

_Static_assert(sizeof(struct header) == 96, "the header is part of the saved format");

void state_file_identify(struct state_file_id *id, const char *model, unsigned base, unsigned kind)
{
	FILE *const boot = fopen("/proc/sys/kernel/random/boot_id", "re");

	*id = (struct state_file_id){ .base = base, .kind = kind };
	snprintf(id->model, sizeof(id->model), "%s", model);
	if (!boot || !fgets(id->boot, sizeof(id->boot), boot))
		id->boot[0] = '\0';
	if (boot)
		fclose(boot);
}

int state_file_damaged(const struct state_file *file, const char *how, struct error *err)
{
	return error_set(
		err, EBADMSG,
		"the saved state in %.120s is %s, so nothing was touched; delete that file to start this board afresh, or use 'boardfs mount --cold' for all",
		file->path, how);
}

static int map_file(struct state_file *file, int fd, struct error *err)
{
	void *const map = mmap(NULL, file->size, PROT_READ | PROT_WRITE,
			       fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd, 0);

	if (map == MAP_FAILED)
		return error_set(err, errno, "cannot map the saved state: %s", strerror(errno));
	file->map = map;
	file->fd = fd;
	return 0;
}

static const char *why_foreign(const struct state_file_id *saved, const struct state_file_id *id)
{
	if (!id->boot[0] || memcmp(saved->boot, id->boot, sizeof(id->boot)) != 0)
		return "from another boot";
	if (memcmp(saved->model, id->model, sizeof(id->model)) != 0 || saved->kind != id->kind ||
	    (saved->base != id->base && id->base != STATE_FILE_ANY_BASE))
		return "for another model or base";
	return NULL;
}

/* Leaves the file unmapped if it is intact but belongs to another board or boot. */
static int adopt_file(struct state_file *file, int fd, struct error *err)
{
	struct header header;
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode) || st.st_uid != geteuid())
		return error_set(err, EPERM, "%.200s is not a file of this user; remove it",
				 file->path);
	if (pread(fd, &header, sizeof(header), 0) != (ssize_t)sizeof(header))
		return state_file_damaged(file, "truncated", err);
	if (memcmp(header.magic, MAGIC, sizeof(MAGIC)) != 0 ||
	    header.checksum != record_checksum(&header, offsetof(struct header, checksum)))
		return state_file_damaged(file, "corrupt", err);
	file->distrust = why_foreign(&header.id, &file->id);
	if (file->distrust)
		return 0;
	if (header.version > STATE_FILE_VERSION)
		return state_file_damaged(file, "from a newer boardfs", err);
	if (st.st_size < (off_t)header.size)
		return state_file_damaged(file, "truncated", err);
	if (st.st_size != (off_t)header.size || header.size > STATE_FILE_MAX_SIZE ||
	    !header.version)
		return state_file_damaged(file, "corrupt", err);
	file->version = header.version;
	file->size = header.size;
	return map_file(file, fd, err);
}

static void draft_name(const struct state_file *file, char name[static PATH_MAX])
{
	snprintf(name, PATH_MAX, "%s.new", file->path);
}

static int create_file(struct state_file *file, struct error *err)
{
	char draft[PATH_MAX];
	int rc;
	int fd;

	draft_name(file, draft);
	unlink(draft);
	fd = open(draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	/* Allocated now: a full disk would otherwise kill the daemon in the middle of a write. */
	rc = fd < 0 ? errno : posix_fallocate(fd, 0, (off_t)file->size);
	if (rc)
		rc = error_set(err, rc, "cannot create %.200s: %s", draft, strerror(rc));
	else
		rc = map_file(file, fd, err);
	if (rc) {
		close_fd(&fd);
		unlink(draft);
	}
	return rc;
}

struct fd_name {
	char text[32];
};

static struct fd_name fd_name(const char *path)
{
	struct fd_name name;

	snprintf(name.text, sizeof(name.text), "state-%016" PRIx64, hash_string(0, path));
	return name;
}

/* Takes ownership of @fd. */
static int take_file(struct state_file *file, int fd, struct error *err)
{
	const int rc = adopt_file(file, fd, err);

	if (!file->map) {
		file->version = 0;
		close(fd);
	}
	return rc;
}

static bool take_keepers_file(struct state_file *file)
{
	const int fd = fdstore_get(fd_name(file->path).text);
	struct stat named;
	struct error unused;
	struct stat own;

	if (fd < 0 || take_file(file, fd, &unused) || !file->map)
		return false;
	file->unlinked = lstat(file->path, &named) || fstat(fd, &own) ||
			 named.st_dev != own.st_dev || named.st_ino != own.st_ino;
	return true;
}

int state_file_open(struct state_file *file, const char *path, const struct state_file_id *id,
		    bool discard, struct error *err)
{
	int fd;

	*file = (struct state_file){ .path = path, .id = *id };
	if (!path || discard || take_keepers_file(file))
		return 0;
	fd = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return errno == ENOENT ? 0
				       : error_set(err, errno, "cannot open %.200s: %s", path,
						   strerror(errno));
	return take_file(file, fd, err);
}

int state_file_areas_v1(struct state_file *file, struct area *areas, unsigned count,
			struct error *err)
{
	size_t at = sizeof(struct header);

	for (struct area *area = areas; area < areas + count; at += area++->size)
		area->at = file->map + MIN(at, file->size);
	if (at != file->size)
		return state_file_damaged(file, "corrupt", err);
	memcpy(file->areas_v1, areas, count * sizeof(*areas));
	return 0;
}

struct area state_file_area(const struct state_file *file, uint32_t tag)
{
	struct area_head head;

	for (unsigned i = 0; i < ARRAY_SIZE(file->areas_v1); i++)
		if (file->areas_v1[i].tag == tag)
			return file->areas_v1[i];
	for (size_t at = sizeof(struct header);
	     file->version > 1 && at + sizeof(head) <= file->size; at += head.size) {
		memcpy(&head, file->map + at, sizeof(head));
		at += sizeof(head);
		if (head.size % 8 || head.size > file->size - at)
			break;
		if (head.tag == tag)
			return (struct area){ .tag = tag, .size = head.size, .at = file->map + at };
	}
	return (struct area){ .tag = tag };
}

static void fill_draft(struct state_file *draft, const struct state_file *old, struct area *areas,
		       unsigned count)
{
	struct header header = { .magic = MAGIC,
				 .version = STATE_FILE_VERSION,
				 .size = (uint32_t)draft->size,
				 .id = draft->id,
				 .checksum = 0 };
	unsigned char *end;

	header.checksum = record_checksum(&header, offsetof(struct header, checksum));
	end = mempcpy(draft->map, &header, sizeof(header));
	for (struct area *area = areas; area < areas + count; end += area++->size) {
		const struct area before = state_file_area(old, area->tag);

		end = mempcpy(end,
			      &(struct area_head){ .tag = area->tag, .size = (uint32_t)area->size },
			      sizeof(struct area_head));
		area->at = end;
		if (before.at && before.size == area->size)
			memcpy(area->at, before.at, area->size);
	}
}

int state_file_lay_out(struct state_file *file, struct area *areas, unsigned count,
		       struct error *err)
{
	struct state_file draft = { .path = file->path,
				    .id = file->id,
				    .size = sizeof(struct header),
				    .version = STATE_FILE_VERSION,
				    .draft = true };
	bool fits = file->version == STATE_FILE_VERSION;
	int rc;

	for (struct area *area = areas; area < areas + count; area++) {
		const struct area found = state_file_area(file, area->tag);

		area->at = found.at;
		fits = fits && found.size == area->size;
		draft.size += sizeof(struct area_head) + area->size;
	}
	if (fits && !file->unlinked)
		return 0;
	rc = draft.path ? create_file(&draft, err) : map_file(&draft, -1, err);
	/* If no new file can be made, an unlinked one with the right layout is still usable. */
	if (!draft.map)
		return fits ? 0 : rc;
	fill_draft(&draft, file, areas, count);
	state_file_close(file);
	*file = draft;
	return 0;
}

int state_file_publish(struct state_file *file, struct error *err)
{
	char draft[PATH_MAX];

	if (!file->path)
		return 0;
	/* The keeper gets it first, since the next worker prefers the keeper's file. */
	fdstore_put(fd_name(file->path).text, file->fd);
	close_fd(&file->fd);
	if (!file->draft)
		return 0;
	draft_name(file, draft);
	if (rename(draft, file->path))
		return error_set(err, errno, "cannot create %.200s: %s", file->path,
				 strerror(errno));
	file->draft = false;
	return 0;
}

void state_file_close(struct state_file *file)
{
	char draft[PATH_MAX];

	if (!file->map)
		return;
	munmap(file->map, file->size);
	file->map = NULL;
	close_fd(&file->fd);
	if (file->path && file->draft) {
		draft_name(file, draft);
		unlink(draft);
	}
}

void state_file_restore(const char *path)
{
	const int kept = fdstore_find(fd_name(path).text);
	struct state_file copy = { .path = path, .draft = true };
	struct error unused;
	struct stat st;

	/* If the keeper's file is unlinked, any other file at @path is stale and is replaced. */
	if (kept < 0 || fstat(kept, &st) || (st.st_nlink && !access(path, F_OK)))
		return;
	copy.size = (size_t)st.st_size;
	if (!create_file(&copy, &unused) && pread(kept, copy.map, copy.size, 0) == st.st_size)
		state_file_publish(&copy, &unused);
	state_file_close(&copy);
}

void state_file_forget(const char *path)
{
	fdstore_remove(fd_name(path).text);
}
