// SPDX-License-Identifier: MIT
/* What the files of src/files share. */
#ifndef BOARDFS_FILES_INTERNAL_H
#define BOARDFS_FILES_INTERNAL_H

#include "boardfs/files/files.h"

/* tree.c */

/* The count() of bit0 to bit7. */
unsigned count_bits(const struct model *model, unsigned port);

/* Each adds a line and returns 0, or passes on a negative @value as the error. */
int show_number(struct text *out, int64_t value);
int show_word(struct text *out, const char *word);
int show_decimal(struct text *out, int64_t value, unsigned decimals);
int show_hertz(struct text *out, double hz);

/* The writable file whose path is nearest to suggestion->word. */
void tree_suggest(const struct tree *tree, struct suggestion *suggestion);

/* Fails if @node needs a board that could not be opened. */
int tree_check_board(const struct tree *tree, const struct node *node, bool writes);

/* For a file that is no stream: whether a read at @offset takes a new reading. */
static inline bool handle_samples_at(const struct handle *handle, uint64_t offset)
{
	return !handle->sampled || (!offset && !handle->pinned);
}

/* Whether handle_seek_end() takes a reading, which the following reads then return. */
static inline bool handle_seek_samples(const struct handle *handle)
{
	const struct file *const file = handle->node->file;

	return !handle->pinned && !handle->withheld && !file->stream &&
	       ((file->flags & FILE_LONG) || (handle->copying && !handle->sampled));
}

/* -ENODEV if the file is no longer there for this handle. */
static inline int handle_check(struct handle *handle)
{
	handle->revoked |= !node_is_present(handle->tree, handle->node);
	return handle->revoked
		       ? error_set(&handle->tree->board->error, ENODEV,
				   "the pin has been unexported; export it and open the file again")
		       : 0;
}

/* Counts an open file against its user's limits, and gives it back. */
int user_get(struct tree *tree, struct user *user, const struct file *file);
void user_put(struct user *user, const struct file *file);
/* Counts a file that is open already, whatever the limits are now. */
void user_count(struct user *user, const struct file *file);

/* poll.c */

/* The pin's level, which is the steady one if this file waits on it. Changes count from here. */
int waiting_read(struct handle *handle);
/* For a read that takes no new reading. In gpio/ it clears POLLPRI too, as in sysfs. */
void waiting_acknowledge(struct handle *handle);
void waiting_end(struct handle *handle);

/* apply.c: trying and applying one line of text for one file. */

struct file_write {
	struct tree *tree;
	const struct node *node;
	const char *text;
	unsigned number; /* in its write, from 0 */
	struct post_action *action;
	const uid_t *writer; /* NULL for a start-up write */
	uint64_t request;    /* the same when the next worker repeats the write; or 0 */
	unsigned earlier;    /* lines of that request in the writes before this one */
	bool more; /* the caller goes on with the write, and confirms it with board_end_write() */
};

/* Adds the line to @draft. Nothing else changes. */
int write_decide(struct draft *draft, const struct file_write *line);
/* The same, and then checks the result and takes it as made, in @spare. */
int write_try(struct draft *draft, struct board_state *spare, const struct file_write *line);
/* Whether an earlier worker has committed the line. */
bool write_is_committed(const struct file_write *line);
/* Commits the line and runs its action, as far as no earlier worker has. */
int write_apply(const struct file_write *line);
/* For a board that has refused the line with EIO. The outputs that it makes safe stay desired. */
void write_keep_safe(const struct file_write *line);

/* write.c */

int handle_write(struct handle *handle, const char *data, size_t size, struct caller caller);

/* write_log.c */

/* Logs a write of @count values, with the @first of them and the writer. */
void write_log(const struct handle *handle, const char *first, int count);

/* The tables of files. Each ends with a NULL name. */

extern const struct file port_files[];
extern const struct file line_file;

/* Drafts a pulse on line @bit of the edit's port. @length is a time as the user wrote it. */
int start_pulse(const struct edit *edit, unsigned bit, bool level, const char *length);

extern const struct file pad_files[];

extern const struct file meter_files[];

/* Counts what has happened, before a meter is read. */
void meters_catch_up(struct board *board);
/* NULL for a node that is no meter's file. */
const struct meter_settings *meter_settings_of(const struct tree *tree, const struct node *node);

extern const struct file counter_files[];
extern const struct file measure_files[];

extern const struct file ain_files[];
extern const struct file aout_files[];
extern const struct file adc_files[];

/* The lines of info that say how captures run, if the board has any. */
void show_capture(const struct board *board, struct text *out);

extern const struct file analog_input_file;
extern const struct file analog_output_file;

/* NULL for any other node. */
const struct analog_line *analog_line_of(const struct tree *tree, const struct node *node);

/* A source as irq/ lists them: the board's own, then the named lines. */
struct listed_source {
	char name[MAX_NAME + 1];
	unsigned source; /* for a named line, its port or channel */
	const struct line_settings *line;
	const struct analog_line *analog;
};

extern const struct file irq_files[];

/* Steps through the sources from *@cursor, which begins at 0. */
bool next_source(const struct board_state *state, unsigned *cursor, struct listed_source *listed);

extern const struct file gpio_files[], gpio_chip_files[], gpio_pin_files[];

/* Gives the files of each pin the permissions of its named line, or else of its bit. */
void gpio_inherit_access(struct tree *tree);

/*
 * metrics.c: for files that list the values of other files. Nothing here waits or consumes
 * anything.
 */

/* Steps through lines/, from NULL to NULL. */
const struct node *next_named_line(const struct tree *tree, const struct node *line);
/* A named line's value in millionths. @ports holds what port_read() gave for each port. */
int listing_line_value(const struct request *rq, const struct node *line, const int *ports,
		       int64_t *value);

/* Whether a listing may show that file of meter @index. */
bool listing_may_show_meter(const struct request *rq, unsigned index, const char *file);

extern const struct file metrics_files[];

extern const struct file root_files[];

extern const struct file sim_files[], sim_port_files[], sim_counter_files[];

extern const struct file sim_line_file, sim_input_file, sim_output_file;

/* A rule for a pin's numbered file in sim/ covers its file in sim/lines/ too. The later rule wins.
 */
void sim_lines_inherit_access(struct tree *tree);

int show_wires(const struct request *rq, struct text *out);
int store_wires(const struct edit *edit, char *line);

int show_vcd(const struct request *rq, struct text *out);

#endif
