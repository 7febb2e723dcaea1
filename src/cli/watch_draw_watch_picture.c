// SPDX-License-Identifier: MIT
/* The whole picture: its heading, the counters, and the rows that each part gets. */
#include "boardfs/cli/watch_draw_watch_picture.h"

#include <stdio.h>
#include <string.h>

#include "boardfs/cli/watch_draw.h"
#include "boardfs/cli/watch_draw_watch_picture_analog.h"
#include "boardfs/cli/watch_draw_watch_picture_events.h"

#define FEWEST_EVENTS 3

/* A fault matters more than the title, so it covers it where both do not fit. */
static void draw_heading(struct canvas *canvas, const struct snapshot *snapshot)
{
	const char *const watchdog = snapshot->watchdog;
	const bool alarm = *snapshot->fault || !strcmp(watchdog, "expired");
	const int end = canvas_print(canvas, 0, 0, STYLE_TITLE, "%s", snapshot->title);
	char state[sizeof(snapshot->fault)] = "";
	int column;

	if (*snapshot->fault)
		snprintf(state, sizeof(state), "%s", snapshot->fault);
	else if (*watchdog)
		snprintf(state, sizeof(state), "watchdog %s%s", watchdog,
			 *watchdog <= '9' ? " s" : "");
	column = MAX(canvas->columns - (int)strlen(state), 0);
	if (!alarm && column < end + PICTURE_GAP)
		return;
	canvas_print(canvas, 0, column - PICTURE_GAP, STYLE_PLAIN, "%*s", PICTURE_GAP, "");
	canvas_print(canvas, 0, column, alarm ? STYLE_ALARM : STYLE_PLAIN, "%s", state);
}

/* Side by side if they fit. */
static int counter_rows(const struct canvas *canvas, const struct snapshot *snapshot)
{
	const int needed = COUNTERS * ((int)strlen("counter0 65536") + PICTURE_GAP);

	return canvas->columns < needed ? (int)snapshot->counters : snapshot->counters != 0;
}

static int draw_counters(struct canvas *canvas, const struct snapshot *snapshot, int top)
{
	const int rows = counter_rows(canvas, snapshot);
	const int pitch = MIN((canvas->columns + PICTURE_GAP) / (rows > 1 ? 1 : COUNTERS), 36);

	for (int i = 0; i < (int)snapshot->counters; i++) {
		const struct counter_view *const counter = &snapshot->counter[i];
		const int row = top + i % rows;
		const int left = i / rows * pitch;
		int column = canvas_print(canvas, row, left, STYLE_TITLE, "counter%d", i);
		char rate[SNAPSHOT_WORD + 8];
		const int length = snprintf(rate, sizeof(rate), " %s Hz", counter->frequency);

		column = canvas_print(canvas, row, column, STYLE_PLAIN, " %5s", counter->count);
		if (*counter->frequency && column + length <= left + pitch - PICTURE_GAP)
			canvas_print(canvas, row, column, STYLE_PLAIN, "%s", rate);
	}
	return rows;
}

/* Leaves @gap blank rows between the parts. Returns the row at which the events begin. */
static int draw_parts(struct canvas *canvas, const struct snapshot *snapshot, int gap)
{
	const int counters = counter_rows(canvas, snapshot);
	const int bottom = canvas->rows - FEWEST_EVENTS - counters;
	int row = 1 + gap;

	canvas_reset(canvas, canvas->rows, canvas->columns);
	draw_heading(canvas, snapshot);
	/* The ports take no account of the gaps, which matter less than they do. */
	row += picture_ports(canvas, snapshot, row,
			     bottom - 1 - picture_analog_rows(canvas, snapshot)) +
	       gap;
	if (snapshot->ains)
		row += picture_analog(canvas, snapshot, row, bottom - row - 2 * gap) + gap;
	if (counters)
		row += draw_counters(canvas, snapshot, row) + gap;
	return row;
}

void picture_draw(struct canvas *canvas, const struct snapshot *snapshot)
{
	int row = draw_parts(canvas, snapshot, 1);

	if (row + FEWEST_EVENTS > canvas->rows)
		row = draw_parts(canvas, snapshot, 0);
	if (row < canvas->rows)
		picture_events(canvas, snapshot, row);
	else if (canvas->rows > 1)
		canvas_print(canvas, canvas->rows - 1, 0, STYLE_ALARM, "%-*s", canvas->columns,
			     "(too small to show all)");
}
