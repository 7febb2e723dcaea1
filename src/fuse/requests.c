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
#define CRASH_WEIGHT 32
#define MAX_FAILURES (2 * CRASH_WEIGHT)

#define HEADERS_SIZE 4096

#define MAX_QUEUED	 1024
#define MAX_QUEUED_BYTES (16U << 20)

struct request_buffer {
	uint64_t busy; /* the request that is being worked on */
	uint64_t suspect;
	uint32_t failures;
	_Atomic uint32_t has_init;
	struct {
		struct fuse_in_header header;
		uint32_t major;
		uint32_t minor;
		char rest[208];
	} init;
	struct fuse_in_header request; /* with the rest of it behind; its length is 0 once done */
};

struct fd_name mount_part(uint32_t id, const char *part)
{
	struct fd_name name;

	snprintf(name.text, sizeof(name.text), "mount%u-%s", id, part);
	return name;
}

void requests_fail(const struct request_journal *requests, uint64_t unique, int errnum)
{
	const struct fuse_out_header reply = { .len = sizeof(reply),
					       .error = -errnum,
					       .unique = unique };

	(void)!write(requests->fd, &reply, sizeof(reply));
}

void requests_wake_pollers(const struct request_journal *requests, uint64_t kh)
{
	const struct {
		struct fuse_out_header header;
		struct fuse_notify_poll_wakeup_out poll;
	} notice = { .header = { .len = sizeof(notice), .error = FUSE_NOTIFY_POLL },
		     .poll = { .kh = kh } };

	(void)!write(requests->fd, &notice, sizeof(notice));
}

/*
 * A worker can die between answering a request and noting that, so the kernel is asked. It accepts
 * an empty answer to a request's interrupt, which does nothing, for as long as the request waits.
 */
static bool kernel_waits(const struct request_journal *requests,
			 const struct fuse_in_header *request)
{
	const struct fuse_out_header probe = { .len = sizeof(probe),
					       .error = 0,
					       .unique = request->unique | INTERRUPT_BIT };

	if (request->opcode == FUSE_FORGET || request->opcode == FUSE_BATCH_FORGET)
		return false;
	if (!requests->buffer->has_init || requests->buffer->init.minor < PROTOCOL_INTERRUPT_BIT)
		return true;
	return write(requests->fd, &probe, sizeof(probe)) > 0;
}

static void blame(struct request_journal *requests, bool after_crash)
{
	struct request_buffer *const buffer = requests->buffer;

	if (!buffer->busy)
		return;
	if (buffer->suspect != buffer->busy)
		buffer->failures = 0;
	buffer->suspect = buffer->busy;
	buffer->failures += after_crash ? CRASH_WEIGHT : 1;
	if (buffer->failures >= MAX_FAILURES)
		requests_fail(requests, buffer->busy, EIO);
	buffer->busy = 0;
}

static bool is_pending(const struct request_journal *requests, const struct fuse_in_header *request)
{
	const struct request_buffer *const buffer = requests->buffer;

	return (request->unique != buffer->suspect || buffer->failures < MAX_FAILURES) &&
	       kernel_waits(requests, request);
}

static int by_age(const void *left, const void *right)
{
	const uint64_t a = (*(const struct fuse_in_header *const *)left)->unique;
	const uint64_t b = (*(const struct fuse_in_header *const *)right)->unique;

	return (a > b) - (a < b);
}

static bool add_pending(struct request_journal *requests, const struct fuse_in_header *request)
{
	const struct fuse_in_header **const list =
		realloc(requests->pending, (requests->pending_count + 1) * sizeof(void *));

	if (!list)
		return false;
	requests->pending = list;
	list[requests->pending_count++] = request;
	return true;
}

static off_t slot_offset(const struct request_journal *requests, unsigned slot)
{
	return (off_t)slot * (off_t)requests->size;
}

static struct queued_request *new_queued(unsigned slot, size_t length)
{
	struct queued_request *const queued = malloc(offsetof(struct queued_request, header) +
						     MAX(length, sizeof(queued->header)));

	if (queued)
		*queued = (struct queued_request){ .slot = slot, .time = monotonic_now() };
	return queued;
}

static void clear_slot(const struct request_journal *requests, unsigned slot, size_t length)
{
	static const struct fuse_in_header none;

	(void)!pwrite(requests->slots, &none, sizeof(none), slot_offset(requests, slot));
	if (length > HEADERS_SIZE)
		fallocate(requests->slots, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
			  slot_offset(requests, slot), (off_t)requests->size);
}

