// SPDX-License-Identifier: MIT
/* What the files of src/cli share. */
#ifndef BOARDFS_CLI_INTERNAL_H
#define BOARDFS_CLI_INTERNAL_H

#include <signal.h>
#include <termios.h>

#include "boardfs/cli/commands.h"
#include "boardfs/config/config.h"

/*
 * list.c: finding the boards that are mounted, and their keepers. A hung mount does not block these
 * functions.
 */

/* What a mount says of itself. A text is empty if it is not known. */
struct mount_info {
	char name[MAX_NAME + 1];
	char health[16];
	char file[PATH_MAX];
	char state_dir[PATH_MAX];
	pid_t keeper;
};
/* Whether the command's operand @name is a board's mount point. If so, that is put in @mount. */
bool find_mount(const char *name, char mount[static PATH_MAX]);
/* Gives a negative errno, or -ETIMEDOUT if the mount does not answer. */
int mount_info_read(const char *mount, bool with_health, struct mount_info *info);
/* For an operand that is no mount point: complains if it is a folder, and returns whether it is. */
bool refuse_folder(const char *name);
/* Reads @info, and returns the mount's keeper. If that is 0, @diag has the reason. */
pid_t keeper_of_mount(const char *mount, struct mount_info *info, struct diag *diag);
bool is_mounted(const char *mount);
/* The keeper that mounted the file at @path, or else the one that holds a board of it; or 0. */
pid_t keeper_of_file(const struct config *config, const char *path);

/* terminal.c: a grid of printable ASCII, and the bytes that put it on a terminal. */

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

/* Drawing on standard output. */

enum terminal_kind {
	TERMINAL_NONE, /* a pipe or a file */
	TERMINAL_DUMB, /* cannot move its cursor */
	TERMINAL_VT100,
	TERMINAL_MODERN, /* also has colours and an alternate screen */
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

/* watch_read.c: what 'boardfs watch' knows of a board. All of it is read through the mount. */

#define SNAPSHOT_WORD	24
#define SNAPSHOT_EVENTS 4096
#define UNIT_SIZE	(3 * MAX_UNIT + 1) /* in ASCII */

struct port_view {
	unsigned number;
	unsigned lines;		    /* those that exist */
	int levels;		    /* -1: unknown */
	int outputs;		    /* -1: unknown */
	char name[8][MAX_NAME + 2]; /* after a ! if the line is active-low */
};

struct counter_view {
	char count[SNAPSHOT_WORD];
	char frequency[SNAPSHOT_WORD]; /* empty unless it is known and running */
};

struct channel_view {
	char label[SNAPSHOT_WORD];
	char volts[SNAPSHOT_WORD]; /* a number, or a word such as busy */
	bool is_register;	   /* @volts is its value */
	bool bipolar;
	bool scaled;		 /* @share is known */
	double share;		 /* of full scale */
	char name[MAX_NAME + 1]; /* empty unless it is a named line */
	char unit[UNIT_SIZE];
	char value[SNAPSHOT_WORD]; /* in that unit, or a word */
};

struct meter_view {
	char name[MAX_NAME + 1];
	char unit[UNIT_SIZE];
	char per[SNAPSHOT_WORD]; /* what the rate is for, such as min */
	char total[SNAPSHOT_WORD];
	char rate[SNAPSHOT_WORD];
};

/* Holds no pointer, since it passes between processes. Its strings may hold any byte. */
struct snapshot {
	int gone;	 /* the errno if no board is mounted there; then the rest is invalid */
	char fault[128]; /* why the values are missing */
	char title[128];
	char range[SNAPSHOT_WORD];
	char watchdog[SNAPSHOT_WORD];
	unsigned ports, counters, ains, aouts, meters;
	struct port_view port[MAX_PORTS];
	struct counter_view counter[COUNTERS];
	struct channel_view channel[MAX_AINS + MAX_AOUTS]; /* the inputs, then the outputs */
	struct meter_view meter[MAX_METERS];
	int events_error;
	char events[SNAPSHOT_EVENTS]; /* the latest whole records */
};

/* Reads what only a new mount can change: the title, the names and the number of each part. */
void snapshot_survey(struct snapshot *snapshot, const char *mount);
/* Reads the rest. Writes nothing, consumes nothing and leaves nothing open. */
void snapshot_update(struct snapshot *snapshot, const char *mount);

/* The process that reads the mount, one snapshot for each request. */

/* Takes snapshots in another process, since only a fatal signal ends a call to a hung mount. */
struct observer {
	pid_t pid;
	int fd; /* readable once the snapshot that was asked for is ready */
	bool asked;
};

/* Each returns 0 or a negative errno. */
int observer_start(struct observer *observer, const char *mount);
int observer_ask(struct observer *observer);
int observer_receive(struct observer *observer, struct snapshot *snapshot);
void observer_stop(struct observer *observer);

/* watch_draw.c: draws a snapshot to suit the size of a canvas. */

void picture_draw(struct canvas *canvas, const struct snapshot *snapshot);

#endif
