/* SPDX-License-Identifier: MIT */
/*
 * Which thread serves a request. On most mounts it is the one that took it from the kernel. A
 * request that needs a slow bus is queued for that bus's thread, so that others need not wait.
 */
#ifndef BOARDFS_FUSE_DISPATCH_H
#define BOARDFS_FUSE_DISPATCH_H

#include "boardfs/fuse/connection.h"

int dispatch_open(struct fs *fs, struct error *err);
/* Fails the requests that are still queued. */
void dispatch_close(struct fs *fs);

/* Serves or queues a request that is new, or that an earlier worker left. */
void dispatch(struct fs *fs, const struct fuse_in_header *request);
/* Follows that: has the queued requests served. */
void dispatch_queue(struct fs *fs);
/* While the bus's thread waits: serves the queued requests that can do without the bus. */
void dispatch_overtaking(struct fs *fs);

#endif