static bool is_listed(const struct request_journal *requests, uint64_t unique)
{
	for (unsigned i = 0; i < requests->pending_count; i++)
		if (requests->pending[i]->unique == unique)
			return true;
	return false;
}

/* A kill can leave a request in two places. The copy in the queue may then be incomplete. */
static bool find_queued(struct request_journal *requests)
{
	struct fuse_in_header header;

	for (unsigned slot = 0; pread(requests->slots, &header, sizeof(header),
				      slot_offset(requests, slot)) == sizeof(header);
	     slot++) {
		struct list *later = requests->queue.next;
		struct queued_request *queued;

		if (!header.len)
			continue;
		if (header.len > requests->size || is_listed(requests, header.unique) ||
		    !is_pending(requests, &header)) {
			clear_slot(requests, slot, header.len);
			continue;
		}
		queued = new_queued(slot, header.len);
		if (!queued)
			return false;
		(void)!pread(requests->slots,
			     (char *)queued + offsetof(struct queued_request, header), header.len,
			     slot_offset(requests, slot));
		while (later != &requests->queue &&
		       ((struct queued_request *)later)->header.unique < header.unique)
			later = later->next;
		list_append(later, &queued->link);
		if (!add_pending(requests, &queued->header))
			return false;
	}
	return true;
}

static bool find_pending(struct request_journal *requests)
{
	struct fuse_in_header *const last = &requests->buffer->request;
	struct held_read *read;

	for (unsigned i = 1; (read = shm_table_at(&requests->held, i)); i++) {
		if (read->used && read->header.unique == last->unique)
			last->len = 0;
		if (read->used && !is_pending(requests, &read->header))
			requests_release_read(read);
		if (read->used && !add_pending(requests, &read->header))
			return false;
	}
	if (last->len && is_pending(requests, last) && !add_pending(requests, last))
		return false;
	if (!find_queued(requests))
		return false;
	if (requests->pending)
		qsort(requests->pending, requests->pending_count, sizeof(void *), by_age);
	return true;
}

bool requests_open(struct request_journal *requests, int fd, uint32_t id, bool after_crash)
{
	const size_t size = MAX_PIECES * (size_t)getpagesize() + HEADERS_SIZE;

	*requests = (struct request_journal){
		.fd = fd, .id = id, .size = size, .slots = fdstore_get(mount_part(id, "queue").text)
	};
	list_init(&requests->queue);
	requests->buffer =
		shm_map_named(mount_part(id, "tray").text, sizeof(struct request_buffer) + size);
	if (!requests->buffer || !shm_table_open(&requests->held, mount_part(id, "reads").text,
						 sizeof(struct held_read)))
		return false;
	/*
	 * Touch the page, since the kernel fails a request if the worker is killed during that page
	 * fault.
	 */
	*(volatile uint32_t *)&requests->buffer->failures = requests->buffer->failures;
	blame(requests, after_crash);
	return find_pending(requests);
}

void requests_close(struct request_journal *requests)
{
	if (requests->buffer)
		munmap(requests->buffer, sizeof(struct request_buffer) + requests->size);
	shm_table_close(&requests->held);
	for (struct list *link = requests->queue.next, *next; link && link != &requests->queue;
	     link = next) {
		next = link->next;
		free(link);
	}
	if (requests->size)
		close_fd(&requests->slots);
	free(requests->pending);
}

bool requests_is_pending(const struct request_journal *requests, uint64_t unique)
{
	const struct fuse_in_header *const key = &(struct fuse_in_header){ .unique = unique };

	return requests->pending &&
	       bsearch(&key, requests->pending, requests->pending_count, sizeof(void *), by_age);
}

bool requests_is_unanswered(const struct request_journal *requests, uint64_t unique)
{
	const struct held_read *read;

	for (struct list *link = requests->queue.next; link != &requests->queue; link = link->next)
		if (((struct queued_request *)link)->header.unique == unique)
			return true;
	for (unsigned i = 1; (read = shm_table_at(&requests->held, i)); i++)
		if (read->used && read->header.unique == unique)
			return true;
	return false;
}

const struct fuse_in_header *requests_init(const struct request_journal *requests)
{
	return requests->buffer->has_init ? &requests->buffer->init.header : NULL;
}

const struct fuse_in_header *requests_next(struct request_journal *requests)
{
	char *const request = (char *)requests->buffer + offsetof(struct request_buffer, request);

	/* Not read() and write(), which are slower because they are cancellation points. */
	return syscall(SYS_read, requests->fd, request, requests->size) > 0 ? (void *)request
									    : NULL;
}

