/* SPDX-License-Identifier: MIT */
/* The digital lines: a column for each port, in as many bands as their names need. */
#ifndef BOARDFS_CLI_WATCH_DRAW_H
#define BOARDFS_CLI_WATCH_DRAW_H

#include "boardfs/cli/terminal_watch_canvas.h"
#include "boardfs/cli/watch_read.h"

/* Each part draws from row @top, in at most @room rows if it can, and returns the rows taken. */
int picture_ports(struct canvas *canvas, const struct snapshot *snapshot, int top, int room);

#endif
