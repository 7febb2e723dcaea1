// SPDX-License-Identifier: MIT
/* Writing: from bytes to lines, each checked before the first is applied. */
#include <stdio.h>
#include <string.h>

#include "boardfs/handle.h"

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

/* Returns the number of lines stored. */
static int store_lines(struct request rq, const struct file *file, struct lines lines)
{
	struct board *const board = rq.board;
	char buffer[MAX_LINE + 1];
	char *line = NULL;
	int rc;

	for (; (rc = next_line(&lines, buffer, &line, &board->error)) > 0; rq.line++) {
		rc = file->store(&rq, line);
		if (rc && (rq.line || lines.size)) {
			const struct error cause = board->error;

			return error_set(&board->error, -rc, "value %u: %s", rq.line + 1,
					 cause.text);
		}
		if (rc)
			return rc;
		if (board->rehearsal)
			continue;
		irq_settle(board);
		if (rq.line % LINES_BETWEEN_TIMERS == LINES_BETWEEN_TIMERS - 1) {
			clock_catch_up(&board->clock);
			loop_yield(board->clock.loop);
		}
	}
	return rc ? rc : (int)rq.line;
}

/* Plays the lines on the state alone, so that each is judged as it will find the board. */
static int rehearse(struct request rq, const struct file *file, struct lines lines)
{
	struct board *const board = rq.board;
	const struct board_state before = board->state;
	int rc;

	board->rehearsal = true;
	board->rehearsed_sends = 0;
	board->rehearsed_wires = 0;
	rc = store_lines(rq, file, lines);
	board->rehearsal = false;
	board->state = before;
	return rc;
}

static int store_checked(struct tree *tree, const struct node *node, struct lines lines)
{
	const struct request rq = tree_request(tree, node);
	const bool on_board = node->file->flags & FILE_WRITES_BOARD;
	int rc = on_board ? board_check(rq.board) : 0;

	if (!rc && lines.size && memchr(lines.data, '\n', lines.size - 1))
		rc = rehearse(rq, node->file, lines);
	if (rc >= 0)
		rc = store_lines(rq, node->file, lines);
	return rc >= 0 && on_board && board_confirm(rq.board) ? -EIO : rc;
}

int node_store(struct tree *tree, const struct node *node, const char *line)
{
	const int rc = store_lines(tree_request(tree, node), node->file,
				   (struct lines){ NULL, line, strlen(line) });

	return MIN(rc, 0);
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
	const struct lines lines = { portion->joins ? &handle->assembly.line : NULL, portion->data,
				     portion->ready };
	const int count = store_checked(handle->tree, handle->node, lines);

	if (count < 0)
		return count;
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

	do {
		const size_t part = MIN(size - done, (size_t)MAX_WRITE);

		rc = handle_write(handle, data + done, part, caller);
		done += rc ? 0 : part;
		handle->assembly.split = !rc && size > (size_t)MAX_WRITE;
	} while (!rc && done < size);
	return done ? (int)done : rc;
}

void handle_finish_write(struct handle *handle)
{
	if (handle->assembly.state == OPEN_LINE_WAITING)
		handle_write(handle, "\n", 1, handle->writer);
}
