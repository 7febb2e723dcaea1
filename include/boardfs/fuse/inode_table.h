/* SPDX-License-Identifier: MIT */
/*
 * Inode numbers. The kernel remembers them, so each stands for one path of one board for as long
 * as the mount lasts, and that of a removed file is never given out again.
 */
#ifndef BOARDFS_FUSE_INODE_TABLE_H
#define BOARDFS_FUSE_INODE_TABLE_H

#include "boardfs/fuse/connection.h"

/* Finds the nodes of the numbers that are out, and restores what chmod and chown did to them. */
bool numbers_open(struct fs *fs);
/* Makes the kernel forget the names and permissions that have changed. Then fs->stale is false. */
void numbers_tell_kernel(struct fs *fs);
/* Gives the node a number if it has none. 0 without memory. */
fuse_ino_t number_of(struct fs *fs, struct node *node);
/* NULL if the file has been removed. */
struct node *numbered_node(const struct fs *fs, fuse_ino_t ino);
/* After a chmod or a chown. */
void number_note_access(const struct fs *fs, const struct node *node);

static inline struct node *node_of(fuse_req_t req, fuse_ino_t ino)
{
	return numbered_node(fs_of(req), ino);
}

#endif
