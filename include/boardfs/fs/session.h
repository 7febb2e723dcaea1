/* SPDX-License-Identifier: MIT */
/* One mount: FUSE requests for one tree. It knows no hardware. */
#ifndef BOARDFS_FS_SESSION_H
#define BOARDFS_FS_SESSION_H

#include "boardfs/files/tree.h"

struct fs;

struct fs_hooks {
	/* The event log has grown; called at a bounded rate. */
	void (*events_grew)(void *context);
	/* The kernel has finished connecting, or someone else has unmounted it. */
	void (*changed)(void *context);
	void *context;
};

/* Mounts @tree at its settings' mount point. Requests wait for fs_serve(). */
int fs_mount(struct fs **result, struct tree *tree, struct loop *loop, struct fs_hooks hooks,
	     struct error *err);
/* Starts and stops the thread that takes this mount's requests. Stopping lets go of the lock. */
int fs_serve(struct fs *fs, struct error *err);
void fs_stop(struct fs *fs);
bool fs_is_ready(const struct fs *fs);
bool fs_has_ended(const struct fs *fs);
/* After fs_stop(): fails the blocked reads, closes every open file, and unmounts if this process
 * still may. */
void fs_unmount(struct fs *fs);

#endif
