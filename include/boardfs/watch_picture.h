/* SPDX-License-Identifier: MIT */
/* Draws a snapshot to suit the size of a canvas. */
#ifndef BOARDFS_WATCH_PICTURE_H
#define BOARDFS_WATCH_PICTURE_H

#include "boardfs/watch_canvas.h"
#include "boardfs/watch_snapshot.h"

#define PICTURE_GAP 2 /* between columns */

void picture_draw(struct canvas *canvas, const struct snapshot *snapshot);

/* Each part draws from row @top, in at most @room rows if it can, and returns the rows taken. */
int picture_ports(struct canvas *canvas, const struct snapshot *snapshot, int top, int room);
int picture_analog(struct canvas *canvas, const struct snapshot *snapshot, int top, int room);
/* The fewest rows that the analog channels can be drawn in. */
int picture_analog_rows(const struct canvas *canvas, const struct snapshot *snapshot);
/* Fills the canvas from row @top down, with the newest event last. */
void picture_events(struct canvas *canvas, const struct snapshot *snapshot, int top);

#endif
