// SPDX-License-Identifier: MIT
/*
 * From the length that the kernel knows onwards, sendfile and splice report the end of a file
 * without asking. So before a read takes a reader that far, the kernel is told of a greater length,
 * by storing the last byte in its cache. That can wait for a page whose read we have yet to refuse,
 * so it is a late job, and so is the read's answer.
 */
#include "boardfs/fuse/workarounds_fs_length.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/fuse/file_table.h"
#include "boardfs/fuse/requests_fs_answer.h"
#include "boardfs/fuse/workarounds.h"

/* Whole pages, since wc -c trusts any other length. */
#define LENGTH_STEP 65536
/* Shells and head leave a descriptor to the next command. cat keeps it, and is spared the detour.
 */
#define LINE_READER_SIZE 8192
/* The detour doubles the time to wake a reader, so one that stays is then looked at, once. */
#define DETOURS_BEFORE_LOOK 16

struct late_reply {
	struct late_job job;
	fuse_req_t req;
	struct held_read *held;
	uint64_t length;
	size_t size;
	char data[];
};

static void send_reply(struct late_job *job)
{
	struct late_reply *const reply = (struct late_reply *)job;
	struct fuse_bufvec byte = FUSE_BUFVEC_INIT(1);
	uint64_t last = reply->length - 1;

	/* At the start of a page, the byte would make that page valid. */
	if (last % (unsigned)getpagesize() == 0)
		last++;
	byte.buf[0].mem = "\n";
	fuse_lowlevel_notify_store(fs_of(reply->req)->session, reply->held->header.nodeid,
				   (off_t)last, &byte, 0);
	fuse_reply_buf(reply->req, reply->data, reply->size);
	intake_release(reply->held);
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
	if (asked > LINE_READER_SIZE || file->habits->kept)
		return 0;
	/* tail believes the log's length. Only an overflow record can take a reader beyond it. */
	return MAX(node_size(handle->tree, handle->node), end + 1);
}

void fs_reply_read(fuse_req_t req, struct held_read *held, struct open_file *file, const char *data,
		   size_t size)
{
	struct fs *const fs = fs_of(req);
	const struct fuse_in_header *const header = held ? &held->header : fs->intake.current;
	const struct fuse_read_in *const read = (const void *)(header + 1);
	const uint64_t length =
		size && fs->late.running ? length_needed(file, read->offset + size, read->size) : 0;
	struct late_reply *const reply = length ? malloc(sizeof(*reply) + size) : NULL;

	if (reply && !held)
		held = intake_hold(&fs->intake);
	if (reply && held)
		file->length = length;
	file_note(fs, file, header->unique);
	if (!held) {
		free(reply);
		answer_data(req, data, size);
		return;
	}
	if (!reply) {
		fuse_reply_buf(req, data, size);
		intake_release(held);
		return;
	}
	if (++file->detours == DETOURS_BEFORE_LOOK)
		file->habits->kept =
			caller_keeps_file(fuse_req_ctx(req)->pid, file->habits->opener);
	*reply = (struct late_reply){ .job = { .run = send_reply },
				      .req = req,
				      .held = held,
				      .length = length,
				      .size = size };
	memcpy(reply->data, data, size);
	/* It is as good as answered. */
	fuse_req_interrupt_func(req, NULL, NULL);
	late_add(&fs->late, &reply->job);
}
