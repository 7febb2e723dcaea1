// SPDX-License-Identifier: MIT
#include "boardfs/cli/terminal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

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

	/* A background job stops here, where kill can still end it. */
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

	/* Without a second screen the picture stays, and the prompt goes below it. */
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
	/* On a slow line, pictures would otherwise queue up and show the past. */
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
