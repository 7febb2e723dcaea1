/* SPDX-License-Identifier: MIT */
/* The inside of a mount, for the files of src/fs. */
#ifndef BOARDFS_FUSE_CONNECTION_H
#define BOARDFS_FUSE_CONNECTION_H

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "boardfs/files/handle.h"
#include "boardfs/fuse/notify.h"
#include "boardfs/fuse/requests.h"
#include "boardfs/fuse/session.h"

#define MAX_LISTINGS 512

/* Who has listed which folder of late. */
struct listings {
	struct listing {
		pid_t pid;
		unsigned folder;
		uint64_t time;
	} recent[MAX_LISTINGS];
	unsigned count;
	unsigned unused;
};

struct last_read {
	uint64_t offset;
	uint32_t size;
	pid_t pid;
	bool settled; /* this process needs no more watching */
	uint8_t unused[7];
};

/* What has been learnt of a file's users. It is in lasting memory, and changed in place. */
struct file_habits {
	struct last_read last_read;
	uint64_t kh; /* the kernel's handle for its pollers */
	pid_t opener;
	bool polled;
	bool kept; /* by a program that will not hand it on, and so needs no more detours */
	bool long_text;
	bool urgent; /* it has been polled for POLLPRI */
};

struct open_file {
	struct list link;
	struct list polling; /* once it has been polled */
	unsigned number;     /* by which the kernel knows it */
	struct handle *handle;
	struct file_habits *habits;
	bool told;	  /* that it is ready, since it last asked or read */
	uint64_t length;  /* the kernel must not take the file for shorter than this */
	unsigned detours; /* of reads that waited for the kernel to learn the length */
};

/* A blocked read is a request that has not been answered yet, not a thread. */
struct parked_read {
	struct list link;
	fuse_req_t req;
	struct held_read *held;
	struct open_file *file;
};

/* What else a later worker must know of the mount. */
struct mount_memory {
	int64_t mounted;   /* on the calendar */
	uint64_t notified; /* the log's length at the last notice */
	struct listings listings;
};

struct fs {
	struct tree *tree; /* NULL once the board has been removed */
	uint64_t board;
	struct loop *loop;
	struct fs_hooks hooks;
	struct fuse_session *session;
	pthread_t thread;
	sem_t admitted; /* posted once, when the thread may take requests or must end */
	bool has_thread;
	bool serving;
	bool replayed; /* what earlier workers left has been dispatched */
	bool stopping;
	bool ready;
	bool ended;
	atomic_bool stale;   /* the kernel still believes in an earlier configuration */
	unsigned max_pieces; /* of a write, before the kernel cuts it */
	struct late_queue late;
	uint64_t log_length; /* as the kernel last asked for it */

	struct intake intake;
	struct watch queue_bell; /* on the loop of a slow bus; else without a descriptor */
	bool queue_running;
	struct mount_memory *memory;
	struct shelf numbers;
	struct shelf notes;
	struct shelf errors;
	int texts;

	struct list files;
	struct list pollers;
	struct list parked;

	struct clock clock; /* real time, even where the board's is manual */
	struct timer wake_timer;
	struct timer notify_timer;
};

static inline struct fs *fs_of(fuse_req_t req)
{
	return fuse_req_userdata(req);
}

/* Names the current request among those of every mount that the board has had. */
static inline uint64_t request_id(const struct fs *fs)
{
	return fs->intake.current->unique + (uint64_t)fs->memory->mounted;
}

static inline struct caller caller_of(fuse_req_t req)
{
	return (struct caller){ .uid = fuse_req_ctx(req)->uid, .pid = fuse_req_ctx(req)->pid };
}

#endif
