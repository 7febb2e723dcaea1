// SPDX-License-Identifier: MIT
/* Writing: from bytes to lines of text, which are all checked before the first is applied. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

#include "internal.h"

/* One write, divided. */
struct portion {
	const char *data;
	size_t ready;	/* bytes to apply now */
	size_t waiting; /* bytes after those, of a line that waits for the rest of itself */
	bool continues; /* it goes on with the open line */
	bool joins;	/* the open line is to be applied, in front of the ready bytes */
	bool may_be_blank;
};

/* The longest write that is validated as a whole. */
#define MAX_WRITE (132 * 1024)

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool has_word(const char *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (!is_blank(data[i]) && data[i] != '\r')
			return true;
	return false;
}

static size_t first_line_length(const char *data, size_t size)
{
	const char *const newline = memchr(data, '\n', size);

	return newline ? (size_t)(newline - data) : size;
}

static size_t last_line_length(const char *data, size_t size)
{
	const char *const newline = memrchr(data, '\n', size);

	return newline ? size - (size_t)(newline - data) - 1 : size;
}

static bool is_utf16(const char *data, size_t size)
{
	return memchr(data, '\0', size) || (size >= 2 && !memcmp(data, "\xff\xfe", 2));
}

static bool was_cut(const struct line_buffer *line_buffer)
{
	return line_buffer->state == OPEN_LINE_WAITING ||
	       line_buffer->state == OPEN_LINE_REST_REFUSED;
}

static bool continues(const struct line_buffer *line_buffer, const char *data, size_t size)
{
	const struct text *const line = &line_buffer->line;
	const size_t compared =
		MIN(first_line_length(data, size), sizeof(line_buffer->refused_rest) - 1);

	if (!line->length)
		return false;
	if (line_buffer->state == OPEN_LINE_WAITING)
		return true;
	/*
	 * The caller was told of a short write and tries the rest again, such as the 56 of a
	 * refused 256.
	 */
	if (line_buffer->state == OPEN_LINE_REST_REFUSED)
		return strlen(line_buffer->refused_rest) == compared &&
		       !memcmp(line_buffer->refused_rest, data, compared);
	return !size || is_blank(line->data[line->length - 1]) || is_blank(data[0]);
}

/* Follow with line_buffer_advance() always, giving it the outcome of the whole write. */
static int line_buffer_divide(const struct line_buffer *line_buffer, const char *data, size_t size,
			      struct portion *portion, struct error *err)
{
	size_t length = size;
	size_t open_length;

	/* C programs often write a string's NUL, or its whole buffer. */
	while (length && !data[length - 1])
		length--;
	*portion =
		(struct portion){ .data = data, .continues = continues(line_buffer, data, length) };
	if (length == size && (size >= line_buffer->cut_size || line_buffer->split))
		portion->waiting = last_line_length(data, length);
	portion->ready = length - portion->waiting;
	open_length = portion->waiting;

	if (portion->continues && portion->waiting && !portion->ready)
		open_length += line_buffer->line.length;
	else if (portion->continues)
		/* A blank or a newline must not toggle or pulse a second time. */
		portion->joins =
			was_cut(line_buffer) || has_word(data, first_line_length(data, length));
	portion->may_be_blank = portion->waiting || line_buffer->state == OPEN_LINE_APPLIED ||
				line_buffer->state == OPEN_LINE_WAITING ||
				(!length && line_buffer->begun);

	if (is_utf16(data, length))
		return error_set(
			err, EINVAL,
			"values are plain text, with no zero byte inside; is this UTF-16?");
	if (open_length > MAX_TEXT_LINE)
		return error_set(err, EINVAL, "a line may be %d bytes long", MAX_TEXT_LINE);
	return 0;
}

static enum open_line state_after(const struct line_buffer *line_buffer,
				  const struct portion *portion)
{
	if (!portion->waiting)
		return OPEN_LINE_APPLIED;
	/* However many they are, blanks add nothing to a line that has been applied. */
	if (!portion->ready && portion->continues && line_buffer->state == OPEN_LINE_APPLIED &&
	    !has_word(portion->data, portion->waiting))
		return OPEN_LINE_APPLIED;
	return OPEN_LINE_WAITING;
}

