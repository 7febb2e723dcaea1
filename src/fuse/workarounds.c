// SPDX-License-Identifier: MIT
/* Workarounds for particular tools. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

#define START_TIME_FIELD     22
#define CAUGHT_SIGNALS_FIELD 34
#define PIPE_PAGES	     16

/* In the ticks of /proc/PID/stat. */
static uint64_t uptime(void)
{
	return (uint64_t)(monotonic_now() / (SEC / sysconf(_SC_CLK_TCK)));
}

static uint64_t stat_field(pid_t pid, unsigned number, uint64_t if_unknown)
{
	char text[1024];
	const char *field = read_proc(pid, "stat", text, sizeof(text)) ? strrchr(text, ')') : NULL;

	for (unsigned i = 2; field && i < number; i++)
		field = strchr(field + 1, ' ');
	return field ? strtoull(field, NULL, 10) : if_unknown;
}

static struct listing *find_listing(struct listings *listings, struct caller caller,
				    unsigned folder)
{
	for (unsigned i = 0; i < MAX_LISTINGS; i++) {
		struct listing *const listing = &listings->recent[i];

		if (listing->time && listing->pid == caller.pid && listing->folder == folder)
			return listing;
	}
	return NULL;
}

void caller_listed(struct listings *listings, struct caller caller, unsigned folder)
{
	struct listing *listing = find_listing(listings, caller, folder);

	if (!listing)
		listing = &listings->recent[listings->count++ % MAX_LISTINGS];
	*listing = (struct listing){ .pid = caller.pid, .folder = folder, .time = uptime() };
}

bool caller_walks(struct listings *listings, struct caller caller, unsigned folder, int flags)
{
	const struct listing *listing;

	if (!(flags & O_NOFOLLOW) || (flags & O_ACCMODE) != O_RDONLY)
		return false;
	listing = find_listing(listings, caller, folder);
	/* Process numbers can be reused within minutes, so the start time is compared too. */
	return listing && stat_field(caller.pid, START_TIME_FIELD, 0) <= listing->time;
}

/*
 * rsync and tar need the exact length, so their fstat() takes the reading. That would give a stale
 * one to a program that opens a file and reads it later, so the name decides. Looking it up takes
 * time, and is skipped for a plain open of a short file.
 */
bool caller_copies(struct caller caller, const struct node *node, int flags)
{
	char name[32];

	return (flags & O_ACCMODE) == O_RDONLY &&
	       ((flags & O_NOFOLLOW) || (node->file->flags & FILE_LONG)) &&
	       read_proc(caller.pid, "comm", name, sizeof(name)) &&
	       (!strcmp(name, "rsync\n") || !strcmp(name, "tar\n"));
}

/* lseek(SEEK_END) names its file. fstat() does not, so the caller's process number must do. */
struct open_file *file_of_getattr(const struct fs *fs, const struct fuse_in_header *request)
{
	const struct fuse_getattr_in *const getattr = (const void *)(request + 1);

	if (getattr->getattr_flags & FUSE_GETATTR_FH)
		return file_lookup(fs, getattr->fh);
	/* The newest come first, since the close of an older one may still be on its way. */
	for (struct list *link = fs->files.previous; link != &fs->files; link = link->previous) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, link);

		if (file->handle->copying && file->handle->node->inode == request->nodeid &&
		    file->usage->opener == (pid_t)request->pid)
			return file;
	}
	return NULL;
}

/* Linux 6.6. */
#define OPCODE_STATX 52

/* libfuse 3.18.2 never answers this if it was built without statx. */
bool request_is_unsupported(const struct fuse_in_header *request)
{
	return request->opcode == OPCODE_STATX;
}

/*
 * Whether the reader opened the file itself and is no shell, so that no cat will inherit it. A
 * shell is known by its handler for SIGCHLD, since its name may be that of a script.
 */
static bool caller_keeps_file(pid_t pid, pid_t opener)
{
	const bool opened = pid == opener || !syscall(SYS_tgkill, opener, pid, 0) || errno == EPERM;

	return opened && !(stat_field(pid, CAUGHT_SIGNALS_FIELD, UINT64_MAX) & BIT(SIGCHLD - 1));
}

/*
 * Linux 6.1 passes a sendfile into a pipe on as an ordinary read, and keeps the pipe locked while
 * that waits, so the consumer cannot take the events that are already in it. One error makes
 * BusyBox use read() for good. Every cat survives EINTR, but Node, which asks for as much, does
 * not.
 *
 * Such a read asks for the pipe's free pages. Where the caller's name is hidden, the sign is that
 * they shrink by something other than what it was given.
 */
static bool caller_may_hold_pipe(struct last_read *last, pid_t pid, uint64_t offset, size_t size)
{
	const size_t page = (size_t)getpagesize();
	const struct last_read before = *last;
	char name[32];

	if (size % page || size > PIPE_PAGES * page || (pid == last->pid && last->settled))
		return false;
	*last = (struct last_read){ .pid = pid, .offset = offset, .size = (uint32_t)size };
	if (pid == before.pid && before.size) {
		last->settled = size < before.size && before.size - size != offset - before.offset;
		return last->settled;
	}
	/* Line readers, and the cats that would not try again, ask for less. */
	if (size <= 2 * page) {
		last->settled = true;
		return false;
	}
	last->settled = read_proc(pid, "comm", name, sizeof(name));
	return last->settled && (!strcmp(name, "cat\n") || !strcmp(name, "busybox\n"));
}

