// SPDX-License-Identifier: MIT
/* The table of open files and users' last errors, in shared memory. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "internal.h"

/* Longer texts go to a sparse file, where each copy of each note has this much room. */
#define SHORT_TEXT 304
#define LONG_TEXT  (16 << 20)

struct file_copy {
	uint64_t request; /* that left the file so */
	uint64_t length;
	uint64_t
		stored; /* the handle's edits when its long texts were stored; 0 if they were not */
	struct handle_note handle;
	char text[SHORT_TEXT];
};

struct file_note {
	_Atomic uint32_t used;
	_Atomic uint32_t current;
	uint64_t opened; /* by this request */
	uint64_t inode;
	uint64_t file; /* its address in this worker, or 0 */
	struct file_habits habits;
	struct file_copy copy[2];
};

struct error_note {
	_Atomic uint32_t used;
	uint32_t uid;
	char text[TREE_PATH_MAX + ERROR_MAX];
};

static size_t text_size(const struct handle_note *note)
{
	uint64_t size = 0;

	for (unsigned i = 0; i < NOTE_TEXTS; i++)
		size += note->length[i];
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
	struct iovec parts[NOTE_TEXTS];
	char *end = copy->text;

	if (size <= SHORT_TEXT) {
		for (unsigned i = 0; i < NOTE_TEXTS; i++)
			end = mempcpy(end, texts[i], copy->handle.length[i]);
		return;
	}
	if (copy->stored == file->handle->edits + 1)
		return;
	for (unsigned i = 0; i < NOTE_TEXTS; i++)
		parts[i] = (struct iovec){ .iov_base = (char *)texts[i],
					   .iov_len = copy->handle.length[i] };
	copy->stored = 0;
	file->habits->long_text = true;
	if (size <= LONG_TEXT && pwritev(fs->texts, parts, NOTE_TEXTS,
					 text_offset(file->number, index)) == (ssize_t)size)
		copy->stored = file->handle->edits + 1;
}

void file_note(struct fs *fs, struct open_file *file, uint64_t request)
{
	struct file_note *const note = shelf_at(&fs->notes, file->number);
	const unsigned index = !note->current;
	struct file_copy *const copy = &note->copy[index];
	const char *texts[NOTE_TEXTS];

	copy->request = request;
	copy->length = file->length;
	handle_note(file->handle, &copy->handle, texts);
	store_texts(fs, file, copy, index, texts);
	lasting_commit(&note->current, index);
}

static struct open_file *attach(struct fs *fs, unsigned number, struct handle *handle,
				uint64_t length)
{
	struct file_note *const note = shelf_at(&fs->notes, number);
	struct open_file *const file = note && handle ? malloc(sizeof(*file)) : NULL;

	if (!file) {
		if (handle)
			handle_close(handle);
		return NULL;
	}
	*file = (struct open_file){
		.number = number, .handle = handle, .habits = &note->habits, .length = length
	};
	list_append(&fs->files, &file->link);
	if (note->habits.polled)
		list_append(&fs->pollers, &file->polling);
	note->file = (uintptr_t)file;
	return file;
}

struct open_file *file_add(struct fs *fs, struct handle *handle, uint64_t length)
{
	const struct fuse_in_header *const request = fs->intake.current;
	struct open_file *const file = attach(fs, shelf_vacancy(&fs->notes), handle, length);
	struct file_note *const note = file ? shelf_at(&fs->notes, file->number) : NULL;

	if (!note)
		return NULL;
	note->opened = request->unique;
	note->inode = request->nodeid;
	note->habits.opener = (int32_t)request->pid;
	file_note(fs, file, 0);
	lasting_commit(&note->used, true);
	return file;
}

static struct open_file *file_at(const struct file_note *note)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return note && note->used ? (struct open_file *)(uintptr_t)note->file : NULL;
}

struct open_file *file_numbered(const struct fs *fs, uint64_t number)
{
	return file_at(shelf_at(&fs->notes, number));
}

struct open_file *file_of(fuse_req_t req, const struct fuse_file_info *fi)
{
	return file_numbered(fs_of(req), fi->fh);
}

