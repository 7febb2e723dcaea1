// SPDX-License-Identifier: MIT
#include "boardfs/cli/watch_draw_watch_picture_analog.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/cli/watch_draw_watch_picture.h"

#define LABEL_WIDTH   6
#define SHORTEST_NAME 3
#define TEXT_WIDTH    14 /* "ain10 -1.992V " */
#define SHORTEST_BAR  9
#define LONGEST_BAR   41

static int rows_for(const struct snapshot *snapshot, int across)
{
	return ((int)(snapshot->ains + snapshot->aouts) + across - 1) / across;
}

static int most_across(const struct canvas *canvas)
{
	return MAX((canvas->columns + PICTURE_GAP) / (TEXT_WIDTH + SHORTEST_BAR + PICTURE_GAP), 1);
}

int picture_analog_rows(const struct canvas *canvas, const struct snapshot *snapshot)
{
	return rows_for(snapshot, most_across(canvas));
}

/* The bar grows from the mark at 0 V. */
static void draw_bar(struct canvas *canvas, int row, int left, int width,
		     const struct channel_view *channel, enum style style)
{
	const int zero = channel->bipolar ? (width - 1) / 2 : 0;
	const int span = channel->bipolar ? zero : width - 1;
	const double share = MAX(MIN(channel->share, 1), -1);
	const int tip = zero + (int)round_nearest(share * span);

	for (int i = 0; i <= zero + span; i++) {
		const bool filled = i != zero && i >= MIN(zero, tip) && i <= MAX(zero, tip);

		canvas_print(canvas, row, left + i, filled ? style : STYLE_PLAIN, "%c",
			     filled	 ? '#'
			     : i == zero ? '|'
					 : '.');
	}
}

static void draw_volts(struct canvas *canvas, int row, int left, const struct channel_view *channel)
{
	char *end;
	const double volts = strtod(channel->volts, &end);

	if (end == channel->volts)
		canvas_print(canvas, row, left, STYLE_PLAIN, "%7.7s", channel->volts);
	else
		canvas_print(canvas, row, left, STYLE_PLAIN, "%6.*fV", volts < -9.999 ? 2 : 3,
			     volts);
}

/* The name and the value take the place of the bar, and if need be of the volts. */
static void draw_named(struct canvas *canvas, int row, int left, int width,
		       const struct channel_view *channel, enum style style)
{
	const bool number = strspn(channel->value, "-0123456789");
	const int right = left + width;
	char value[sizeof(channel->value) + sizeof(channel->unit)];
	const int length =
		snprintf(value, sizeof(value), "%s%s%s", channel->value,
			 number && *channel->unit ? " " : "", number ? channel->unit : "");
	int name = (int)strlen(channel->name);

	if (TEXT_WIDTH + name + 1 + length <= width) {
		draw_volts(canvas, row, left + LABEL_WIDTH, channel);
		left += TEXT_WIDTH;
	} else {
		left += LABEL_WIDTH;
	}
	name = MIN(name, MAX(right - left - 1 - length, SHORTEST_NAME));
	canvas_print_name(canvas, row, left, name, channel->name);
	left += name + 1;
	if (!number)
		style = strcmp(value, "error") ? STYLE_PLAIN : STYLE_ALARM;
	/* Half a number must not pass for a whole one. */
	if (left + length <= right)
		canvas_print(canvas, row, left, style, "%s", value);
	else
		canvas_print(canvas, row, left, style, "%.*s~", MAX(right - left - 1, 0), value);
}

static void draw_channel(struct canvas *canvas, int row, int left, int width,
			 const struct channel_view *channel, enum style style)
{
	canvas_print(canvas, row, left, STYLE_TITLE, "%s", channel->label);
	if (*channel->name) {
		draw_named(canvas, row, left, width, channel, style);
		return;
	}
	draw_volts(canvas, row, left + LABEL_WIDTH, channel);
	if (channel->scaled && width - TEXT_WIDTH >= 3)
		draw_bar(canvas, row, left + TEXT_WIDTH, width - TEXT_WIDTH, channel, style);
}

int picture_analog(struct canvas *canvas, const struct snapshot *snapshot, int top, int room)
{
	/* A single column would leave no room for events until the screen is very tall. */
	int across = MIN(2, most_across(canvas));
	int rows, pitch;

	while (across < most_across(canvas) && rows_for(snapshot, across) > room)
		across++;
	rows = rows_for(snapshot, across);
	pitch = MIN((canvas->columns + PICTURE_GAP) / across,
		    TEXT_WIDTH + LONGEST_BAR + PICTURE_GAP);
	for (int i = 0; i < (int)(snapshot->ains + snapshot->aouts); i++)
		draw_channel(canvas, top + i % rows, i / rows * pitch, pitch - PICTURE_GAP,
			     &snapshot->channel[i],
			     i < (int)snapshot->ains ? STYLE_INPUT : STYLE_OUTPUT);
	return rows;
}
