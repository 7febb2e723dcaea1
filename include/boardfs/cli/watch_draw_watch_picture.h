/* SPDX-License-Identifier: MIT */
/* Draws a snapshot to suit the size of a canvas. */
#ifndef BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_H
#define BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_H

#include "boardfs/cli/terminal_watch_canvas.h"
#include "boardfs/cli/watch_read.h"

#define PICTURE_GAP 2 /* between columns */

void picture_draw(struct canvas *canvas, const struct snapshot *snapshot);

#endif
