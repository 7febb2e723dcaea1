/* SPDX-License-Identifier: MIT */
/* Draws a snapshot to suit the size of a canvas. */
#ifndef BOARDFS_WATCH_PICTURE_H
#define BOARDFS_WATCH_PICTURE_H

#include "boardfs/watch/canvas.h"
#include "boardfs/watch/snapshot.h"

#define PICTURE_GAP 2 /* between columns */

void picture_draw(struct canvas *canvas, const struct snapshot *snapshot);

#endif
