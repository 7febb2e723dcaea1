/* SPDX-License-Identifier: MIT */
/* Keeping the kernel's idea of a stream's length ahead of its readers. */
#ifndef BOARDFS_FUSE_WORKAROUNDS_FS_LENGTH_H
#define BOARDFS_FUSE_WORKAROUNDS_FS_LENGTH_H

#include "boardfs/fuse/connection.h"

/*
 * Answers a read, once the kernel knows that the file goes on after it. @held is then released; it
 * is NULL for the current request.
 */
void fs_reply_read(fuse_req_t req, struct held_read *held, struct open_file *file, const char *data,
		   size_t size);
/* The length to give the kernel: the node's own, or more if a reader has gone beyond that. */
uint64_t fs_file_length(const struct fs *fs, const struct node *node);

#endif
