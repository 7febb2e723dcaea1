/* SPDX-License-Identifier: MIT */
/* Open files: reads, blocked reads, writes and polls. */
#ifndef BOARDFS_FS_IO_H
#define BOARDFS_FS_IO_H

#include "boardfs/fs/connection.h"

void fs_file_ops(struct fuse_lowlevel_ops *ops);
/* Serves the current request, a release. Each close sends one, and libfuse would only slow it. */
void fs_release(struct fs *fs);
/* Answers the polls, and a few of the reads, that can go on. Returns whether more reads can. */
bool fs_wake_readers(struct fs *fs);
void fs_close_files(struct fs *fs);
/* Cuts off the open files of pins that are no longer exported. */
void fs_review_exports(struct fs *fs);

#endif