static void line_buffer_advance(struct line_buffer *line_buffer, const struct portion *portion,
				bool accepted)
{
	const size_t size = portion->ready + portion->waiting;
	const size_t last = last_line_length(portion->data, size);
	struct text *const line = &line_buffer->line;

	line_buffer->begun |= accepted;
	if (!accepted && portion->continues && was_cut(line_buffer)) {
		const size_t kept = MIN(first_line_length(portion->data, size),
					sizeof(line_buffer->refused_rest) - 1);

		memcpy(line_buffer->refused_rest, portion->data, kept);
		line_buffer->refused_rest[kept] = '\0';
		line_buffer->state = OPEN_LINE_REST_REFUSED;
		return;
	}
	if (last < size || !portion->continues)
		text_clear(line);
	/* Refused words are kept, or those that follow them would be taken for a whole line. */
	if (!accepted && (last < size || portion->waiting || memchr(portion->data, '\0', size)))
		text_clear(line);
	else if (last && line->length <= MAX_TEXT_LINE)
		text_add(line, portion->data + size - last, last);

	if (!line->length && !line->failed)
		line_buffer->state = OPEN_LINE_NONE;
	else
		line_buffer->state =
			accepted ? state_after(line_buffer, portion) : OPEN_LINE_REFUSED;
}

/* A long pattern must not hold up pulses, the watchdog or polling. */
#define LINES_BETWEEN_TIMERS 64

/* The lines of a write: the end of the write before, then this one's bytes. */
struct lines {
	const struct text *carried;
	const char *data;
	size_t size;
};

/* Copies the next line that is not blank. Returns 1, 0 at the end, or an error. */
static int next_line(struct lines *lines, char buffer[static MAX_TEXT_LINE + 1], char **line,
		     struct error *err)
{
	while (lines->size || lines->carried) {
		const char *const newline = memchr(lines->data, '\n', lines->size);
		const size_t length = newline ? (size_t)(newline - lines->data) : lines->size;
		const size_t carried = lines->carried ? lines->carried->length : 0;

		if (carried + length > MAX_TEXT_LINE)
			return error_set(err, EINVAL, "a line may be %d bytes long", MAX_TEXT_LINE);
		if (carried)
			memcpy(buffer, lines->carried->data, carried);
		memcpy(buffer + carried, lines->data, length);
		buffer[carried + length] = '\0';
		lines->carried = NULL;
		lines->data += length + (newline != NULL);
		lines->size -= length + (newline != NULL);
		/* Editors on Windows begin a pattern file with a byte-order mark. */
		*line = parse_trim(buffer + (strncmp(buffer, "\xef\xbb\xbf", 3) ? 0 : 3));
		if (**line)
			return 1;
	}
	return 0;
}

/* It has its own states, since timers use the board's while a long write is being tried. */
struct attempt {
	struct draft draft;
	struct board_state *spare;
};

/* Timers get their turn between two values, which on a slow bus means after each. */
static bool pauses_after(const struct board *board, unsigned number, bool applying)
{
	return !board_is_in_io(board) &&
	       (number % LINES_BETWEEN_TIMERS == LINES_BETWEEN_TIMERS - 1 ||
		(applying && board->clock.loop->yield));
}

/* The rest of a pattern is not sent to a board that has failed meanwhile, or that must stop. */
static int may_go_on(struct board *board)
{
	if (board->state->health != HEALTH_OK)
		return board_end_write(board, board_check(board));
	if (board->clock.loop->main->stopped)
		return error_set(&board->error, EIO,
				 "boardfs is stopping, so the rest was not sent");
	return 0;
}

/* Tries each line in @attempt, or without one applies it. Returns the number of lines. */
static int take_lines(struct file_write line, struct lines lines, struct attempt *attempt)
{
	struct board *const board = line.tree->board;
	char buffer[MAX_TEXT_LINE + 1];
	char *text = NULL;
	int rc;

	for (; (rc = next_line(&lines, buffer, &text, &board->error)) > 0; line.number++) {
		const bool pauses = lines.size && pauses_after(board, line.number, !attempt);

		line.text = text;
		line.more = lines.size && !pauses;
		rc = attempt ? write_try(&attempt->draft, attempt->spare, &line)
			     : write_apply(&line);
		if (!rc && pauses) {
			clock_catch_up(&board->clock);
			loop_yield(board->clock.loop);
		}
		if (!rc && lines.size && !attempt && (line.node->file->flags & FILE_WRITES_BOARD))
			rc = may_go_on(board);
		if (rc && (line.number || lines.size)) {
			const struct error cause = board->error;

			return error_set(&board->error, -rc, "value %u: %s", line.number + 1,
					 cause.text);
		}
		if (rc)
			return rc;
	}
	return rc ? rc : (int)line.number;
}

/* Each line is checked against the state that it will find, before the first is applied. */
static int try_lines(struct file_write line, struct lines lines)
{
	struct board *const board = line.tree->board;
	struct attempt attempt = { .draft = board_draft_alloc(board),
				   .spare = state_new(board->settings) };
	int rc = attempt.draft.state && attempt.spare
			 ? take_lines(line, lines, &attempt)
			 : error_set(&board->error, ENOMEM, "out of memory");

	if (rc >= 0)
		rc = board_check_strobes(board, &attempt.draft);
	free(attempt.draft.state);
	free(attempt.spare);
	return rc;
}