void file_remove(struct fs *fs, uint64_t number)
{
	struct file_note *const note = shelf_at(&fs->notes, number);
	struct open_file *const file = file_at(note);

	if (!note)
		return;
	shelf_free(&fs->notes, (unsigned)number);
	if (note->habits.long_text)
		fallocate(fs->texts, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
			  text_offset(number, 0), (off_t)2 * LONG_TEXT);
	if (!file)
		return;
	if (note->habits.polled)
		list_remove(&file->polling);
	list_remove(&file->link);
	handle_close(file->handle);
	free(file);
}

void file_poll(struct fs *fs, struct open_file *file, uint64_t kh)
{
	if (!file->habits->polled)
		list_append(&fs->pollers, &file->polling);
	file->habits->kh = kh;
	file->habits->polled = true;
}

static bool reopen(struct fs *fs, unsigned number, struct file_note *note, const struct node *node)
{
	const unsigned index = note->current & 1;
	const struct file_copy *const copy = &note->copy[index];
	const size_t size = text_size(&copy->handle);
	char *const buffer = size > SHORT_TEXT && copy->stored ? malloc(size) : NULL;
	const char *texts = size <= SHORT_TEXT ? copy->text : NULL;
	struct handle *handle;

	if (buffer && pread(fs->texts, buffer, size, text_offset(number, index)) == (ssize_t)size)
		texts = buffer;
	handle = handle_restore(fs->tree, node, &copy->handle, texts);
	free(buffer);
	if (handle)
		handle->edits = MAX(note->copy[0].stored, note->copy[1].stored);
	return attach(fs, number, handle, copy->length);
}

static bool adopt(struct fs *fs, unsigned number, struct file_note *note)
{
	const struct node *const node = numbered_node(fs, note->inode);
	const unsigned index = note->current & 1;

	note->file = 0;
	if (intake_is_pending(&fs->intake, note->opened)) {
		file_remove(fs, number);
		return true;
	}
	if (intake_is_pending(&fs->intake, note->copy[index].request)) {
		/* There is no third copy to go back to. */
		note->copy[!index].request = 0;
		lasting_commit(&note->current, !index);
	}
	if (node && node->file)
		return reopen(fs, number, note, node);
	if (note->habits.polled)
		intake_wake_pollers(&fs->intake, note->habits.kh);
	return true;
}

static void restore_errors(struct fs *fs)
{
	const struct error_note *note;

	for (unsigned i = 1; fs->tree && (note = shelf_at(&fs->errors, i)); i++) {
		struct user *const user = note->used ? user_find(fs->tree, note->uid) : NULL;

		if (user)
			memcpy(user->last_error, note->text, sizeof(note->text) - 1);
	}
}

bool notes_open(struct fs *fs)
{
	const uint32_t id = fs->intake.id;
	struct file_note *note;

	fs->texts = lasting_open(mount_part(id, "texts").text, 0);
	if (!shelf_open(&fs->notes, mount_part(id, "files").text, sizeof(*note)) ||
	    !shelf_open(&fs->errors, mount_part(id, "errors").text, sizeof(struct error_note)))
		return false;
	restore_errors(fs);
	for (unsigned number = 1; (note = shelf_at(&fs->notes, number)); number++)
		if (note->used && !adopt(fs, number, note))
			return false;
	return true;
}

void notes_close(struct fs *fs)
{
	shelf_close(&fs->notes);
	shelf_close(&fs->errors);
	close_fd(&fs->texts);
}

/* Beyond MAX_USERS, users take each other's places. */
static struct error_note *error_note_for(struct fs *fs, uid_t uid)
{
	struct error_note *note;
	unsigned i = 1;

	for (; (note = shelf_at(&fs->errors, i)); i++)
		if (note->uid == uid)
			return note;
	return shelf_at(&fs->errors,
			i <= MAX_USERS ? shelf_vacancy(&fs->errors) : uid % MAX_USERS + 1);
}

void note_refusal(struct fs *fs, uid_t uid)
{
	const struct user *const user = user_find(fs->tree, uid);
	struct error_note *const note = user ? error_note_for(fs, user->uid) : NULL;

	if (note) {
		lasting_commit(&note->used, false);
		note->uid = user->uid;
		memcpy(note->text, user->last_error, sizeof(note->text));
		lasting_commit(&note->used, true);
	}
}

void reply_refusal(fuse_req_t req, int errnum)
{
	note_refusal(fs_of(req), fuse_req_ctx(req)->uid);
	fuse_reply_err(req, errnum);
}