struct request_frame requests_begin(struct request_journal *requests,
				    const struct fuse_in_header *request)
{
	struct request_buffer *const buffer = requests->buffer;
	const struct request_frame outer = { .current = requests->current,
					     .replayed = requests->replayed,
					     .busy = buffer->busy };
	const bool was_held = request->opcode == FUSE_READ && request != &buffer->request &&
			      !requests_find_queued(requests, request);

	requests->current = request;
	requests->replayed = was_held ? LIST_MEMBER(request, struct held_read, header) : NULL;
	if (request->opcode == FUSE_INIT && !buffer->has_init) {
		memcpy(&buffer->init, request, MIN(request->len, sizeof(buffer->init)));
		shm_commit(&buffer->has_init, true);
	}
	buffer->busy = request->unique;
	atomic_signal_fence(memory_order_seq_cst);
	return outer;
}

void requests_answer(struct request_journal *requests, const void *data, size_t size)
{
	requests->answer.header =
		(struct fuse_out_header){ .len = (uint32_t)(sizeof(requests->answer.header) + size),
					  .error = 0,
					  .unique = requests->current->unique };
	memcpy(requests->answer.data, data, size);
}

void requests_end(struct request_journal *requests, struct request_frame outer)
{
	struct request_buffer *const buffer = requests->buffer;

	if (requests->answer.header.len)
		syscall(SYS_write, requests->fd, &requests->answer,
			(size_t)requests->answer.header.len);
	requests->answer.header.len = 0;
	if (requests->replayed)
		requests_release_read(requests->replayed);
	if (requests->current == &buffer->request)
		buffer->request.len = 0;
	buffer->busy = outer.busy;
	requests->replayed = outer.replayed;
	requests->current = outer.current;
}

bool requests_is_new(const struct request_journal *requests, const struct fuse_in_header *request)
{
	return request == &requests->buffer->request;
}

struct queued_request *requests_find_queued(const struct request_journal *requests,
					    const struct fuse_in_header *request)
{
	for (struct list *link = requests->queue.next; link != &requests->queue; link = link->next)
		if (&((struct queued_request *)link)->header == request)
			return (struct queued_request *)link;
	return NULL;
}

/* Returns a free slot, or -EBUSY. A release cannot be refused, but the kernel sends few at once. */
static int find_slot(const struct request_journal *requests, const struct fuse_in_header *request)
{
	bool used[MAX_QUEUED] = { false };
	size_t bytes = request->len;
	unsigned beyond = MAX_QUEUED;
	unsigned slot = 0;

	for (struct list *link = requests->queue.next; link != &requests->queue;
	     link = link->next) {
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

void requests_enqueue(struct request_journal *requests)
{
	const struct fuse_in_header *const request =
		(void *)((char *)requests->buffer + offsetof(struct request_buffer, request));
	const int slot = find_slot(requests, request);
	struct queued_request *const queued =
		slot < 0 ? NULL : new_queued((unsigned)slot, request->len);

	if (requests->slots < 0)
		requests->slots = shm_get(mount_part(requests->id, "queue").text, 0);
	if (queued && pwrite(requests->slots, request, request->len,
			     slot_offset(requests, queued->slot)) == (ssize_t)request->len) {
		memcpy((char *)queued + offsetof(struct queued_request, header), request,
		       request->len);
		list_append(&requests->queue, &queued->link);
	} else {
		requests_fail(requests, request->unique, slot < 0 ? EBUSY : ENOMEM);
		free(queued);
	}
	requests->buffer->request.len = 0;
}

void requests_dequeue(struct request_journal *requests, struct queued_request *request)
{
	clear_slot(requests, request->slot, request->header.len);
	list_remove(&request->link);
	free(request);
}

struct held_read *requests_hold_read(struct request_journal *requests)
{
	struct held_read *read = requests->replayed;

	requests->replayed = NULL;
	if (read)
		return read;
	read = shm_table_at(&requests->held, shm_table_alloc(&requests->held));
	if (!read)
		return NULL;
	read->header = *requests->current;
	memcpy(&read->read, requests->current + 1, sizeof(read->read));
	shm_commit(&read->used, true);
	return read;
}

void requests_release_read(struct held_read *read)
{
	shm_commit(&read->used, false);
}

static void answer(fuse_req_t req, const void *data, size_t size)
{
	requests_answer(&fs_of(req)->requests, data, size);
	fuse_reply_none(req);
}

void answer_data(fuse_req_t req, const void *data, size_t size)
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
			  .blocks = (uint64_t)st->st_blocks,
			  .blksize = (uint32_t)st->st_blksize,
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
