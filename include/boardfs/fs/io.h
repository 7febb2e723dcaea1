/* SPDX-License-Identifier: MIT */
/* Reads, blocked reads and polls. */
#ifndef BOARDFS_FS_IO_H
#define BOARDFS_FS_IO_H

#include "boardfs/fs/connection.h"

void fs_file_ops(struct fuse_lowlevel_ops *ops);
/* Answers the polls, and a few of the reads, that can go on. Returns whether more reads can. */
bool fs_wake_readers(struct fs *fs);
void fs_close_files(struct fs *fs);

#endif