static void keep_safe(struct file_write line, struct lines lines)
{
	char buffer[MAX_TEXT_LINE + 1];
	struct error unused;
	char *text = NULL;

	if (next_line(&lines, buffer, &text, &unused) <= 0)
		return;
	line.text = text;
	write_keep_safe(&line);
}

static int store_checked(const struct handle *handle, struct lines lines)
{
	struct tree *const tree = handle->tree;
	const struct node *const node = handle->node;
	const struct file_write line = { .tree = tree,
					 .node = node,
					 .action = &(struct post_action){ 0 },
					 .writer = &handle->writer.uid,
					 .request = handle->writer.request,
					 .earlier = handle->lines };
	const bool on_board = node->file->flags & FILE_WRITES_BOARD;
	const bool pattern = lines.size && memchr(lines.data, '\n', lines.size - 1);
	int rc = on_board ? board_require(tree->board) : 0;

	if (rc) {
		if (!pattern)
			keep_safe(line, lines);
		return rc;
	}

	/* A write that an earlier worker began has been tried, on the board as it was then. */
	if (pattern && !write_is_committed(&line))
		rc = try_lines(line, lines);
	if (!rc)
		rc = take_lines(line, lines, NULL);
	return on_board ? board_end_write(tree->board, rc) : rc;
}

static void log_change(const struct handle *handle, struct lines lines, int count)
{
	char buffer[MAX_TEXT_LINE + 1];
	struct error unused;
	char *first = NULL;

	if (handle->tree->board->settings->log_changes &&
	    (handle->node->file->flags & FILE_LOGGED) &&
	    next_line(&lines, buffer, &first, &unused) > 0)
		write_log(handle, first, count);
}

/* 0 while the watchdog is off, and negative once it has expired. */
static int64_t watchdog_setting(const struct board_state *state)
{
	return state->watchdog_due ? state->watchdog_period : -state->watchdog_period;
}

static int write_portion(struct handle *handle, const struct portion *portion)
{
	const struct lines lines = { .carried = portion->joins ? &handle->line_buffer.line : NULL,
				     .data = portion->data,
				     .size = portion->ready };
	const int64_t watchdog = watchdog_setting(handle->tree->board->state);
	const int count = store_checked(handle, lines);

	if (count < 0)
		return count;
	handle->lines += (unsigned)count;
	/* Most likely a variable that was not set. */
	if (!count && !portion->may_be_blank)
		return error_set(&handle->tree->board->error, EINVAL, "no value was written");
	/* Feeding the watchdog changes no setting. */
	if (!(handle->node->file->flags & FILE_WATCHDOG) ||
	    watchdog != watchdog_setting(handle->tree->board->state))
		log_change(handle, lines, count);
	return 0;
}

int handle_write(struct handle *handle, const char *data, size_t size, struct caller caller)
{
	struct error *const err = &handle->tree->board->error;
	struct line_buffer *const line_buffer = &handle->line_buffer;
	/* sysfs ignores what follows a NUL, and libsoc writes its whole buffer. */
	const size_t used =
		handle->node->file->flags & FILE_SYSFS ? MIN(strnlen(data, size) + 1, size) : size;
	struct portion portion;
	int rc = line_buffer_divide(line_buffer, data, used, &portion, err);

	handle->writer = caller;
	handle->edits++;
	if (!rc)
		rc = handle_check(handle);
	if (!rc)
		rc = tree_check_board(handle->tree, handle->node, true);
	if (!rc)
		rc = write_portion(handle, &portion);
	line_buffer_advance(line_buffer, &portion, !rc);
	if (line_buffer->line.failed) {
		text_free(&line_buffer->line);
		line_buffer->state = OPEN_LINE_NONE;
		if (!rc && portion.waiting)
			rc = error_set(err, ENOMEM, "out of memory");
	}
	return rc ? user_refused(handle->tree, handle->node, caller, rc) : 0;
}

int handle_write_long(struct handle *handle, const char *data, size_t size, struct caller caller)
{
	size_t done = 0;
	int rc;

	handle->lines = 0;
	do {
		const size_t part = MIN(size - done, (size_t)MAX_WRITE);

		rc = handle_write(handle, data + done, part, caller);
		done += rc ? 0 : part;
		handle->line_buffer.split = !rc && size > (size_t)MAX_WRITE;
	} while (!rc && done < size);
	return done ? (int)done : rc;
}

void handle_finish_write(struct handle *handle, uint64_t request)
{
	handle->writer.request = request;
	handle->lines = 0;
	if (handle->line_buffer.state == OPEN_LINE_WAITING)
		handle_write(handle, "\n", 1, handle->writer);
}
