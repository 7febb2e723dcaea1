// SPDX-License-Identifier: MIT
#include "boardfs/cli/watch_draw_watch_picture_events.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void draw_record(struct canvas *canvas, int row, const char *record, int length)
{
	char line[CANVAS_COLUMNS];
	char seq[21], seconds[19], millis[4], source[MAX_NAME + 1];
	struct tm local;
	time_t time;
	int rest = 0;
	int column;

	snprintf(line, sizeof(line), "%.*s", length, record);
	sscanf(line, "seq=%20[0-9] time=%18[0-9].%3[0-9]%*[0-9] source=%32s%n", seq, seconds,
	       millis, source, &rest);
	time = rest ? (time_t)strtoll(seconds, NULL, 10) : 0;
	if (!rest || !localtime_r(&time, &local)) {
		canvas_print(canvas, row, 0, STYLE_PLAIN, "%s", line);
		return;
	}
	column = canvas_print(canvas, row, 0, STYLE_PLAIN, "%02d:%02d:%02d.%s #%s ", local.tm_hour,
			      local.tm_min, local.tm_sec, millis, seq);
	column = canvas_print(canvas, row, column, STYLE_TITLE, "%s", source);
	column = canvas_print(canvas, row, column, STYLE_PLAIN, "%s", line + rest);
	/* Half a number must not pass for a whole one. */
	if (column > canvas->columns)
		canvas_print(canvas, row, canvas->columns - 1, STYLE_PLAIN, "~");
}

void picture_events(struct canvas *canvas, const struct snapshot *snapshot, int top)
{
	const char *record = snapshot->events;
	int count = 0;

	if (snapshot->events_error) {
		canvas_print(canvas, top, 0, STYLE_ALARM, "irq/events: %s",
			     strerror(snapshot->events_error));
		return;
	}
	for (const char *c = record; *c; c++)
		count += *c == '\n';
	for (int row = MIN(top, canvas->rows - count); count--; row++) {
		const int length = (int)strcspn(record, "\n");

		if (row >= top)
			draw_record(canvas, row, record, length);
		record += length + 1;
	}
}
