/* SPDX-License-Identifier: MIT */
/* Open files: reads, blocked reads and polls, and cutting them off. */
#ifndef BOARDFS_FUSE_IO_H
#define BOARDFS_FUSE_IO_H

#include "boardfs/fuse/connection.h"

void fs_file_ops(struct fuse_lowlevel_ops *ops);
/* Answers the polls, and a few of the reads, that can go on. Returns whether more reads can. */
bool fs_wake_readers(struct fs *fs);
void fs_close_files(struct fs *fs);
/* Cuts off the open files of pins that are no longer exported. */
void fs_review_exports(struct fs *fs);

#endif
