/* SPDX-License-Identifier: MIT */
/*
 * Opening, writing and releasing, straight from the kernel's request. Every echo sends all three,
 * and none is ever held, so libfuse's record of it would only cost an allocation and two locks.
 */
#ifndef BOARDFS_FUSE_DIRECT_H
#define BOARDFS_FUSE_DIRECT_H

#include "boardfs/fuse/connection.h"

/* Returns false, and does nothing, if the current request is of another kind. */
bool fs_serve_directly(struct fs *fs);

#endif
