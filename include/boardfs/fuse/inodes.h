/* SPDX-License-Identifier: MIT */
/* Names and attributes. Nothing here touches a register. */
#ifndef BOARDFS_FUSE_INODES_H
#define BOARDFS_FUSE_INODES_H

struct fuse_lowlevel_ops;

/* Fills in its share of the operations. */
void fs_inode_ops(struct fuse_lowlevel_ops *ops);

#endif
