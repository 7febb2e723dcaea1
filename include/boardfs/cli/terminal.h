/* SPDX-License-Identifier: MIT */
/* Standard output as a place for pictures. */
#ifndef BOARDFS_CLI_TERMINAL_H
#define BOARDFS_CLI_TERMINAL_H

#include <signal.h>
#include <termios.h>

#include "boardfs/cli/terminal_watch_canvas.h"

enum terminal_kind {
	TERMINAL_NONE, /* a pipe or a file */
	TERMINAL_DUMB, /* cannot move its cursor */
	TERMINAL_VT100,
	TERMINAL_MODERN, /* also has colours and a second screen */
};

struct terminal {
	enum terminal_kind kind;
	bool colour;
	int keys;    /* for poll; -1 without a keyboard */
	int signals; /* for poll */
	sigset_t old_mask;
	struct termios old_modes;
	bool stale; /* the screen may differ from @shown */
	struct canvas shown;
};

void terminal_identify(struct terminal *terminal);
/* Takes over the screen and the keyboard. Returns 0 or a negative errno. */
int terminal_enter(struct terminal *terminal);
void terminal_leave(struct terminal *terminal);

/* Blanks @canvas at the terminal's present size. */
void terminal_fit(struct canvas *canvas);
/* Sends what has changed, and waits until it has gone out. Returns 0 or a negative errno. */
int terminal_show(struct terminal *terminal, const struct canvas *canvas);

/* Call when @keys is readable. Returns true if the user asks to quit. */
bool terminal_take_keys(struct terminal *terminal);
/*
 * Call when @signals is readable. A signal that ends or suspends the process does so with the
 * terminal restored. Returns 0 or a negative errno.
 */
int terminal_take_signal(struct terminal *terminal);

#endif
