// SPDX-License-Identifier: MIT
/* The operations on open files: reads, blocked reads and polls. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/types.h>

#include "internal.h"

/* A blocked read is a request that has not been answered yet, not a thread. */
struct parked_read {
	struct list link;
	fuse_req_t req;
	struct held_read *held;
	struct open_file *file;
};

/* How many readers are answered at a time. Many of them must not keep the loop from the board. */
#define WAKE_BATCH 16

static void refuse_read(fuse_req_t req, struct held_read *held, int errnum)
{
	reply_refusal(req, errnum);
	if (held)
		requests_release_read(held);
}

/*
 * The next worker must know if a measurement was under way. It ends only when the answer is sent.
 */
static void save_measurement(struct fs *fs, const struct held_read *held, struct open_file *file,
			     bool under_way)
{
	const struct fuse_in_header *const header = held ? &held->header : fs->requests.current;

	file_save(fs, file, under_way ? 0 : header->unique);
}

/* Returns false if the read must wait. */
static bool answer_read(fuse_req_t req, struct held_read *held, struct open_file *file,
			uint64_t offset, size_t size)
{
	struct caller caller = caller_of(req);
	const char *data = NULL;
	int length;

	caller.request = held ? 0 : request_id(fs_of(req));
	length = handle_read(file->handle, offset, size, caller, &data);
	if (length < 0 && (file->handle->node->file->flags & FILE_MEASURES))
		save_measurement(fs_of(req), held, file, length == -EAGAIN);
	if (length >= 0)
		fs_reply_read(req, held, file, data, (size_t)length);
	else if (length != -EAGAIN)
		refuse_read(req, held, -length);
	return length != -EAGAIN;
}

static void unpark(struct parked_read *parked)
{
	list_remove(&parked->link);
	parked->file->handle->user->waiting--;
	free(parked);
}

static void fail_parked(struct parked_read *parked, int errnum)
{
	fuse_reply_err(parked->req, errnum);
	requests_release_read(parked->held);
	unpark(parked);
}

static void interrupted(fuse_req_t req, void *context)
{
	(void)req;
	fail_parked(context, EINTR);
}

static void park(fuse_req_t req, struct open_file *file)
{
	const struct handle *const handle = file->handle;
	struct fs *const fs = fs_of(req);
	struct parked_read *parked;
	struct held_read *held;

	/* Asked first, or the callback would run inside the call that sets it. */
	if (fuse_req_interrupted(req)) {
		fuse_reply_err(req, EINTR);
		return;
	}
	/* One that was waiting already goes on, though a reload has lowered the limit. */
	if (!fs->requests.replayed && handle->user->waiting >= fs->tree->limits.readers) {
		error_set(&fs->tree->board->error, EMFILE,
			  "one user may have %u reads waiting here; raise max_readers",
			  fs->tree->limits.readers);
		reply_refusal(req, user_refused(fs->tree, handle->node, caller_of(req), EMFILE));
		return;
	}
	parked = malloc(sizeof(*parked));
	held = parked ? requests_hold_read(&fs->requests) : NULL;
	if (!held) {
		free(parked);
		fuse_reply_err(req, ENOMEM);
		return;
	}
	*parked = (struct parked_read){ .req = req, .held = held, .file = file };
	list_append(&fs->parked, &parked->link);
	handle->user->waiting++;
	fuse_req_interrupt_func(req, interrupted, parked);
}

static void op_read(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *fi)
{
	struct open_file *const file = file_of(req, fi);
	const int errnum =
		refuse_sendfile(file, fi, fuse_req_ctx(req)->pid, (uint64_t)offset, size);

	(void)ino;
	file->woken = false;
	if (errnum) {
		fuse_reply_err(req, errnum);
	} else if (!answer_read(req, NULL, file, (uint64_t)offset, size)) {
		if (fi->flags & O_NONBLOCK)
			fuse_reply_err(req, EAGAIN);
		else
			park(req, file);
	}
}

