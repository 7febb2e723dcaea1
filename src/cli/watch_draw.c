// SPDX-License-Identifier: MIT
#include "boardfs/cli/watch_draw.h"

#include <string.h>

#include "boardfs/cli/watch_draw_watch_picture.h"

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

/* Adds bands while there is room, then shortens the names. Returns false if nothing fits. */
static bool plan(const struct canvas *canvas, const struct snapshot *snapshot, int room,
		 struct grid *grid)
{
	const int most = MIN(room / BAND_ROWS, (int)snapshot->ports);

	if (most < 1)
		return false;
	for (int count = 1; count <= most; count++) {
		*grid = (struct grid){ .across = bands(snapshot, count),
				       .narrowest = STATE_WIDTH,
				       .widest = WIDEST };
		if (fits(canvas, snapshot, *grid))
			break;
	}
	while (!fits(canvas, snapshot, *grid))
		if (--grid->widest < STATE_WIDTH)
			return false;
	/* What is left over spreads the columns out. */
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

int picture_ports(struct canvas *canvas, const struct snapshot *snapshot, int top, int room)
{
	struct grid grid;

	if (!plan(canvas, snapshot, room, &grid)) {
		for (int i = 0; i < (int)snapshot->ports; i++)
			draw_row(canvas, &snapshot->port[i], top + i);
		return (int)snapshot->ports;
	}
	for (int band = 0; band < bands(snapshot, grid.across); band++)
		draw_band(canvas, snapshot, grid, band * grid.across, top + band * BAND_ROWS);
	return bands(snapshot, grid.across) * BAND_ROWS;
}
