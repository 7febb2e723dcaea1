// SPDX-License-Identifier: MIT
#include "boardfs/cli/terminal_watch_canvas.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Up to this many unchanged cells are cheaper to send again than to jump over. */
#define SHORT_JUMP 6

void canvas_reset(struct canvas *canvas, int rows, int columns)
{
	canvas->rows = MIN(rows, CANVAS_ROWS);
	canvas->columns = MIN(columns, CANVAS_COLUMNS);
	for (int row = 0; row < canvas->rows; row++)
		for (int column = 0; column < canvas->columns; column++)
			canvas->cell[row][column] =
				(struct cell){ .glyph = ' ', .style = STYLE_PLAIN };
}

int canvas_print(struct canvas *canvas, int row, int column, enum style style, const char *format,
		 ...)
{
	char line[CANVAS_COLUMNS + 1];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	for (const char *c = line; *c; c++, column++)
		if (row >= 0 && row < canvas->rows && column >= 0 && column < canvas->columns)
			canvas->cell[row][column] =
				(struct cell){ .glyph = *c >= ' ' && *c <= '~' ? *c : '?',
					       .style = (uint8_t)style };
	return column;
}

void canvas_print_name(struct canvas *canvas, int row, int left, int width, const char *name)
{
	const int length = (int)strlen(name);

	if (length <= width)
		canvas_print(canvas, row, left, STYLE_PLAIN, "%s", name);
	else if (width > 0)
		canvas_print(canvas, row, left, STYLE_PLAIN, "%.*s~%s", width / 2, name,
			     name + length - (width - 1) / 2);
}

void canvas_as_text(const struct canvas *canvas, struct text *out)
{
	int blank_rows = 0;

	for (int row = 0; row < canvas->rows; row++) {
		int length = canvas->columns;

		while (length && canvas->cell[row][length - 1].glyph == ' ')
			length--;
		if (!length) {
			blank_rows++;
			continue;
		}
		for (; blank_rows; blank_rows--)
			text_puts(out, "\n");
		for (int column = 0; column < length; column++)
			text_add(out, &canvas->cell[row][column].glyph, 1);
		text_puts(out, "\n");
	}
}

/* Where the terminal's cursor is, and how it will write. */
struct pen {
	int row;
	int column;
	const char *look;
	bool colour;
	struct text *out;
};

/* The parameters of the code that selects @style. */
static const char *look_of(const struct pen *pen, unsigned style)
{
	static const char *const looks[][2] = {
		[STYLE_PLAIN] = { "", "" },	     [STYLE_TITLE] = { "0;1", "0;1" },
		[STYLE_INPUT] = { "", "0;32" },	     [STYLE_OUTPUT] = { "", "0;33" },
		[STYLE_ALARM] = { "0;7", "0;1;31" },
	};

	return looks[style][pen->colour];
}

static void set_style(struct pen *pen, unsigned style)
{
	const char *const look = look_of(pen, style);

	if (strcmp(look, pen->look) != 0)
		text_printf(pen->out, "\033[%sm", look);
	pen->look = look;
}

static void write_cell(struct pen *pen, const struct canvas *canvas, int row, int column)
{
	if (row != pen->row || column - pen->column > SHORT_JUMP) {
		text_printf(pen->out, "\033[%d;%dH", row + 1, column + 1);
		pen->row = row;
		pen->column = column;
	}
	for (; pen->column <= column; pen->column++) {
		set_style(pen, canvas->cell[row][pen->column].style);
		text_add(pen->out, &canvas->cell[row][pen->column].glyph, 1);
	}
}

void canvas_as_changes(const struct canvas *shown, const struct canvas *wanted, bool colour,
		       struct text *out)
{
	struct pen pen = { .row = -1, .look = "", .colour = colour, .out = out };

	for (int row = 0; row < wanted->rows; row++)
		for (int column = 0; column < wanted->columns; column++) {
			const struct cell old = shown->cell[row][column];
			const struct cell new = wanted->cell[row][column];

			if (old.glyph != new.glyph ||
			    strcmp(look_of(&pen, old.style), look_of(&pen, new.style)) != 0)
				write_cell(&pen, wanted, row, column);
		}
	set_style(&pen, STYLE_PLAIN);
}
