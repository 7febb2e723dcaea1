// SPDX-License-Identifier: MIT
/* Serving a mount. */
#ifndef BOARDFS_FUSE_SESSION_H
#define BOARDFS_FUSE_SESSION_H

#include "boardfs/files/files.h"

struct fs;

struct fs_hooks {
	/*
	 * Called at a bounded rate when these @lines of @port have changed, or with no lines, the
	 * event log.
	 */
	void (*notify)(void *context, unsigned port, uint8_t lines);
	/* Called when the kernel has finished connecting, or someone else has unmounted it. */
	void (*changed)(void *context);
	void *context;
};

struct fs_setup {
	int fd; /* of the connection; it stays the caller's */
	uint32_t id;
	struct tree *tree; /* NULL: every file gives ENODEV */
	uint64_t board;	   /* identifies the board, whose inodes no other board may reuse */
	struct loop *loop;
	bool after_crash;
	bool acls; /* for read_group; the same for as long as the mount lasts */
	struct fs_hooks hooks;
};

/*
 * Takes up the connection where the worker before left it. Requests wait for fs_serve(). *@result
 * is set even if this fails.
 */
int fs_open(struct fs **result, const struct fs_setup *setup, struct error *err);
/* These start and stop taking the mount's requests. fs_stop() releases the lock for a moment. */
void fs_serve(struct fs *fs);
void fs_stop(struct fs *fs);
/* No hook tells when this becomes true. */
bool fs_is_ready(const struct fs *fs);
bool fs_has_ended(const struct fs *fs);
/* After fs_stop(): fails the blocked reads and closes every open file. No worker can follow. */
void fs_close(struct fs *fs);
/* Gives EIO to each request that earlier workers took and did not answer. */
void fs_fail_pending(int fd, uint32_t id);

/* Making a mount. Any process that gets its descriptor can serve it. */

/* Whether this user may make a mount that other users can enter. */
bool fs_may_share(void);
/* Returns the connection's descriptor. Call it in a process that is about to end. */
int fs_mount(const char *path, bool shared, struct error *err);

#endif
