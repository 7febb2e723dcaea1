// SPDX-License-Identifier: MIT
/* Reading requests from the kernel into shared memory, and answering them. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "internal.h"

/* Requests have even numbers from this version on, and the interrupt for one has the next. */
#define PROTOCOL_INTERRUPT_BIT 28
#define INTERRUPT_BIT	       UINT64_C(1)

/* Two crashes are too many. A kill from outside is seldom the request's fault, but can be. */
#define CRASH_STRIKES 32
#define MAX_STRIKES   (2 * CRASH_STRIKES)

#define HEADERS_SIZE 4096

#define MAX_QUEUED	 1024
#define MAX_QUEUED_BYTES (16U << 20)

struct tray {
	uint64_t busy; /* the request that is being worked on */
	uint64_t suspect;
	uint32_t strikes;
	_Atomic uint32_t has_init;
	struct {
		struct fuse_in_header header;
		uint32_t major;
		uint32_t minor;
		char rest[208];
	} init;
	struct fuse_in_header request; /* with the rest of it behind; its length is 0 once done */
};

struct kept_name mount_part(uint32_t id, const char *part)
{
	struct kept_name name;

	snprintf(name.text, sizeof(name.text), "mount%u-%s", id, part);
	return name;
}

void intake_fail(const struct intake *intake, uint64_t unique, int errnum)
{
	const struct fuse_out_header reply = { .len = sizeof(reply),
					       .error = -errnum,
					       .unique = unique };

	(void)!write(intake->fd, &reply, sizeof(reply));
}

void intake_wake_pollers(const struct intake *intake, uint64_t kh)
{
	const struct {
		struct fuse_out_header header;
		struct fuse_notify_poll_wakeup_out poll;
	} notice = { .header = { .len = sizeof(notice), .error = FUSE_NOTIFY_POLL },
		     .poll = { .kh = kh } };

	(void)!write(intake->fd, &notice, sizeof(notice));
}

/*
 * A kill can fall between an answer and the note of it, so the kernel is asked. It accepts an empty
 * answer to a request's interrupt, which does nothing, for as long as the request itself waits.
 */
static bool kernel_waits(const struct intake *intake, const struct fuse_in_header *request)
{
	const struct fuse_out_header probe = { .len = sizeof(probe),
					       .error = 0,
					       .unique = request->unique | INTERRUPT_BIT };

	if (request->opcode == FUSE_FORGET || request->opcode == FUSE_BATCH_FORGET)
		return false;
	if (!intake->tray->has_init || intake->tray->init.minor < PROTOCOL_INTERRUPT_BIT)
		return true;
	return write(intake->fd, &probe, sizeof(probe)) > 0;
}

static void blame(struct intake *intake, bool after_crash)
{
	struct tray *const tray = intake->tray;

	if (!tray->busy)
		return;
	if (tray->suspect != tray->busy)
		tray->strikes = 0;
	tray->suspect = tray->busy;
	tray->strikes += after_crash ? CRASH_STRIKES : 1;
	if (tray->strikes >= MAX_STRIKES)
		intake_fail(intake, tray->busy, EIO);
	tray->busy = 0;
}

static bool is_pending(const struct intake *intake, const struct fuse_in_header *request)
{
	const struct tray *const tray = intake->tray;

	return (request->unique != tray->suspect || tray->strikes < MAX_STRIKES) &&
	       kernel_waits(intake, request);
}

static int by_age(const void *left, const void *right)
{
	const uint64_t a = (*(const struct fuse_in_header *const *)left)->unique;
	const uint64_t b = (*(const struct fuse_in_header *const *)right)->unique;

	return (a > b) - (a < b);
}

static bool add_pending(struct intake *intake, const struct fuse_in_header *request)
{
	const struct fuse_in_header **const list =
		realloc(intake->pending, (intake->pending_count + 1) * sizeof(void *));

	if (!list)
		return false;
	intake->pending = list;
	list[intake->pending_count++] = request;
	return true;
}

static off_t slot_offset(const struct intake *intake, unsigned slot)
{
	return (off_t)slot * (off_t)intake->size;
}

static struct queued_request *new_queued(unsigned slot, size_t length)
{
	struct queued_request *const queued = malloc(offsetof(struct queued_request, header) +
						     MAX(length, sizeof(queued->header)));

	if (queued)
		*queued = (struct queued_request){ .slot = slot };
	return queued;
}

static void clear_slot(const struct intake *intake, unsigned slot, size_t length)
{
	static const struct fuse_in_header none;

	(void)!pwrite(intake->slots, &none, sizeof(none), slot_offset(intake, slot));
	if (length > HEADERS_SIZE)
		fallocate(intake->slots, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
			  slot_offset(intake, slot), (off_t)intake->size);
}

static bool is_listed(const struct intake *intake, uint64_t unique)
{
	for (unsigned i = 0; i < intake->pending_count; i++)
		if (intake->pending[i]->unique == unique)
			return true;
	return false;
}

