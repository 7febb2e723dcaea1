// SPDX-License-Identifier: MIT
/* Drawing the picture of 'boardfs watch'. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "internal.h"

#define PICTURE_GAP 2 /* between columns */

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

/* The fewest rows that the analog channels can be drawn in. */
static int picture_analog_rows(const struct canvas *canvas, const struct snapshot *snapshot)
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

	if (end == channel->volts || channel->is_register)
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
	/* A truncated number would be misread, so it is left out. */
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

static int picture_analog(struct canvas *canvas, const struct snapshot *snapshot, int top, int room)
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
	/* A truncated number would be misread, so it is left out. */
	if (column > canvas->columns)
		canvas_print(canvas, row, canvas->columns - 1, STYLE_PLAIN, "~");
}

/* Fills the canvas from row @top down, with the newest event last. */
static void picture_events(struct canvas *canvas, const struct snapshot *snapshot, int top)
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

#define BAND_ROWS     9
#define MARGIN	      6	 /* "bit0  " */
#define STATE_WIDTH   5	 /* "out 1" */
#define HEADING_WIDTH 10 /* "port0 0xff" */
#define WIDEST	      (STATE_WIDTH + 1 + MAX_NAME + 1)

struct grid {
	int across;
	int narrowest;
	int widest;
};

static int bands(const struct snapshot *snapshot, int across)
{
	return ((int)snapshot->ports + across - 1) / across;
}

static int column_width(const struct snapshot *snapshot, struct grid grid, int column)
{
	int width = grid.narrowest;

	for (int port = column; port < (int)snapshot->ports; port += grid.across)
		for (int bit = 0; bit < 8; bit++) {
			const int length = (int)strlen(snapshot->port[port].name[bit]);

			width = MAX(width, length ? STATE_WIDTH + 1 + length : 0);
		}
	return MIN(width, grid.widest);
}

static bool fits(const struct canvas *canvas, const struct snapshot *snapshot, struct grid grid)
{
	int width = MARGIN - PICTURE_GAP;

	for (int column = 0; column < grid.across; column++)
		width += PICTURE_GAP + column_width(snapshot, grid, column);
	return width <= canvas->columns;
}

/*
 * A band is a row of ports. This adds bands while there is room, and then shortens the names.
 * Returns false if nothing fits.
 */
static bool choose_grid(const struct canvas *canvas, const struct snapshot *snapshot, int room,
			struct grid *grid)
{
	const int most = MIN(room / BAND_ROWS, (int)snapshot->ports);

	if (most < 1)
		return false;
	for (int count = 1; count <= most; count++) {
		*grid = (struct grid){ .across = MAX(bands(snapshot, count), 1),
				       .narrowest = STATE_WIDTH,
				       .widest = WIDEST };
		if (fits(canvas, snapshot, *grid))
			break;
	}
	while (!fits(canvas, snapshot, *grid))
		if (--grid->widest < STATE_WIDTH)
			return false;
	/* Use any spare width to widen the columns. */
	while (grid->narrowest < MIN(grid->widest, 2 * HEADING_WIDTH) &&
	       fits(canvas, snapshot,
		    (struct grid){ .across = grid->across,
				   .narrowest = grid->narrowest + 1,
				   .widest = grid->widest }))
		grid->narrowest++;
	return true;
}

static char level_of(const struct port_view *port, int bit)
{
	return "01?"[port->levels < 0 ? 2 : port->levels >> bit & 1];
}

static bool is_output(const struct port_view *port, int bit)
{
	return port->outputs >= 0 && (port->outputs >> bit & 1);
}

static enum style style_of(const struct port_view *port, int bit)
{
	if (level_of(port, bit) != '1')
		return STYLE_PLAIN;
	return is_output(port, bit) ? STYLE_OUTPUT : STYLE_INPUT;
}

static const char *direction_of(const struct port_view *port, int bit)
{
	return port->outputs < 0 ? "?" : is_output(port, bit) ? "out" : "in";
}

