// SPDX-License-Identifier: MIT
/* The table of open files and users' last errors, in shared memory. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "internal.h"

/* Longer texts go to a sparse file, where each copy of each open file has LONG_TEXT bytes. */
#define SHORT_TEXT 304
#define LONG_TEXT  (16 << 20)

struct file_copy {
	uint64_t request; /* the request that left the file so */
	uint64_t length;
	uint64_t
		stored; /* the handle's edits when its long texts were stored; 0 if they were not */
	struct saved_handle handle;
	char text[SHORT_TEXT];
};

struct saved_file {
	_Atomic uint32_t used;
	struct double_buffer current;
	uint64_t opened; /* by this request */
	uint64_t inode;
	uint64_t file; /* its address in this worker, or 0 */
	struct file_usage usage;
	struct file_copy copy[2];
};

struct saved_error {
	_Atomic uint32_t used;
	uint32_t uid;
	char text[TREE_PATH_MAX + ERROR_MAX];
};

static size_t text_size(const struct saved_handle *saved)
{
	uint64_t size = 0;

	for (unsigned i = 0; i < SAVED_TEXTS; i++)
		size += saved->length[i];
	return (size_t)MIN(size, (uint64_t)LONG_TEXT + 1);
}

static off_t text_offset(uint64_t number, unsigned copy)
{
	return (off_t)(2 * number + copy) * LONG_TEXT;
}

static void store_texts(struct fs *fs, const struct open_file *file, struct file_copy *copy,
			unsigned index, const char *const *texts)
{
	const size_t size = text_size(&copy->handle);
	struct iovec parts[SAVED_TEXTS];
	char *end = copy->text;

	if (size <= SHORT_TEXT) {
		for (unsigned i = 0; i < SAVED_TEXTS; i++)
			end = mempcpy(end, texts[i], copy->handle.length[i]);
		return;
	}
	if (copy->stored == file->handle->edits + 1)
		return;
	for (unsigned i = 0; i < SAVED_TEXTS; i++)
		parts[i] = (struct iovec){ .iov_base = (char *)texts[i],
					   .iov_len = copy->handle.length[i] };
	copy->stored = 0;
	file->usage->long_text = true;
	if (size <= LONG_TEXT && pwritev(fs->texts, parts, SAVED_TEXTS,
					 text_offset(file->number, index)) == (ssize_t)size)
		copy->stored = file->handle->edits + 1;
}

void file_save(struct fs *fs, struct open_file *file, uint64_t request)
{
	struct saved_file *const saved = shm_table_at(&fs->file_table, file->number);
	const unsigned index = double_buffer_spare(&saved->current);
	struct file_copy *const copy = &saved->copy[index];
	const char *texts[SAVED_TEXTS];

	copy->request = request;
	copy->length = file->length;
	handle_save(file->handle, &copy->handle, texts);
	store_texts(fs, file, copy, index, texts);
	double_buffer_flip(&saved->current);
}

static struct open_file *attach(struct fs *fs, unsigned number, struct handle *handle,
				uint64_t length)
{
	struct saved_file *const saved = shm_table_at(&fs->file_table, number);
	struct open_file *const file = saved && handle ? malloc(sizeof(*file)) : NULL;

	if (!file) {
		if (handle)
			handle_close(handle);
		return NULL;
	}
	*file = (struct open_file){
		.number = number, .handle = handle, .usage = &saved->usage, .length = length
	};
	list_append(&fs->files, &file->link);
	if (saved->usage.polled)
		list_append(&fs->pollers, &file->polling);
	saved->file = (uintptr_t)file;
	return file;
}

struct open_file *file_add(struct fs *fs, struct handle *handle, uint64_t length)
{
	const struct fuse_in_header *const request = fs->requests.current;
	struct open_file *const file = attach(fs, shm_table_alloc(&fs->file_table), handle, length);
	struct saved_file *const saved = file ? shm_table_at(&fs->file_table, file->number) : NULL;

	if (!saved)
		return NULL;
	saved->opened = request->unique;
	saved->inode = request->nodeid;
	saved->usage.opener = (int32_t)request->pid;
	file_save(fs, file, 0);
	shm_commit(&saved->used, true);
	return file;
}

static struct open_file *file_at(const struct saved_file *saved)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return saved && saved->used ? (struct open_file *)(uintptr_t)saved->file : NULL;
}

struct open_file *file_lookup(const struct fs *fs, uint64_t number)
{
	return file_at(shm_table_at(&fs->file_table, number));
}

struct open_file *file_of(fuse_req_t req, const struct fuse_file_info *fi)
{
	return file_lookup(fs_of(req), fi->fh);
}