/* A kill can leave a request in two places. The copy in the queue may then be incomplete. */
static bool find_queued(struct intake *intake)
{
	struct fuse_in_header header;

	for (unsigned slot = 0; pread(intake->slots, &header, sizeof(header),
				      slot_offset(intake, slot)) == sizeof(header);
	     slot++) {
		struct list *later = intake->queue.next;
		struct queued_request *queued;

		if (!header.len)
			continue;
		if (header.len > intake->size || is_listed(intake, header.unique) ||
		    !is_pending(intake, &header)) {
			clear_slot(intake, slot, header.len);
			continue;
		}
		queued = new_queued(slot, header.len);
		if (!queued)
			return false;
		(void)!pread(intake->slots,
			     (char *)queued + offsetof(struct queued_request, header), header.len,
			     slot_offset(intake, slot));
		while (later != &intake->queue &&
		       ((struct queued_request *)later)->header.unique < header.unique)
			later = later->next;
		list_append(later, &queued->link);
		if (!add_pending(intake, &queued->header))
			return false;
	}
	return true;
}

static bool find_pending(struct intake *intake)
{
	struct fuse_in_header *const last = &intake->tray->request;
	struct held_read *read;

	for (unsigned i = 1; (read = shelf_at(&intake->held, i)); i++) {
		if (read->used && read->header.unique == last->unique)
			last->len = 0;
		if (read->used && !is_pending(intake, &read->header))
			intake_release(read);
		if (read->used && !add_pending(intake, &read->header))
			return false;
	}
	if (last->len && is_pending(intake, last) && !add_pending(intake, last))
		return false;
	if (!find_queued(intake))
		return false;
	if (intake->pending)
		qsort(intake->pending, intake->pending_count, sizeof(void *), by_age);
	return true;
}

bool intake_open(struct intake *intake, int fd, uint32_t id, bool after_crash)
{
	const size_t size = MAX_PIECES * (size_t)getpagesize() + HEADERS_SIZE;

	*intake = (struct intake){
		.fd = fd, .id = id, .size = size, .slots = kept_get(mount_part(id, "queue").text)
	};
	list_init(&intake->queue);
	intake->tray = lasting_memory(mount_part(id, "tray").text, sizeof(struct tray) + size);
	if (!intake->tray ||
	    !shelf_open(&intake->held, mount_part(id, "reads").text, sizeof(struct held_read)))
		return false;
	/* The kernel fails a request if a kill comes while it faults in the page to copy it to. */
	*(volatile uint32_t *)&intake->tray->strikes = intake->tray->strikes;
	blame(intake, after_crash);
	return find_pending(intake);
}

void intake_close(struct intake *intake)
{
	if (intake->tray)
		munmap(intake->tray, sizeof(struct tray) + intake->size);
	shelf_close(&intake->held);
	for (struct list *link = intake->queue.next, *next; link && link != &intake->queue;
	     link = next) {
		next = link->next;
		free(link);
	}
	if (intake->size)
		close_fd(&intake->slots);
	free(intake->pending);
}

bool intake_is_pending(const struct intake *intake, uint64_t unique)
{
	const struct fuse_in_header *const key = &(struct fuse_in_header){ .unique = unique };

	return intake->pending &&
	       bsearch(&key, intake->pending, intake->pending_count, sizeof(void *), by_age);
}

const struct fuse_in_header *intake_init(const struct intake *intake)
{
	return intake->tray->has_init ? &intake->tray->init.header : NULL;
}

const struct fuse_in_header *intake_next(struct intake *intake)
{
	char *const request = (char *)intake->tray + offsetof(struct tray, request);

	/* read() and write() are slower, for being cancellation points. */
	return syscall(SYS_read, intake->fd, request, intake->size) > 0 ? (void *)request : NULL;
}

struct intake_frame intake_begin(struct intake *intake, const struct fuse_in_header *request)
{
	struct tray *const tray = intake->tray;
	const struct intake_frame outer = { .current = intake->current,
					    .replayed = intake->replayed,
					    .busy = tray->busy };
	const bool was_held = request->opcode == FUSE_READ && request != &tray->request &&
			      !intake_queued(intake, request);

	intake->current = request;
	intake->replayed = was_held ? LIST_MEMBER(request, struct held_read, header) : NULL;
	if (request->opcode == FUSE_INIT && !tray->has_init) {
		memcpy(&tray->init, request, MIN(request->len, sizeof(tray->init)));
		lasting_commit(&tray->has_init, true);
	}
	tray->busy = request->unique;
	atomic_signal_fence(memory_order_seq_cst);
	return outer;
}

void intake_answer(struct intake *intake, const void *data, size_t size)
{
	intake->answer.header =
		(struct fuse_out_header){ .len = (uint32_t)(sizeof(intake->answer.header) + size),
					  .error = 0,
					  .unique = intake->current->unique };
	memcpy(intake->answer.data, data, size);
}

