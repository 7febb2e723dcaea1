// SPDX-License-Identifier: MIT
#include "boardfs/fs/intake.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "boardfs/base/lasting.h"
#include "boardfs/base/list.h"
#include "boardfs/files/assembly.h"

/* Requests have even numbers from this version on, and the interrupt for one has the next. */
#define PROTOCOL_INTERRUPT_BIT 28
#define INTERRUPT_BIT	       UINT64_C(1)

/* Two crashes are too many. A kill from outside is seldom the request's fault, but can be. */
#define CRASH_STRIKES 32
#define MAX_STRIKES   (2 * CRASH_STRIKES)

#define HEADERS_SIZE 4096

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
	const struct fuse_out_header reply = { sizeof(reply), -errnum, unique };

	(void)!write(intake->fd, &reply, sizeof(reply));
}

void intake_wake_pollers(const struct intake *intake, uint64_t kh)
{
	const struct {
		struct fuse_out_header header;
		struct fuse_notify_poll_wakeup_out poll;
	} notice = { { sizeof(notice), FUSE_NOTIFY_POLL }, { kh } };

	(void)!write(intake->fd, &notice, sizeof(notice));
}

/*
 * A kill can fall between an answer and the note of it, so the kernel is asked. It accepts an empty
 * answer to a request's interrupt, which does nothing, for as long as the request itself waits.
 */
static bool kernel_waits(const struct intake *intake, const struct fuse_in_header *request)
{
	const struct fuse_out_header probe = { sizeof(probe), 0, request->unique | INTERRUPT_BIT };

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
	if (intake->pending)
		qsort(intake->pending, intake->pending_count, sizeof(void *), by_age);
	return true;
}

bool intake_open(struct intake *intake, int fd, uint32_t id, bool after_crash)
{
	const size_t size = MAX_PIECES * (size_t)getpagesize() + HEADERS_SIZE;

	*intake = (struct intake){ .fd = fd, .id = id, .size = size };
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

void intake_begin(struct intake *intake, const struct fuse_in_header *request)
{
	struct tray *const tray = intake->tray;

	intake->current = request;
	if (request->opcode == FUSE_READ && request != &tray->request)
		intake->replayed = LIST_MEMBER(request, struct held_read, header);
	if (request->opcode == FUSE_INIT && !tray->has_init) {
		memcpy(&tray->init, request, MIN(request->len, sizeof(tray->init)));
		lasting_commit(&tray->has_init, true);
	}
	tray->busy = request->unique;
	atomic_signal_fence(memory_order_seq_cst);
}

void intake_answer(struct intake *intake, const void *data, size_t size)
{
	intake->answer.header =
		(struct fuse_out_header){ (uint32_t)(sizeof(intake->answer.header) + size), 0,
					  intake->current->unique };
	memcpy(intake->answer.data, data, size);
}

void intake_end(struct intake *intake)
{
	struct tray *const tray = intake->tray;

	if (intake->answer.header.len)
		syscall(SYS_write, intake->fd, &intake->answer, (size_t)intake->answer.header.len);
	intake->answer.header.len = 0;
	if (intake->replayed)
		intake_release(intake->replayed);
	if (intake->current == &tray->request)
		tray->request.len = 0;
	tray->busy = 0;
	intake->replayed = NULL;
	intake->current = NULL;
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