int refuse_sendfile(struct open_file *file, const struct fuse_file_info *fi, pid_t pid,
		    uint64_t offset, size_t size)
{
	const struct handle *const handle = file->handle;
	const bool waits = handle->node->file->stream && !handle->following && !handle->withheld &&
			   !handle->cut_off && !(fi->flags & O_NONBLOCK);

	/*
	 * sendfile and splice go through the page cache, whose reads have no owner. A cached page
	 * would be a stale reading. If they are refused, BusyBox and uutils cat fall back to
	 * read().
	 */
	if (!fi->lock_owner) {
		file->usage->last_read = (struct last_read){ .pid = pid, .settled = true };
		return EINVAL;
	}
	return waits && caller_may_hold_pipe(&file->usage->last_read, pid, offset, size) ? EINTR
											 : 0;
}

/*
 * From the length that the kernel knows onwards, sendfile and splice report the end of a file
 * without asking. So before a read takes a reader that far, the kernel is told of a greater length,
 * by storing the last byte in its cache. That can wait for a page whose read has not been refused
 * yet, so the notifier thread does it, and then sends the answer.
 */

/* Whole pages, since wc -c trusts any other length. */
#define LENGTH_STEP 65536
/*
 * The delay doubles the time to wake a reader, so one that stays is checked, once, for being a
 * shell.
 */
#define DELAYS_BEFORE_CHECK 16

struct delayed_reply {
	struct notify_job job;
	fuse_req_t req;
	struct held_read *held;
	uint64_t length;
	size_t size;
	char data[];
};

static void send_reply(struct notify_job *job)
{
	struct delayed_reply *const reply = (struct delayed_reply *)job;
	struct fuse_bufvec byte = FUSE_BUFVEC_INIT(1);
	uint64_t last = reply->length - 1;

	/* At the start of a page, the byte would make that page valid. */
	if (last % (unsigned)getpagesize() == 0)
		last++;
	byte.buf[0].mem = "\n";
	fuse_lowlevel_notify_store(fs_of(reply->req)->session, reply->held->header.nodeid,
				   (off_t)last, &byte, 0);
	fuse_reply_buf(reply->req, reply->data, reply->size);
	requests_release_read(reply->held);
	free(reply);
}

uint64_t fs_file_length(const struct fs *fs, const struct node *node)
{
	uint64_t length = node_size(fs->tree, node);

	for (struct list *link = fs->files.next; link != &fs->files; link = link->next) {
		const struct open_file *const file = LIST_MEMBER(link, struct open_file, link);

		if (file->handle->node == node)
			length = MAX(length, file->length);
	}
	return length;
}

/* The length that the kernel must first hear of, or 0. */
static uint64_t length_needed(const struct open_file *file, uint64_t end, size_t asked)
{
	const struct handle *const handle = file->handle;

	if (end < file->length || handle->following || end > INT64_MAX - LENGTH_STEP)
		return 0;
	if (!(handle->node->file->flags & FILE_EVENTS))
		return (end / LENGTH_STEP + 1) * LENGTH_STEP;
	/* Shells and head leave a descriptor to the next command. cat keeps it, so it needs no
	 * delay. */
	if (asked > LINE_READER_SIZE || file->usage->kept)
		return 0;
	/* tail believes the log's length. Only an overflow record can take a reader beyond it. */
	return MAX(node_size(handle->tree, handle->node), end + 1);
}

void fs_reply_read(fuse_req_t req, struct held_read *held, struct open_file *file, const char *data,
		   size_t size)
{
	struct fs *const fs = fs_of(req);
	const struct fuse_in_header *const header = held ? &held->header : fs->requests.current;
	const struct fuse_read_in *const read = (const void *)(header + 1);
	const uint64_t length = size && fs->notifier.running
					? length_needed(file, read->offset + size, read->size)
					: 0;
	struct delayed_reply *const reply = length ? malloc(sizeof(*reply) + size) : NULL;

	if (reply && !held)
		held = requests_hold_read(&fs->requests);
	if (reply && held)
		file->length = length;
	file_save(fs, file, header->unique);
	if (!held) {
		free(reply);
		answer_data(req, data, size);
		return;
	}
	if (!reply) {
		fuse_reply_buf(req, data, size);
		requests_release_read(held);
		return;
	}
	if (++file->delayed_replies == DELAYS_BEFORE_CHECK)
		file->usage->kept = caller_keeps_file(fuse_req_ctx(req)->pid, file->usage->opener);
	*reply = (struct delayed_reply){ .job = { .run = send_reply },
					 .req = req,
					 .held = held,
					 .length = length,
					 .size = size };
	memcpy(reply->data, data, size);
	/* It is too late to interrupt it. */
	fuse_req_interrupt_func(req, NULL, NULL);
	notifier_add(&fs->notifier, &reply->job);
}