void intake_end(struct intake *intake, struct intake_frame outer)
{
	struct tray *const tray = intake->tray;

	if (intake->answer.header.len)
		syscall(SYS_write, intake->fd, &intake->answer, (size_t)intake->answer.header.len);
	intake->answer.header.len = 0;
	if (intake->replayed)
		intake_release(intake->replayed);
	if (intake->current == &tray->request)
		tray->request.len = 0;
	tray->busy = outer.busy;
	intake->replayed = outer.replayed;
	intake->current = outer.current;
}

bool intake_is_new(const struct intake *intake, const struct fuse_in_header *request)
{
	return request == &intake->tray->request;
}

struct queued_request *intake_queued(const struct intake *intake,
				     const struct fuse_in_header *request)
{
	for (struct list *link = intake->queue.next; link != &intake->queue; link = link->next)
		if (&((struct queued_request *)link)->header == request)
			return (struct queued_request *)link;
	return NULL;
}

/* Returns a free slot, or -EBUSY. A release cannot be refused, but the kernel sends few at once. */
static int find_slot(const struct intake *intake, const struct fuse_in_header *request)
{
	bool used[MAX_QUEUED] = { false };
	size_t bytes = request->len;
	unsigned beyond = MAX_QUEUED;
	unsigned slot = 0;

	for (struct list *link = intake->queue.next; link != &intake->queue; link = link->next) {
		const struct queued_request *const queued = (struct queued_request *)link;

		bytes += queued->header.len;
		if (queued->slot < MAX_QUEUED)
			used[queued->slot] = true;
		beyond = MAX(beyond, queued->slot + 1);
	}
	while (slot < MAX_QUEUED && used[slot])
		slot++;
	if (request->opcode == FUSE_RELEASE)
		return (int)(slot < MAX_QUEUED ? slot : beyond);
	return slot < MAX_QUEUED && bytes <= MAX_QUEUED_BYTES ? (int)slot : -EBUSY;
}

void intake_enqueue(struct intake *intake)
{
	const struct fuse_in_header *const request =
		(void *)((char *)intake->tray + offsetof(struct tray, request));
	const int slot = find_slot(intake, request);
	struct queued_request *const queued =
		slot < 0 ? NULL : new_queued((unsigned)slot, request->len);

	if (intake->slots < 0)
		intake->slots = lasting_open(mount_part(intake->id, "queue").text, 0);
	if (queued && pwrite(intake->slots, request, request->len,
			     slot_offset(intake, queued->slot)) == (ssize_t)request->len) {
		memcpy((char *)queued + offsetof(struct queued_request, header), request,
		       request->len);
		list_append(&intake->queue, &queued->link);
	} else {
		intake_fail(intake, request->unique, slot < 0 ? EBUSY : ENOMEM);
		free(queued);
	}
	intake->tray->request.len = 0;
}

void intake_dequeue(struct intake *intake, struct queued_request *request)
{
	clear_slot(intake, request->slot, request->header.len);
	list_remove(&request->link);
	free(request);
}

struct held_read *intake_hold(struct intake *intake)
{
	struct held_read *read = intake->replayed;

	intake->replayed = NULL;
	if (read)
		return read;
	read = shelf_at(&intake->held, shelf_vacancy(&intake->held));
	if (!read)
		return NULL;
	read->header = *intake->current;
	memcpy(&read->read, intake->current + 1, sizeof(read->read));
	lasting_commit(&read->used, true);
	return read;
}

void intake_release(struct held_read *read)
{
	lasting_commit(&read->used, false);
}

static void answer(fuse_req_t req, const void *data, size_t size)
{
	intake_answer(&fs_of(req)->intake, data, size);
	fuse_reply_none(req);
}

void answer_data(fuse_req_t req, const char *data, size_t size)
{
	if (size <= SHORT_ANSWER)
		answer(req, data, size);
	else
		fuse_reply_buf(req, data, size);
}

void answer_attr(fuse_req_t req, const struct stat *st, unsigned seconds_valid)
{
	const struct fuse_attr_out out = {
		.attr_valid = seconds_valid,
		.attr = { .ino = st->st_ino,
			  .size = (uint64_t)st->st_size,
			  .atime = (uint64_t)st->st_atim.tv_sec,
			  .mtime = (uint64_t)st->st_mtim.tv_sec,
			  .ctime = (uint64_t)st->st_ctim.tv_sec,
			  .atimensec = (uint32_t)st->st_atim.tv_nsec,
			  .mtimensec = (uint32_t)st->st_mtim.tv_nsec,
			  .ctimensec = (uint32_t)st->st_ctim.tv_nsec,
			  .mode = st->st_mode,
			  .nlink = (uint32_t)st->st_nlink,
			  .uid = st->st_uid,
			  .gid = st->st_gid },
	};

	answer(req, &out, sizeof(out));
}
