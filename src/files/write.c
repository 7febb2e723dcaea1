// SPDX-License-Identifier: MIT
#include "boardfs/files/write.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "boardfs/board/board.h"
#include "boardfs/board/commit.h"
#include "boardfs/board/retry.h"
#include "boardfs/board/retry_core_writes.h"
#include "boardfs/files/apply.h"
#include "boardfs/files/tree.h"

/* A long pattern must not hold up pulses, the watchdog or polling. */
#define LINES_BETWEEN_TIMERS 64

/* The lines of a write: the end of the write before, then this one's bytes. */
struct lines {
	const struct text *carried;
	const char *data;
	size_t size;
};

/* Copies the next line that is not blank. Returns 1, 0 at the end, or an error. */
static int next_line(struct lines *lines, char buffer[static MAX_LINE + 1], char **line,
		     struct error *err)
{
	while (lines->size || lines->carried) {
		const char *const newline = memchr(lines->data, '\n', lines->size);
		const size_t length = newline ? (size_t)(newline - lines->data) : lines->size;
		const size_t carried = lines->carried ? lines->carried->length : 0;

		if (carried + length > MAX_LINE)
			return error_set(err, EINVAL, "a line may be %d bytes long", MAX_LINE);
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

/* States of its own, since timers use the board's while a long write is being tried. */
struct attempt {
	struct draft draft;
	struct board_state *spare;
};

/* Timers get their turn between two values, which on a slow bus means after each. */
static bool pauses_after(const struct board *board, unsigned number, bool applying)
{
	return !board_is_waiting(board) &&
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
static int take_lines(struct line_for line, struct lines lines, struct attempt *attempt)
{
	struct board *const board = line.tree->board;
	char buffer[MAX_LINE + 1];
	char *text = NULL;
	int rc;

	for (; (rc = next_line(&lines, buffer, &text, &board->error)) > 0; line.number++) {
		const bool pauses = lines.size && pauses_after(board, line.number, !attempt);

		line.text = text;
		line.more = lines.size && !pauses;
		rc = attempt ? line_try(&attempt->draft, attempt->spare, &line) : line_apply(&line);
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

/* Each line is judged as it will find the board, before the first is applied. */
static int try_lines(struct line_for line, struct lines lines)
{
	struct board *const board = line.tree->board;
	struct attempt attempt = { .draft = board_draft_apart(board),
				   .spare = state_new(board->settings) };
	int rc = attempt.draft.state && attempt.spare
			 ? take_lines(line, lines, &attempt)
			 : error_set(&board->error, ENOMEM, "out of memory");

	if (rc >= 0)
		rc = board_admit(board, &attempt.draft);
	free(attempt.draft.state);
	free(attempt.spare);
	return rc;
}

static void keep_safe(struct line_for line, struct lines lines)
{
	char buffer[MAX_LINE + 1];
	struct error unused;
	char *text = NULL;

	if (next_line(&lines, buffer, &text, &unused) <= 0)
		return;
	line.text = text;
	line_keep_safe(&line);
}

static int store_checked(const struct handle *handle, struct lines lines)
{
	struct tree *const tree = handle->tree;
	const struct node *const node = handle->node;
	const struct line_for line = { .tree = tree,
				       .node = node,
				       .errand = &(struct errand){ 0 },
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
	if (pattern && !line_is_committed(&line))
		rc = try_lines(line, lines);
	if (!rc)
		rc = take_lines(line, lines, NULL);
	return on_board ? board_end_write(tree->board, rc) : rc;
}

static void log_change(const struct handle *handle, struct lines lines, int count)
{
	const struct board *const board = handle->tree->board;
	char buffer[MAX_LINE + 1];
	char path[TREE_PATH_MAX];
	char more[32] = "";
	struct error unused;
	char *first = NULL;

	if (!board->settings->log_changes || !(handle->node->file->flags & FILE_LOGGED) ||
	    next_line(&lines, buffer, &first, &unused) <= 0)
		return;
	tree_path(handle->tree, handle->node, path);
	if (count > 1)
		snprintf(more, sizeof(more), " and %d more", count - 1);
	log_line(board->log, LOG_INFO, "%s: uid=%u pid=%d %s: %.80s%s", board->settings->name,
		 handle->writer.uid, handle->writer.pid, path, first, more);
}

static int write_portion(struct handle *handle, const struct portion *portion)
{
	const struct lines lines = { .carried = portion->joins ? &handle->assembly.line : NULL,
				     .data = portion->data,
				     .size = portion->ready };
	const int count = store_checked(handle, lines);

	if (count < 0)
		return count;
	handle->lines += (unsigned)count;
	/* Most likely a variable that was not set. */
	if (!count && !portion->may_be_blank)
		return error_set(&handle->tree->board->error, EINVAL, "no value was written");
	log_change(handle, lines, count);
	return 0;
}

int handle_write(struct handle *handle, const char *data, size_t size, struct caller caller)
{
	struct error *const err = &handle->tree->board->error;
	struct assembly *const assembly = &handle->assembly;
	struct portion portion;
	int rc = assembly_divide(assembly, data, size, &portion, err);

	handle->writer = caller;
	handle->edits++;
	if (!rc)
		rc = handle_check(handle);
	if (!rc)
		rc = tree_check_board(handle->tree, handle->node, true);
	if (!rc)
		rc = write_portion(handle, &portion);
	assembly_advance(assembly, &portion, !rc);
	if (assembly->line.failed) {
		text_free(&assembly->line);
		assembly->state = OPEN_LINE_NONE;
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
		handle->assembly.split = !rc && size > (size_t)MAX_WRITE;
	} while (!rc && done < size);
	return done ? (int)done : rc;
}

void handle_finish_write(struct handle *handle, uint64_t request)
{
	handle->writer.request = request;
	handle->lines = 0;
	if (handle->assembly.state == OPEN_LINE_WAITING)
		handle_write(handle, "\n", 1, handle->writer);
}
