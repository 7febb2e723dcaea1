/* SPDX-License-Identifier: MIT */
/* The latest events, with their times in local time. */
#ifndef BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_EVENTS_H
#define BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_EVENTS_H

#include "boardfs/cli/terminal_watch_canvas.h"
#include "boardfs/cli/watch_read.h"

/* Fills the canvas from row @top down, with the newest event last. */
void picture_events(struct canvas *canvas, const struct snapshot *snapshot, int top);

#endif
