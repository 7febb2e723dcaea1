/* SPDX-License-Identifier: MIT */
/*
 * Open files and users' last errors, in lasting memory. A file is noted before each answer that
 * changed it, and the note before is kept for the case that the answer never went out.
 */
#ifndef BOARDFS_FUSE_FILE_TABLE_H
#define BOARDFS_FUSE_FILE_TABLE_H

#include "boardfs/fuse/connection.h"

/* Opens again the files that an earlier worker left, as they were before its pending requests. */
bool notes_open(struct fs *fs);
void notes_close(struct fs *fs);
/* Takes over @handle for the current request, which opens it. NULL without memory. */
struct open_file *file_add(struct fs *fs, struct handle *handle, uint64_t length);
/* Notes the file as @request leaves it. */
void file_note(struct fs *fs, struct open_file *file, uint64_t request);
/* Closes the file, if it is still there, and frees its number. */
void file_remove(struct fs *fs, uint64_t number);
/* NULL if the file has been removed. */
struct open_file *file_numbered(const struct fs *fs, uint64_t number);
struct open_file *file_of(fuse_req_t req, const struct fuse_file_info *fi);
/* From now on the file's pollers are woken with the kernel's handle @kh. */
void file_poll(struct fs *fs, struct open_file *file, uint64_t kh);
/* Notes the user's last_error. */
void note_refusal(struct fs *fs, uid_t uid);
/* Does that for the caller, and answers with @errnum. */
void reply_refusal(fuse_req_t req, int errnum);

#endif
