/* SPDX-License-Identifier: MIT */
/* The digital lines: a column for each port, in as many bands as their names need. */
#ifndef BOARDFS_WATCH_PICTURE_PORTS_H
#define BOARDFS_WATCH_PICTURE_PORTS_H

#include "boardfs/watch/canvas.h"
#include "boardfs/watch/snapshot.h"

/* Each part draws from row @top, in at most @room rows if it can, and returns the rows taken. */
int picture_ports(struct canvas *canvas, const struct snapshot *snapshot, int top, int room);

#endif
