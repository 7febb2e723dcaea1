// SPDX-License-Identifier: MIT
/* A grid of printable ASCII, and showing it on a terminal. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "internal.h"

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

/* Adds the canvas as lines of text, without trailing blanks. */
static void canvas_as_text(const struct canvas *canvas, struct text *out)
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
	static const char *const samples[][2] = {
		[STYLE_PLAIN] = { "", "" },	     [STYLE_TITLE] = { "0;1", "0;1" },
		[STYLE_INPUT] = { "", "0;32" },	     [STYLE_OUTPUT] = { "", "0;33" },
		[STYLE_ALARM] = { "0;7", "0;1;31" },
	};

	return samples[style][pen->colour];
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

/* Adds the VT100 codes that turn @shown into @wanted, which has the same size. */
static void canvas_as_changes(const struct canvas *shown, const struct canvas *wanted, bool colour,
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

#define CONTROL_L '\f'

void terminal_identify(struct terminal *terminal)
{
	const char *const name = getenv("TERM");
	const char *const no_color = getenv("NO_COLOR");

	if (!isatty(STDOUT_FILENO))
		terminal->kind = TERMINAL_NONE;
	else if (!name || !*name || !strcmp(name, "dumb") || !strcmp(name, "unknown"))
		terminal->kind = TERMINAL_DUMB;
	else if (!strncmp(name, "vt", 2) && name[2] >= '0' && name[2] <= '9')
		terminal->kind = TERMINAL_VT100;
	else
		terminal->kind = TERMINAL_MODERN;
	terminal->colour = terminal->kind == TERMINAL_MODERN && !(no_color && *no_color);
	terminal->keys = isatty(STDIN_FILENO) ? STDIN_FILENO : -1;
	terminal->stale = true;
}

/* Frees @text. */
static int send_text(struct text *text)
{
	int rc = text->failed ? -ENOMEM : 0;

	for (size_t sent = 0; !rc && sent < text->length;) {
		const ssize_t length = write(STDOUT_FILENO, text->data + sent, text->length - sent);

		if (length >= 0)
			sent += (size_t)length;
		else if (errno != EINTR)
			rc = -errno;
	}
	text_free(text);
	return rc;
}

int terminal_enter(struct terminal *terminal)
{
	static const int caught[] = {
		SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGCONT, SIGWINCH
	};
	struct text out = { 0 };
	struct termios modes;
	sigset_t set;

	/* A background job gets SIGTTOU here, before any signal is blocked, so kill still works. */
	tcdrain(STDOUT_FILENO);
	sigemptyset(&set);
	for (unsigned i = 0; i < ARRAY_SIZE(caught); i++)
		sigaddset(&set, caught[i]);
	if (tcgetattr(STDOUT_FILENO, &terminal->old_modes))
		return -errno;
	terminal->signals = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
	if (terminal->signals < 0)
		return -errno;
	sigprocmask(SIG_BLOCK, &set, &terminal->old_mask);
	modes = terminal->old_modes;
	modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
	modes.c_cc[VMIN] = 1;
	modes.c_cc[VTIME] = 0;
	tcsetattr(STDOUT_FILENO, TCSANOW, &modes);
	terminal->stale = true;
	if (terminal->kind == TERMINAL_MODERN)
		text_puts(&out, "\033[?1049h\033[?25l");
	/* If this fails, so will the first picture. */
	send_text(&out);
	return 0;
}

void terminal_leave(struct terminal *terminal)
{
	struct text out = { 0 };

	/* Without an alternate screen the picture stays, and the prompt goes below it. */
	if (terminal->kind != TERMINAL_DUMB && terminal->shown.rows)
		text_printf(&out, "\033[m\033[%d;1H\n", terminal->shown.rows);
	if (terminal->kind == TERMINAL_MODERN)
		text_puts(&out, "\033[?25h\033[?1049l");
	send_text(&out);
	tcsetattr(STDOUT_FILENO, TCSANOW, &terminal->old_modes);
	close(terminal->signals);
	terminal->signals = -1;
	sigprocmask(SIG_SETMASK, &terminal->old_mask, NULL);
}

/* A serial line reports a size of 0. */
static int dimension(int reported, const char *variable, int usual)
{
	const char *const setting = getenv(variable);
	const long value = setting ? strtol(setting, NULL, 10) : 0;

	return reported ? reported : value > 0 ? (int)MIN(value, UINT16_MAX) : usual;
}

void terminal_fit(struct canvas *canvas)
{
	struct winsize size = { 0 };

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	/* Terminals disagree on what follows a character in the last column. */
	canvas_reset(canvas, dimension(size.ws_row, "LINES", 24),
		     dimension(size.ws_col, "COLUMNS", 80) - 1);
}

int terminal_show(struct terminal *terminal, const struct canvas *canvas)
{
	const bool addressable = terminal->kind >= TERMINAL_VT100;
	struct canvas *const shown = &terminal->shown;
	struct text out = { 0 };
	int rc;

	if (terminal->stale || shown->rows != canvas->rows || shown->columns != canvas->columns) {
		canvas_reset(shown, canvas->rows, canvas->columns);
		text_puts(&out, "\033[m\033[H\033[J");
	}
	canvas_as_changes(shown, canvas, terminal->colour, &out);
	if (!addressable && out.length) {
		text_clear(&out);
		text_puts(&out, terminal->kind == TERMINAL_DUMB ? "\n" : "");
		canvas_as_text(canvas, &out);
	}
	*shown = *canvas;
	terminal->stale = false;
	rc = send_text(&out);
	/* On a slow serial line, frames would otherwise queue up and be shown late. */
	if (terminal->kind != TERMINAL_NONE)
		tcdrain(STDOUT_FILENO);
	return rc;
}

bool terminal_take_keys(struct terminal *terminal)
{
	char key;

	if (read(terminal->keys, &key, 1) != 1) {
		terminal->keys = -1;
		return false;
	}
	terminal->stale |= key == CONTROL_L;
	return key == 'q' || key == 'Q';
}

int terminal_take_signal(struct terminal *terminal)
{
	struct signalfd_siginfo info;

	if (read(terminal->signals, &info, sizeof(info)) != sizeof(info))
		return 0;
	terminal->stale = true;
	if (info.ssi_signo == SIGWINCH || info.ssi_signo == SIGCONT)
		return 0;
	terminal_leave(terminal);
	raise((int)info.ssi_signo);
	return terminal_enter(terminal);
}
