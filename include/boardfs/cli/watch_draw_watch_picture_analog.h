/* SPDX-License-Identifier: MIT */
/* The analog channels: a voltage for each, and a bar or its name and value. */
#ifndef BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_ANALOG_H
#define BOARDFS_CLI_WATCH_DRAW_WATCH_PICTURE_ANALOG_H

#include "boardfs/cli/terminal_watch_canvas.h"
#include "boardfs/cli/watch_read.h"

int picture_analog(struct canvas *canvas, const struct snapshot *snapshot, int top, int room);
/* The fewest rows that the analog channels can be drawn in. */
int picture_analog_rows(const struct canvas *canvas, const struct snapshot *snapshot);

#endif
