/* SPDX-License-Identifier: MIT */
/* The inside of a mount, for the files of src/fs. */
#ifndef BOARDFS_FS_CONNECTION_H
#define BOARDFS_FS_CONNECTION_H

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <pthread.h>
#include <sys/types.h>

#include "boardfs/base/list.h"
#include "boardfs/files/handle.h"
#include "boardfs/fs/session.h"

#define MAX_LISTINGS 512

/* Who has listed which folder of late. */
struct listings {
	struct listing {
		pid_t pid;
		unsigned folder;
		uint64_t time;
	} recent[MAX_LISTINGS];
	unsigned count;
};

struct last_read {
	pid_t pid;
	bool settled; /* this process needs no more watching */
	uint64_t offset;
	size_t size;
};

struct open_file {
	struct list link;
	struct list polling;
	struct handle *handle;
	struct fuse_pollhandle *poll; /* non-NULL while it is in the polling list */
	bool told;		      /* that it is ready, since it last asked or read */
	uint64_t length;	      /* the kernel must not take the file for shorter than this */
	pid_t opener;
	unsigned detours; /* of reads that waited for the kernel to learn the length */
	bool kept;	  /* by a program that will not hand it on, and so needs no more of those */
	struct last_read last_read;
};

/* A blocked read is a request that has not been answered yet, not a thread. */
struct parked_read {
	struct list link;
	fuse_req_t req;
	struct open_file *file;
	uint64_t offset;
	size_t size;
};

/* Answers to reads that wait for the kernel to learn a file's length. */
struct late_replies {
	pthread_t thread;
	pthread_mutex_t mutex;
	int bell;
	struct list queue;
	bool running;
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
	unsigned max_pieces; /* of a write, before the kernel cuts it */
	struct listings listings;
	struct late_replies late;
	uint64_t log_length; /* as the kernel last asked for it */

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

#endif
