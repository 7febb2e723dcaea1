/* SPDX-License-Identifier: MIT */
/* Keeping the kernel's idea of a stream's length ahead of its readers. */
#ifndef BOARDFS_FS_LENGTH_H
#define BOARDFS_FS_LENGTH_H

#include "boardfs/fs/connection.h"

/* Returns an errno. Stop while requests are still served; that lets go of the lock. */
int fs_length_start(struct fs *fs);
void fs_length_stop(struct fs *fs);
/* Answers a read of @asked bytes, once the kernel knows that the file goes on after them. */
void fs_reply_read(fuse_req_t req, struct open_file *file, uint64_t offset, size_t asked,
		   const char *data, size_t size);
/* The length to give the kernel: the node's own, or more if a reader has gone beyond that. */
uint64_t fs_file_length(const struct fs *fs, const struct node *node);

#endif
