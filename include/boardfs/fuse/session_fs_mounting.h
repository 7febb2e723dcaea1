/* SPDX-License-Identifier: MIT */
/* Making a mount. Serving it is left to whichever process gets its descriptor. */
#ifndef BOARDFS_FUSE_SESSION_FS_MOUNTING_H
#define BOARDFS_FUSE_SESSION_FS_MOUNTING_H

#include "boardfs/util/base.h"
#include "boardfs/util/error_base_error.h"

/* Bounds what one read makes the daemon hold. libfuse wants it both as an option and at INIT. */
#define MAX_READ	135168
#define MAX_READ_OPTION "-omax_read=135168"

/* Whether this user may make a mount that other users can enter. */
bool fs_may_share(void);
/* Returns the connection's descriptor. Call it in a process that is about to end. */
int fs_mount(const char *path, bool shared, struct error *err);

#endif
