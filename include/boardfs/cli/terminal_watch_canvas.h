/* SPDX-License-Identifier: MIT */
/* A grid of printable ASCII, and the bytes that put it on a terminal. */
#ifndef BOARDFS_CLI_TERMINAL_WATCH_CANVAS_H
#define BOARDFS_CLI_TERMINAL_WATCH_CANVAS_H

#include "boardfs/util/text.h"

#define CANVAS_ROWS    100
#define CANVAS_COLUMNS 256

enum style {
	STYLE_PLAIN,
	STYLE_TITLE,
	STYLE_INPUT,
	STYLE_OUTPUT,
	STYLE_ALARM,
};

struct cell {
	char glyph;
	uint8_t style;
};

struct canvas {
	int rows;
	int columns;
	struct cell cell[CANVAS_ROWS][CANVAS_COLUMNS];
};

/* Blanks the canvas. Sizes are cut to the limits above. */
void canvas_reset(struct canvas *canvas, int rows, int columns);
/*
 * Returns the column after the text. What lies outside the canvas is dropped, and any byte that
 * is not printable ASCII becomes a question mark.
 */
int canvas_print(struct canvas *canvas, int row, int column, enum style style, const char *format,
		 ...) PRINTF(5, 6);

/* Long names tend to differ at their ends, so one that is wider than @width loses its middle. */
void canvas_print_name(struct canvas *canvas, int row, int left, int width, const char *name);

/* Adds the canvas as lines of text, without trailing blanks. */
void canvas_as_text(const struct canvas *canvas, struct text *out);
/* Adds the VT100 codes that turn @shown into @wanted, which has the same size. */
void canvas_as_changes(const struct canvas *shown, const struct canvas *wanted, bool colour,
		       struct text *out);

#endif