void fs_review_exports(struct fs *fs)
{
	for (struct list *link = fs->files.next; link != &fs->files; link = link->next) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, link);

		if (file->handle->revoked || node_is_present(fs->tree, file->handle->node))
			continue;
		file->handle->revoked = true;
		file_save(fs, file, 0);
		board_wake_readers(fs->tree->board);
	}
	for (const struct node *node = fs->tree->nodes; node < fs->tree->nodes + fs->tree->count;
	     node++)
		if (node->inode && node->file && (node->file->flags & FILE_EXPORTED))
			inode_save_access(fs, node);
}

static unsigned pin_events(const struct handle *handle, unsigned awaited)
{
	return (awaited & AWAITS_CHANGE ? waiting_events(handle) : 0) |
	       (awaited & AWAITS_IDLE ? waiting_idle_events(handle) : 0);
}

/* select() adds POLLWRBAND to POLLOUT, and means nothing by it. */
static bool asks_for_idle(unsigned events)
{
	return (events & (POLLWRBAND | POLLOUT)) == POLLWRBAND;
}

static void op_poll(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi,
		    struct fuse_pollhandle *poll)
{
	struct open_file *const file = file_of(req, fi);
	const unsigned writable = node_of(req, ino)->file->store ? POLLOUT | POLLWRNORM : 0;
	const bool pin = file->handle->node->file->flags & FILE_PIN;
	/* A shell polls before it reads, and must not be told of an error for that. */
	const unsigned awaited = (pin && (fi->poll_events & POLLPRI) ? AWAITS_CHANGE : 0) |
				 (pin && asks_for_idle(fi->poll_events) ? AWAITS_IDLE : 0);

	file->woken = false;
	if (awaited & AWAITS_CHANGE) {
		waiting_begin(file->handle);
		file_save(fs_of(req), file, 0);
	}
	file->usage->awaited |= (uint8_t)awaited;
	/* libfuse hides the kernel's handle in its own, which a later worker could not use. */
	if (poll) {
		const struct fuse_poll_in *const raw =
			(const void *)(fs_of(req)->requests.current + 1);

		file_poll(fs_of(req), file, raw->kh);
		fuse_pollhandle_destroy(poll);
	}
	fuse_reply_poll(req, writable | pin_events(file->handle, awaited) |
				     (handle_ready(file->handle) ? POLLIN | POLLRDNORM : 0));
}

bool fs_wake_readers(struct fs *fs)
{
	struct list *next;
	unsigned answered = 0;

	/* The poll handle is kept: an edge-triggered epoll does not ask again until it is told. */
	for (struct list *link = fs->pollers.next; link != &fs->pollers; link = link->next) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, polling);

		if (!file->woken &&
		    (file->usage->awaited && (file->handle->node->file->flags & FILE_PIN)
			     ? pin_events(file->handle, file->usage->awaited)
			     : handle_ready(file->handle))) {
			file->woken = true;
			requests_wake_pollers(&fs->requests, file->usage->kh);
		}
	}
	for (struct list *link = fs->parked.next; link != &fs->parked; link = next) {
		struct parked_read *const parked = LIST_MEMBER(link, struct parked_read, link);

		next = link->next;
		if (!handle_ready(parked->file->handle))
			continue;
		if (answered++ == WAKE_BATCH)
			return true;
		if (answer_read(parked->req, parked->held, parked->file, parked->held->read.offset,
				parked->held->read.size))
			unpark(parked);
	}
	return false;
}

