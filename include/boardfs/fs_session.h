/* SPDX-License-Identifier: MIT */
/* The inside of a mount, for the files of src/fs. */
#ifndef BOARDFS_FS_SESSION_H
#define BOARDFS_FS_SESSION_H

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>

#include "boardfs/fs.h"
#include "boardfs/list.h"

struct open_file {
	struct list link;
	struct list polling;
	struct handle *handle;
	struct fuse_pollhandle *poll; /* non-NULL while it is in the polling list */
	bool told;		      /* that it is ready, since it last asked or read */
};

/* A blocked read is a request that has not been answered yet, not a thread. */
struct parked_read {
	struct list link;
	fuse_req_t req;
	struct handle *handle;
	uint64_t offset;
	size_t size;
};

struct fs {
	struct tree *tree;
	struct loop *loop;
	struct fs_hooks hooks;
	struct fuse_session *session;
	struct fuse_buf buffer;
	pthread_t thread;
	bool serving;
	bool stopping;
	struct timespec mounted;
	bool ready;
	bool ended;

	struct list files;
	struct list pollers;
	struct list parked;

	struct clock clock; /* real time, even where the board's is manual */
	struct timer wake_timer;
	struct timer notify_timer;
	uint64_t notified; /* the log's length at the last notice */
};

static inline struct fs *fs_of(fuse_req_t req)
{
	return fuse_req_userdata(req);
}

/* Inode numbers are node numbers plus one. */
static inline struct node *node_of(fuse_req_t req, fuse_ino_t ino)
{
	return &fs_of(req)->tree->nodes[ino - 1];
}

static inline struct open_file *file_of(const struct fuse_file_info *fi)
{
	return (struct open_file *)(uintptr_t)fi->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static inline struct caller caller_of(fuse_req_t req)
{
	return (struct caller){ fuse_req_ctx(req)->uid, fuse_req_ctx(req)->pid };
}

/* Each fills in its share of the operations. */
void fs_inode_ops(struct fuse_lowlevel_ops *ops);
void fs_file_ops(struct fuse_lowlevel_ops *ops);
/* Answers the polls, and a few of the reads, that can go on. Returns whether more reads can. */
bool fs_wake_readers(struct fs *fs);
void fs_close_files(struct fs *fs);

#endif