static void draw_band(struct canvas *canvas, const struct snapshot *snapshot, struct grid grid,
		      int first, int top)
{
	int left = MARGIN;

	for (int bit = 0; bit < 8; bit++)
		canvas_print(canvas, top + 1 + bit, 0, STYLE_TITLE, "bit%d", bit);
	for (int i = first; i < MIN(first + grid.across, (int)snapshot->ports); i++) {
		const struct port_view *const port = &snapshot->port[i];
		const int width = column_width(snapshot, grid, i - first);
		const int end =
			canvas_print(canvas, top, left, STYLE_TITLE, "port%u", port->number);

		if (grid.narrowest >= HEADING_WIDTH && port->levels >= 0)
			canvas_print(canvas, top, end, STYLE_PLAIN, " 0x%02x", port->levels);
		for (int bit = 0; bit < 8; bit++) {
			if (!(port->lines & BIT(bit)))
				continue;
			canvas_print(canvas, top + 1 + bit, left, style_of(port, bit), "%-3s %c",
				     direction_of(port, bit), level_of(port, bit));
			canvas_print_name(canvas, top + 1 + bit, left + STATE_WIDTH + 1,
					  width - STATE_WIDTH - 1, port->name[bit]);
		}
		left += width + PICTURE_GAP;
	}
}

/* For small screens: the levels and then the directions, each from bit 7 down. */
static void draw_row(struct canvas *canvas, const struct port_view *port, int row)
{
	const int left = canvas_print(canvas, row, 0, STYLE_TITLE, "port%u", port->number) + 1;

	for (int bit = 0; bit < 8; bit++) {
		if (!(port->lines & BIT(bit)))
			continue;
		canvas_print(canvas, row, left + 7 - bit, style_of(port, bit), "%c",
			     level_of(port, bit));
		canvas_print(canvas, row, left + 16 - bit, STYLE_PLAIN, "%c",
			     *direction_of(port, bit));
	}
}

/* Each part draws from row @top, in at most @room rows if it can, and returns the rows taken. */
static int picture_ports(struct canvas *canvas, const struct snapshot *snapshot, int top, int room)
{
	struct grid grid;

	if (!choose_grid(canvas, snapshot, room, &grid)) {
		for (int i = 0; i < (int)snapshot->ports; i++)
			draw_row(canvas, &snapshot->port[i], top + i);
		return (int)snapshot->ports;
	}
	for (int band = 0; band < bands(snapshot, grid.across); band++)
		draw_band(canvas, snapshot, grid, band * grid.across, top + band * BAND_ROWS);
	return bands(snapshot, grid.across) * BAND_ROWS;
}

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

static int draw_meters(struct canvas *canvas, const struct snapshot *snapshot, int top)
{
	int width = 0;

	for (unsigned i = 0; i < snapshot->meters; i++)
		width = MAX(width, (int)strlen(snapshot->meter[i].name));
	for (int i = 0; i < (int)snapshot->meters; i++) {
		const struct meter_view *const meter = &snapshot->meter[i];
		const int column =
			canvas_print(canvas, top + i, 0, STYLE_TITLE, "%-*s", width, meter->name);

		canvas_print(canvas, top + i, column, STYLE_PLAIN, " %12s %-4s %12s %s/%s",
			     meter->total, meter->unit, meter->rate, meter->unit, meter->per);
	}
	return (int)snapshot->meters;
}

/* Leaves @gap blank rows between the parts. Returns the row at which the events begin. */
static int draw_parts(struct canvas *canvas, const struct snapshot *snapshot, int gap)
{
	const int counters = counter_rows(canvas, snapshot);
	const int bottom = canvas->rows - FEWEST_EVENTS - counters - (int)snapshot->meters;
	int row = 1 + gap;

	canvas_reset(canvas, canvas->rows, canvas->columns);
	draw_heading(canvas, snapshot);
	/* The ports matter more than the gaps, so they may use the gaps' rows. */
	row += picture_ports(canvas, snapshot, row,
			     bottom - 1 - picture_analog_rows(canvas, snapshot)) +
	       gap;
	if (snapshot->ains)
		row += picture_analog(canvas, snapshot, row, bottom - row - 2 * gap) + gap;
	if (counters)
		row += draw_counters(canvas, snapshot, row) + gap;
	if (snapshot->meters)
		row += draw_meters(canvas, snapshot, row) + gap;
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
