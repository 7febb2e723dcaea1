/* SPDX-License-Identifier: MIT */
/* The latest events, with their times in local time. */
#ifndef BOARDFS_WATCH_PICTURE_EVENTS_H
#define BOARDFS_WATCH_PICTURE_EVENTS_H

#include "boardfs/watch/canvas.h"
#include "boardfs/watch/snapshot.h"

/* Fills the canvas from row @top down, with the newest event last. */
void picture_events(struct canvas *canvas, const struct snapshot *snapshot, int top);

#endif
