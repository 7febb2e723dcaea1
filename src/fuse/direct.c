// SPDX-License-Identifier: MIT
/* Open, write and release, without libfuse. */
#include <fcntl.h>

#include "internal.h"

/* Linux 5.16. An older kernel sends one flush, hears that there are none, and sends no more. */
#ifndef FOPEN_NOFLUSH
#define FOPEN_NOFLUSH (1 << 5)
#endif

static struct caller current_caller(const struct fs *fs)
{
	return (struct caller){ .uid = fs->requests.current->uid,
				.pid = (pid_t)fs->requests.current->pid };
}

static void refuse(struct fs *fs, int errnum)
{
	save_last_error(fs, fs->requests.current->uid);
	requests_fail(&fs->requests, fs->requests.current->unique, errnum);
}

static void serve_open(struct fs *fs, const struct fuse_open_in *in)
{
	const int access = (int)in->flags & O_ACCMODE;
	const struct node *const node = node_of_inode(fs, fs->requests.current->nodeid);
	struct fuse_open_out out = { .open_flags = FOPEN_DIRECT_IO | FOPEN_NOFLUSH };
	struct caller caller = current_caller(fs);
	struct open_file *file;
	struct handle *handle;
	int rc;

	caller.walking = caller_walks(&fs->memory->listings, caller,
				      fs->tree->nodes[node->parent].inode, (int)in->flags);
	rc = handle_open(fs->tree, node, access != O_WRONLY, access != O_RDONLY, caller, &handle);
	if (rc) {
		refuse(fs, -rc);
		return;
	}
	handle->line_buffer.cut_size = fs->max_pieces;
	file = file_add(fs, handle,
			node->file->flags & FILE_EVENTS ? fs->log_length
							: node_size(fs->tree, node));
	if (!file) {
		refuse(fs, ENOMEM);
		return;
	}
	out.fh = file->number;
	requests_answer(&fs->requests, &out, sizeof(out));
}

static void serve_write(struct fs *fs, const struct fuse_write_in *in)
{
	struct open_file *const file = file_lookup(fs, in->fh);
	struct caller caller = current_caller(fs);
	int rc;

	caller.request = request_id(fs);
	rc = handle_write_long(file->handle, (const char *)(in + 1), in->size, caller);
	file_save(fs, file, fs->requests.current->unique);
	if (file->handle->node->file->flags & FILE_EXPORTS)
		fs_review_exports(fs);
	/* Those who wait for what this write caused go first. */
	loop_flush(fs->tree->board->clock.loop);
	if (rc < 0)
		refuse(fs, -rc);
	else
		requests_answer(&fs->requests, &(struct fuse_write_out){ .size = (uint32_t)rc },
				sizeof(struct fuse_write_out));
}

static void serve_release(struct fs *fs, const struct fuse_release_in *in)
{
	struct open_file *const file = file_lookup(fs, in->fh);

	if (file)
		handle_finish_write(file->handle, request_id(fs));
	file_remove(fs, in->fh);
	requests_answer(&fs->requests, "", 0);
}

bool fs_serve_directly(struct fs *fs)
{
	const void *const argument = fs->requests.current + 1;

	switch (fs->requests.current->opcode) {
	case FUSE_OPEN:
		serve_open(fs, argument);
		return true;
	case FUSE_WRITE:
		serve_write(fs, argument);
		return true;
	case FUSE_RELEASE:
		serve_release(fs, argument);
		return true;
	default:
		return false;
	}
}
