// SPDX-License-Identifier: MIT
/*
 * From the length that the kernel knows onwards, sendfile and splice report the end of a file
 * without asking. So before a read takes a reader that far, the kernel is told of a greater length,
 * by storing the last byte in its cache. That can wait for a page whose read we have yet to refuse,
 * so a thread that holds no lock does it, and then sends the read's answer.
 */
#include "boardfs/fs/length.h"

#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "boardfs/fs/callers.h"

/* Whole pages, since wc -c trusts any other length. */
#define LENGTH_STEP 65536
/* Shells and head leave a descriptor to the next command. cat keeps it, and is spared the detour.
 */
#define LINE_READER_SIZE 8192
/* The detour doubles the time to wake a reader, so one that stays is then looked at, once. */
#define DETOURS_BEFORE_LOOK 16
#define STACK_SIZE	    ((size_t)256 * 1024)

struct late_reply {
	struct list link;
	fuse_req_t req;
	fuse_ino_t ino;
	uint64_t length;
	size_t size;
	char data[];
};

static void send_reply(struct fs *fs, struct late_reply *reply)
{
	struct fuse_bufvec byte = FUSE_BUFVEC_INIT(1);
	uint64_t last = reply->length - 1;

	/* At the start of a page, the byte would make that page valid. */
	if (last % (unsigned)getpagesize() == 0)
		last++;
	byte.buf[0].mem = "\n";
	fuse_lowlevel_notify_store(fs->session, reply->ino, (off_t)last, &byte, 0);
	fuse_reply_buf(reply->req, reply->data, reply->size);
	free(reply);
}

static void *send_replies(void *context)
{
	struct fs *const fs = context;
	struct late_replies *const late = &fs->late;

	pthread_mutex_lock(&late->mutex);
	while (late->running || late->queue.next != &late->queue) {
		struct list *const first = late->queue.next;

		if (first == &late->queue) {
			pthread_mutex_unlock(&late->mutex);
			eventfd_read(late->bell, &(eventfd_t){ 0 });
			pthread_mutex_lock(&late->mutex);
			continue;
		}
		list_remove(first);
		pthread_mutex_unlock(&late->mutex);
		send_reply(fs, LIST_MEMBER(first, struct late_reply, link));
		pthread_mutex_lock(&late->mutex);
	}
	pthread_mutex_unlock(&late->mutex);
	return NULL;
}

int fs_length_start(struct fs *fs)
{
	struct late_replies *const late = &fs->late;
	pthread_attr_t attributes;
	int rc;

	*late = (struct late_replies){ .mutex = PTHREAD_MUTEX_INITIALIZER,
				       .bell = eventfd(0, EFD_CLOEXEC),
				       .running = true };
	list_init(&late->queue);
	if (late->bell < 0) {
		late->running = false;
		return errno;
	}
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	rc = pthread_create(&late->thread, &attributes, send_replies, fs);
	pthread_attr_destroy(&attributes);
	if (rc) {
		late->running = false;
		close(late->bell);
	}
	return rc;
}

void fs_length_stop(struct fs *fs)
{
	struct late_replies *const late = &fs->late;

	if (!late->running)
		return;
	pthread_mutex_lock(&late->mutex);
	late->running = false;
	pthread_mutex_unlock(&late->mutex);
	eventfd_write(late->bell, 1);
	loop_unlock(fs->loop);
	pthread_join(late->thread, NULL);
	close(late->bell);
	loop_lock(fs->loop);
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
	if (asked > LINE_READER_SIZE || file->kept)
		return 0;
	/* tail believes the log's length. Only an overflow record can take a reader beyond it. */
	return MAX(node_size(handle->tree, handle->node), end + 1);
}

void fs_reply_read(fuse_req_t req, struct open_file *file, uint64_t offset, size_t asked,
		   const char *data, size_t size)
{
	struct fs *const fs = fs_of(req);
	struct late_replies *const late = &fs->late;
	const uint64_t length =
		size && late->running ? length_needed(file, offset + size, asked) : 0;
	struct late_reply *const reply = length ? malloc(sizeof(*reply) + size) : NULL;

	if (!reply) {
		fuse_reply_buf(req, data, size);
		return;
	}
	file->length = length;
	if (++file->detours == DETOURS_BEFORE_LOOK)
		file->kept = caller_keeps_file(fuse_req_ctx(req)->pid, file->opener);
	reply->req = req;
	reply->ino = (fuse_ino_t)(file->handle->node - fs->tree->nodes) + 1;
	reply->length = length;
	reply->size = size;
	memcpy(reply->data, data, size);
	/* It is as good as answered. */
	fuse_req_interrupt_func(req, NULL, NULL);
	pthread_mutex_lock(&late->mutex);
	list_append(&late->queue, &reply->link);
	pthread_mutex_unlock(&late->mutex);
	eventfd_write(late->bell, 1);
}
