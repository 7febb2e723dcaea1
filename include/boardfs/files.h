/* SPDX-License-Identifier: MIT */
/* The kinds of file: text on one side, the board's typed calls on the other. */
#ifndef BOARDFS_FILES_H
#define BOARDFS_FILES_H

#include "boardfs/board.h"

struct handle;
struct tree;

/* One read or write. Errors are left in board->error. */
struct request {
	struct board *board;
	struct tree *tree;
	struct handle *handle; /* NULL for start-up writes */
	unsigned unit;	       /* the folder's number: port3 */
	unsigned index;	       /* the file's: bit5 */
	unsigned line;	       /* of this write, from 0 */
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

struct file {
	const char *name;
	int (*show)(const struct request *rq, struct text *out);
	/* Takes one trimmed line. Under board->rehearsal it changes nothing but board->state. */
	int (*store)(const struct request *rq, char *line);
	/* Optional: whether the file exists in folder @unit. */
	unsigned (*count)(const struct board *board, unsigned unit);
	unsigned flags;
	enum reach reach;
	enum stage stage;
	unsigned index;
	const struct stream_ops *stream;
};

/* Each table ends with a NULL name. */
extern const struct file root_files[];
extern const struct file port_files[];
extern const struct file counter_files[];
extern const struct file measure_files[];
extern const struct file irq_files[];
extern const struct file ain_files[];
extern const struct file aout_files[];
extern const struct file adc_files[];
extern const struct file sim_files[];
extern const struct file sim_port_files[];
extern const struct file sim_counter_files[];
extern const struct file line_file;

/* The count() of bit0 to bit7. */
unsigned count_bits(const struct board *board, unsigned port);

/* Files that are long enough to have a source file of their own. */
int show_pinout(const struct request *rq, struct text *out);
int show_vcd(const struct request *rq, struct text *out);
int show_wires(const struct request *rq, struct text *out);
int store_wires(const struct request *rq, char *line);

/* Each adds a line and returns 0, or passes on a negative @value as the error. */
int show_number(struct text *out, int64_t value);
int show_word(struct text *out, const char *word);
int show_decimal(struct text *out, int64_t value, unsigned decimals);
int show_hertz(struct text *out, double hz);

#endif
