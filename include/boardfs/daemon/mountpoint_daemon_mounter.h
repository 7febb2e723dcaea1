/* SPDX-License-Identifier: MIT */
/* Makes one mount. A child does the work, since a look at a mount point can wait for its server. */
#ifndef BOARDFS_DAEMON_MOUNTPOINT_DAEMON_MOUNTER_H
#define BOARDFS_DAEMON_MOUNTPOINT_DAEMON_MOUNTER_H

#include "boardfs/daemon/mounts.h"

/* Fills in mount->fuse and mount->leftovers. Warnings go to @log. */
int mounter_run(struct mount *mount, const struct board_settings *board, bool protect,
		struct log *log, struct error *err);

#endif
