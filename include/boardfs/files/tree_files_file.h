/* SPDX-License-Identifier: MIT */
/*
 * The kinds of file: text on one side, and on the other a reading of the board or a draft of a
 * change to it.
 */
#ifndef BOARDFS_FILES_TREE_FILES_FILE_H
#define BOARDFS_FILES_TREE_FILES_FILE_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/state/draft.h"

struct handle;
struct sim;
struct tree;

/* One read. Errors are left in board->error. */
struct request {
	struct board *board;
	struct tree *tree;
	struct handle *handle; /* NULL for an errand */
	unsigned unit;	       /* the folder's number: port3 */
	unsigned index;	       /* the file's: bit5 */
	uint64_t id;	       /* the same only when a later worker takes it up again; or 0 */
};

/* What a line asks for beyond a change of state. It is run once that has been committed. */
struct errand {
	int (*run)(const struct request *rq, const struct errand *errand);
	int64_t number[3];
	/* For one that cannot just be run again after a kill: a reading that rises as it is done.
	 */
	int64_t (*odometer)(const struct request *rq);
	int64_t done; /* by that reading, before this run */
	const char *line;
};

/* One line of a write. It can change the draft and the errand, and nothing else. */
struct edit {
	struct draft *draft;
	struct errand *errand; /* while a write is being tried, as the line before left it */
	struct error *err;
	unsigned unit;
	unsigned index;
	unsigned line; /* of this write, from 0 */
	const struct sim *sim;
	const struct clock *clock;
};

/* For files that wait. fill() gives -EAGAIN until it has something to add. */
struct stream_ops {
	int (*open)(struct handle *handle);
	int (*fill)(struct handle *handle, size_t size, struct text *out);
	/* Optional: the reader has had the last byte of what was filled. */
	void (*served)(struct handle *handle);
	bool (*ready)(const struct handle *handle);
	void (*close)(struct handle *handle);
};

#define FILE_READS_BOARD  0x01U /* its answer is false unless the board is there */
#define FILE_WRITES_BOARD 0x02U
#define FILE_HARDWARE	  (FILE_READS_BOARD | FILE_WRITES_BOARD)
#define FILE_NUMBERED	  0x04U /* count() gives how many there are */
#define FILE_LARGE	  0x08U /* can be longer than a page */
#define FILE_LOGGED	  0x10U /* under log_changes */
#define FILE_EVENTS	  0x20U
#define FILE_TAKES_BYTE	  0x40U /* a read empties a strobed port */
#define FILE_MEASURES	  0x80U
#define FILE_PIN	  0x100U /* it shows one pin, and can be polled for a change */
#define FILE_EXPORTED	  0x200U /* it is there only while its pin is exported */
#define FILE_EXPORTS	  0x400U /* a write makes such files come or go */
#define FILE_LINK	  0x800U /* show() gives the target of a symbolic link */
/* For files that call the driver, but are not refused when the board is missing. */
#define FILE_CHECKS_BOARD 0x1000U /* show() does, unless the bus is busy */
#define FILE_SHOWS_BOARD  0x2000U /* show() does, if the board is there */
#define FILE_RUNS_BOARD	  0x4000U /* a write may */
#define FILE_WATCHDOG	  0x8000U

#define FILE_ALWAYS_READS 0x10000U /* even if the board is absent */

/* The pins that a write can move. */
enum reach {
	REACH_NONE,
	REACH_PIN,
	REACH_PORT,
	REACH_BOARD
};

/* When a start-up write is applied. Directions and levels are gathered and sent together. */
enum stage {
	STAGE_SETTINGS,
	STAGE_JUMPERS,
	STAGE_DIRECTIONS,
	STAGE_LEVELS,
	STAGE_MODES,
	STAGE_LAST
};

/* Tables of these end with a NULL name. */
struct file {
	const char *name;
	int (*show)(const struct request *rq, struct text *out);
	/* Takes one trimmed line. */
	int (*store)(const struct edit *edit, char *line);
	/* Optional: whether the file exists in folder @unit. */
	unsigned (*count)(const struct model *model, unsigned unit);
	unsigned flags;
	enum reach reach;
	enum stage stage;
	unsigned index;
	const struct stream_ops *stream;
	/* Optional: false while show() would give -EAGAIN. */
	bool (*ready)(const struct request *rq);
};

/* The count() of bit0 to bit7. */
unsigned count_bits(const struct model *model, unsigned port);

/* Each adds a line and returns 0, or passes on a negative @value as the error. */
int show_number(struct text *out, int64_t value);
int show_word(struct text *out, const char *word);
int show_decimal(struct text *out, int64_t value, unsigned decimals);
int show_hertz(struct text *out, double hz);

#endif
