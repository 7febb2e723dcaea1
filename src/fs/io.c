// SPDX-License-Identifier: MIT
#include "boardfs/fs/io.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>

#include "boardfs/files/users.h"
#include "boardfs/files/write.h"
#include "boardfs/fs/callers.h"
#include "boardfs/fs/length.h"

/* Readers answered in one go. A crowd of them must not keep the loop from the board. */
#define WAKE_BATCH 16

static void stop_polling(struct open_file *file)
{
	if (!file->poll)
		return;
	list_remove(&file->polling);
	fuse_pollhandle_destroy(file->poll);
	file->poll = NULL;
}

static void close_file(struct open_file *file)
{
	stop_polling(file);
	list_remove(&file->link);
	handle_close(file->handle);
	free(file);
}

static void op_open(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	const int access = fi->flags & O_ACCMODE;
	struct open_file *const file = calloc(1, sizeof(*file));
	struct fs *const fs = fs_of(req);
	const struct node *const node = node_of(req, ino);
	struct caller caller = caller_of(req);
	int rc = -ENOMEM;

	caller.walking = caller_walks(&fs->listings, caller, node->parent, fi->flags);
	if (file)
		rc = handle_open(fs->tree, node, access != O_WRONLY, access != O_RDONLY, caller,
				 &file->handle);
	if (rc) {
		free(file);
		fuse_reply_err(req, -rc);
		return;
	}
	file->opener = caller.pid;
	file->handle->assembly.cut_size = fs->max_pieces;
	file->length = node->file->flags & FILE_EVENTS ? fs->log_length : node_size(fs->tree, node);
	list_append(&fs->files, &file->link);
	fi->fh = (uintptr_t)file;
	fi->direct_io = 1;
	/* Without this the kernel sends one flush, hears that there are none, and sends no more. */
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 11)
	fi->noflush = 1;
#endif
	/* If the opener has gone meanwhile, no release will come. */
	if (fuse_reply_open(req, fi))
		close_file(file);
}

static void op_release(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
	(void)ino;
	close_file(file_of(fi));
	fuse_reply_err(req, 0);
}

/* Returns false if the read must wait. */
static bool answer_read(fuse_req_t req, struct open_file *file, uint64_t offset, size_t size)
{
	const char *data = NULL;
	const int length = handle_read(file->handle, offset, size, caller_of(req), &data);

	if (length >= 0)
		fs_reply_read(req, file, offset, size, data, (size_t)length);
	else if (length != -EAGAIN)
		fuse_reply_err(req, -length);
	return length != -EAGAIN;
}

static void unpark(struct parked_read *parked)
{
	list_remove(&parked->link);
	parked->file->handle->user->waiting--;
	free(parked);
}

static void interrupted(fuse_req_t req, void *context)
{
	unpark(context);
	fuse_reply_err(req, EINTR);
}

static void park(fuse_req_t req, struct open_file *file, uint64_t offset, size_t size)
{
	const struct handle *const handle = file->handle;
	struct fs *const fs = fs_of(req);
	struct parked_read *parked;

	/* Asked first, or the callback would run inside the call that sets it. */
	if (fuse_req_interrupted(req)) {
		fuse_reply_err(req, EINTR);
		return;
	}
	if (handle->user->waiting >= fs->tree->limits.readers) {
		error_set(&fs->tree->board->error, EMFILE,
			  "one user may have %u reads waiting here; raise max_readers",
			  fs->tree->limits.readers);
		fuse_reply_err(req, user_refused(fs->tree, handle->node, caller_of(req), EMFILE));
		return;
	}
	parked = malloc(sizeof(*parked));
	if (!parked) {
		fuse_reply_err(req, ENOMEM);
		return;
	}
	*parked = (struct parked_read){ .req = req, .file = file, .offset = offset, .size = size };
	list_append(&fs->parked, &parked->link);
	handle->user->waiting++;
	fuse_req_interrupt_func(req, interrupted, parked);
}

static void op_read(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *fi)
{
	struct open_file *const file = file_of(fi);
	const pid_t pid = fuse_req_ctx(req)->pid;
	const bool waits = node_of(req, ino)->file->stream && !file->handle->following &&
			   !file->handle->withheld && !(fi->flags & O_NONBLOCK);

	file->told = false;
	/*
	 * sendfile and splice go through the page cache, whose reads have no owner. A cached page
	 * would be a stale reading; refused, BusyBox and uutils cat fall back to read().
	 */
	if (!fi->lock_owner) {
		file->last_read = (struct last_read){ .pid = pid, .settled = true };
		fuse_reply_err(req, EINVAL);
	} else if (waits && caller_may_hold_pipe(&file->last_read, pid, (uint64_t)offset, size)) {
		fuse_reply_err(req, EINTR);
	} else if (!answer_read(req, file, (uint64_t)offset, size)) {
		if (fi->flags & O_NONBLOCK)
			fuse_reply_err(req, EAGAIN);
		else
			park(req, file, (uint64_t)offset, size);
	}
}

static void op_write(fuse_req_t req, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		     struct fuse_file_info *fi)
{
	const int rc = handle_write_long(file_of(fi)->handle, data, size, caller_of(req));

	(void)ino;
	(void)offset;
	/* Those who wait for what this write caused go first. */
	loop_flush(fs_of(req)->loop);
	if (rc < 0)
		fuse_reply_err(req, -rc);
	else
		fuse_reply_write(req, (size_t)rc);
}

static void op_poll(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi,
		    struct fuse_pollhandle *poll)
{
	struct open_file *const file = file_of(fi);
	const unsigned writable = node_of(req, ino)->file->store ? POLLOUT | POLLWRNORM : 0;

	file->told = false;
	if (poll) {
		stop_polling(file);
		file->poll = poll;
		list_append(&fs_of(req)->pollers, &file->polling);
	}
	fuse_reply_poll(req, writable | (handle_ready(file->handle) ? POLLIN | POLLRDNORM : 0));
}

bool fs_wake_readers(struct fs *fs)
{
	struct list *next;
	unsigned woken = 0;

	/* The poll handle is kept: an edge-triggered epoll does not ask again until it is told. */
	for (struct list *link = fs->pollers.next; link != &fs->pollers; link = link->next) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, polling);

		if (!file->told && handle_ready(file->handle)) {
			file->told = true;
			fuse_lowlevel_notify_poll(file->poll);
		}
	}
	for (struct list *link = fs->parked.next; link != &fs->parked; link = next) {
		struct parked_read *const parked = LIST_MEMBER(link, struct parked_read, link);

		next = link->next;
		if (!handle_ready(parked->file->handle))
			continue;
		if (woken++ == WAKE_BATCH)
			return true;
		if (answer_read(parked->req, parked->file, parked->offset, parked->size))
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
		struct parked_read *const parked = LIST_MEMBER(link, struct parked_read, link);

		next = link->next;
		fuse_reply_err(parked->req, ENODEV);
		unpark(parked);
	}
	for (struct list *link = fs->files.next; link != &fs->files; link = next) {
		struct open_file *const file = LIST_MEMBER(link, struct open_file, link);

		next = link->next;
		/* Its writer had not finished, so half a line is no value. */
		file->handle->assembly.state = OPEN_LINE_NONE;
		close_file(file);
	}
}

void fs_file_ops(struct fuse_lowlevel_ops *ops)
{
	ops->open = op_open;
	ops->release = op_release;
	ops->read = op_read;
	ops->write = op_write;
	ops->poll = op_poll;
}