void file_remove(struct fs *fs, uint64_t number)
{
	struct saved_file *const saved = shm_table_at(&fs->file_table, number);
	struct open_file *const file = file_at(saved);

	if (!saved)
		return;
	shm_table_free(&fs->file_table, (unsigned)number);
	if (saved->usage.long_text)
		fallocate(fs->texts, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
			  text_offset(number, 0), (off_t)2 * LONG_TEXT);
	if (!file)
		return;
	if (saved->usage.polled)
		list_remove(&file->polling);
	list_remove(&file->link);
	handle_close(file->handle);
	free(file);
}

void file_poll(struct fs *fs, struct open_file *file, uint64_t kh)
{
	if (!file->usage->polled)
		list_append(&fs->pollers, &file->polling);
	file->usage->kh = kh;
	file->usage->polled = true;
}

static bool reopen(struct fs *fs, unsigned number, struct saved_file *saved,
		   const struct node *node)
{
	const unsigned index = double_buffer_current(&saved->current);
	const struct file_copy *const copy = &saved->copy[index];
	const size_t size = text_size(&copy->handle);
	char *const buffer = size > SHORT_TEXT && copy->stored ? malloc(size) : NULL;
	const char *texts = size <= SHORT_TEXT ? copy->text : NULL;
	struct handle *handle;

	if (buffer && pread(fs->texts, buffer, size, text_offset(number, index)) == (ssize_t)size)
		texts = buffer;
	handle = handle_restore(fs->tree, node, &copy->handle, texts);
	free(buffer);
	if (handle)
		handle->edits = MAX(saved->copy[0].stored, saved->copy[1].stored);
	return attach(fs, number, handle, copy->length);
}

static bool adopt(struct fs *fs, unsigned number, struct saved_file *saved)
{
	const struct node *const node = node_of_inode(fs, saved->inode);
	const unsigned index = double_buffer_current(&saved->current);

	saved->file = 0;
	if (requests_is_pending(&fs->requests, saved->opened)) {
		file_remove(fs, number);
		return true;
	}
	if (requests_is_pending(&fs->requests, saved->copy[index].request)) {
		/* There is no third copy to go back to. */
		saved->copy[!index].request = 0;
		double_buffer_flip(&saved->current);
	}
	if (node && node->file)
		return reopen(fs, number, saved, node);
	if (saved->usage.polled)
		requests_wake_pollers(&fs->requests, saved->usage.kh);
	return true;
}

static void restore_errors(struct fs *fs)
{
	const struct saved_error *saved;

	for (unsigned i = 1; fs->tree && (saved = shm_table_at(&fs->errors, i)); i++) {
		struct user *const user = saved->used ? user_find(fs->tree, saved->uid) : NULL;

		if (user)
			memcpy(user->last_error, saved->text, sizeof(saved->text) - 1);
	}
}

bool file_table_open(struct fs *fs)
{
	const uint32_t id = fs->requests.id;
	struct saved_file *saved;

	fs->texts = shm_get(mount_part(id, "texts").text, 0);
	if (!shm_table_open(&fs->file_table, mount_part(id, "files").text, sizeof(*saved)) ||
	    !shm_table_open(&fs->errors, mount_part(id, "errors").text, sizeof(struct saved_error)))
		return false;
	restore_errors(fs);
	for (unsigned number = 1; (saved = shm_table_at(&fs->file_table, number)); number++)
		if (saved->used && !adopt(fs, number, saved))
			return false;
	return true;
}

void file_table_close(struct fs *fs)
{
	shm_table_close(&fs->file_table);
	shm_table_close(&fs->errors);
	close_fd(&fs->texts);
}

/* Beyond MAX_USERS, users take each other's places. */
static struct saved_error *saved_error_of(struct fs *fs, uid_t uid)
{
	struct saved_error *saved;
	unsigned i = 1;

	for (; (saved = shm_table_at(&fs->errors, i)); i++)
		if (saved->uid == uid)
			return saved;
	return shm_table_at(&fs->errors,
			    i <= MAX_USERS ? shm_table_alloc(&fs->errors) : uid % MAX_USERS + 1);
}

void save_last_error(struct fs *fs, uid_t uid)
{
	const struct user *const user = user_find(fs->tree, uid);
	struct saved_error *const saved = user ? saved_error_of(fs, user->uid) : NULL;

	if (saved) {
		shm_commit(&saved->used, false);
		saved->uid = user->uid;
		memcpy(saved->text, user->last_error, sizeof(saved->text));
		shm_commit(&saved->used, true);
	}
}

void reply_refusal(fuse_req_t req, int errnum)
{
	save_last_error(fs_of(req), fuse_req_ctx(req)->uid);
	fuse_reply_err(req, errnum);
}