/* An error, not end-of-file: a script must not take the unmount for the event it waited for. */
void fs_close_files(struct fs *fs)
{
	struct list *next;

	/* Readers first get what has already happened. */
	while (fs_wake_readers(fs))
		;
	for (struct list *link = fs->parked.next; link != &fs->parked; link = next) {
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it does not follow list_remove() */
		next = link->next;
		fail_parked(LIST_MEMBER(link, struct parked_read, link), ENODEV);
	}
	for (struct list *link = fs->files.next; link != &fs->files; link = next) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, link);

		next = link->next;
		/* Its writer had not finished, so half a line is no value. */
		file->handle->line_buffer.state = OPEN_LINE_NONE;
		file_remove(fs, file->number);
	}
}

/* Linux 5.16. An older kernel sends one flush, hears that there are none, and sends no more. */
#ifndef FOPEN_NOFLUSH
#define FOPEN_NOFLUSH (1 << 5)
#endif

static void op_open(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	struct fs *const fs = fs_of(req);
	const int access = fi->flags & O_ACCMODE;
	const struct node *const node = node_of(req, ino);
	struct fuse_open_out out = { .open_flags = FOPEN_DIRECT_IO | FOPEN_NOFLUSH };
	struct caller caller = caller_of(req);
	struct open_file *file;
	struct handle *handle;
	int rc;

	caller.walking = caller_walks(&fs->memory->listings, caller,
				      fs->tree->nodes[node->parent].inode, fi->flags);
	caller.copying = caller_copies(caller, node, fi->flags);
	caller.read_only = access == O_RDONLY && (node->file->flags & FILE_TAKES_BYTE) &&
			   acl_caller_is_read_only(req, node);
	rc = handle_open(fs->tree, node, access != O_WRONLY, access != O_RDONLY, caller, &handle);
	if (rc) {
		reply_refusal(req, -rc);
		return;
	}
	handle->line_buffer.cut_size = fs->max_pieces;
	file = file_add(fs, handle,
			node->file->flags & FILE_EVENTS ? fs->log_length
							: node_size(fs->tree, node));
	if (!file) {
		reply_refusal(req, ENOMEM);
		return;
	}
	/* The kernel would answer the coming fstat() from its cache. */
	if (caller.copying)
		fuse_lowlevel_notify_inval_inode(fs->session, ino, -1, 0);
	out.fh = file->number;
	answer_data(req, &out, sizeof(out));
}

static void op_write(fuse_req_t req, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		     struct fuse_file_info *fi)
{
	struct fs *const fs = fs_of(req);
	struct open_file *const file = file_of(req, fi);
	struct caller caller = caller_of(req);
	int rc;

	(void)ino, (void)offset;
	caller.request = request_id(fs);
	rc = handle_write_long(file->handle, data, size, caller);
	file_save(fs, file, fs->requests.current->unique);
	if (file->handle->node->file->flags & FILE_EXPORTS)
		fs_review_exports(fs);
	/* Those who wait for what this write caused go first. */
	loop_flush(fs->tree->board->clock.loop);
	if (rc < 0)
		reply_refusal(req, -rc);
	else
		answer_data(req, &(struct fuse_write_out){ .size = (uint32_t)rc },
			    sizeof(struct fuse_write_out));
}

static void op_release(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	struct fs *const fs = fs_of(req);
	struct open_file *const file = file_of(req, fi);

	(void)ino;
	if (file)
		handle_finish_write(file->handle, request_id(fs));
	file_remove(fs, fi->fh);
	answer_data(req, "", 0);
}

/*
 * Only SEEK_DATA and SEEK_HOLE come here. cp takes a file without blocks for a sparse one, and if
 * these work it pads its copy to the file's length.
 */
static void op_lseek(fuse_req_t req, fuse_ino_t ino, off_t offset, int whence,
		     struct fuse_file_info *fi)
{
	(void)ino;
	(void)offset;
	(void)whence;
	(void)fi;
	fuse_reply_err(req, EINVAL);
}

void fs_file_ops(struct fuse_lowlevel_ops *ops)
{
	ops->open = op_open;
	ops->read = op_read;
	ops->write = op_write;
	ops->release = op_release;
	ops->poll = op_poll;
	ops->lseek = op_lseek;
}
