// SPDX-License-Identifier: MIT
/* Opening, reading and closing a file. */
#include <stdlib.h>

#include "internal.h"

/* As in sysfs. BusyBox and uutils cat take a length of 0 for an empty file. */
#define NOMINAL_SIZE 4096
/* More than any listing. Node reads no further than the length that stat gives. */
#define LISTING_SIZE (1024 * 1024)

uint64_t node_size(const struct tree *tree, const struct node *node)
{
	const unsigned flags = node->file ? node->file->flags : 0;

	if (flags & FILE_EVENTS)
		return tree->board->events.pos.head.position;
	return flags & FILE_LONG ? LISTING_SIZE : NOMINAL_SIZE;
}

/* Whether a read would take a byte that was strobed in, or set counters going. */
static bool read_acts(const struct handle *handle)
{
	const struct file *const file = handle->node->file;

	if (file->flags & FILE_TAKES_BYTE)
		return port_handshakes(handle->tree->board->state, handle->node->unit);
	return file->stream || (file->flags & FILE_MEASURES);
}

static bool is_history(const struct handle *handle)
{
	return handle->node->file->flags & FILE_HISTORY;
}

static bool can_follow(const struct handle *handle)
{
	return (handle->node->file->flags & FILE_EVENTS) && !handle->sampled && !handle->following;
}

static void follow(struct handle *handle)
{
	handle->following = true;
	event_follower_open(&handle->follower, &handle->tree->board->events);
	handle->follower.uncounted = is_history(handle);
}

static int open_file(struct handle *handle, bool reads, bool writes, bool walking)
{
	struct error *const err = &handle->tree->board->error;
	const struct file *const file = handle->node->file;
	int rc;

	if (handle_check(handle))
		return -ENODEV;
	/* The kernel lets root past the mode bits. */
	if (writes && !file->store)
		return error_set(err, EACCES, "this file is read-only");
	/* sysfs lets a chmod open export for reading, and fails only the read. */
	if (reads && !file->show && !file->stream &&
	    !((file->flags & FILE_SYSFS) && (handle->node->access.mode & 0444)))
		return error_set(err, EACCES, "this file is write-only");
	if (file->stream && tree_check_board(handle->tree, handle->node, false))
		return -EIO;
	rc = user_get(handle->tree, handle->user, file);
	if (!rc && (file->flags & FILE_EVENTS) && (walking || is_history(handle)))
		follow(handle);
	else if (walking)
		handle->withheld = read_acts(handle);
	if (rc || !file->stream || handle->withheld)
		return rc;
	rc = file->stream->open(handle);
	if (rc)
		user_put(handle->user, file);
	return rc;
}

int handle_open(struct tree *tree, const struct node *node, bool reads, bool writes,
		struct caller caller, struct handle **result)
{
	struct handle *const handle = malloc(sizeof(*handle));
	int rc;

	if (!handle)
		return -ENOMEM;
	*handle = (struct handle){ .tree = tree,
				   .node = node,
				   .user = user_find(tree, caller.uid),
				   .copying = caller.copying,
				   .read_only = caller.read_only,
				   .line_buffer.cut_size = MAX_PIECES };
	rc = open_file(handle, reads, writes, caller.walking || caller.copying);
	if (rc) {
		text_free(&handle->window);
		free(handle);
		return user_refused(tree, node, caller, rc);
	}
	*result = handle;
	return 0;
}

void handle_close(struct handle *handle)
{
	struct board *const board = handle->tree->board;
	const struct file *const file = handle->node->file;

	handle_finish_write(handle, 0);
	if (file->stream && !handle->withheld && !handle->cut_off)
		file->stream->close(handle);
	if (handle->measuring && handle->generation == board->measurement.generation)
		measure_leave(board);
	waiting_end(handle);
	user_put(handle->user, file);
	text_free(&handle->window);
	text_free(&handle->line_buffer.line);
	free(handle);
}

static int sample(struct handle *handle, uint64_t request)
{
	struct request rq = tree_request(handle->tree, handle->node);
	const struct file *const file = handle->node->file;
	int rc;

	if (!file->show)
		return error_set(&rq.board->error, EIO, "this file is write-only");
	if (handle->read_only && read_acts(handle))
		return error_set(
			&rq.board->error, EACCES,
			"a read takes a byte from a strobed port, which read_group may not do");
	rq.handle = handle;
	rq.id = request;
	handle->edits++;
	text_clear(&handle->window);
	/* A board that has come back must first get the levels that it missed. */
	if (tree_check_board(handle->tree, handle->node, false) ||
	    ((file->flags & (FILE_READS_BOARD | FILE_MEASURES)) && !handle->measuring &&
	     rq.board->state->health != HEALTH_OK && board_require(rq.board)))
		rc = -EIO;
	else
		rc = file->show(&rq, &handle->window);
	/*
	 * The check comes afterwards, so that a board that has just gone cannot give a false
	 * reading.
	 */
	if ((file->flags & FILE_READS_BOARD) && rc != -EAGAIN && board_check(rq.board))
		rc = -EIO;
	if (file->flags & FILE_READS_BOARD)
		irq_service_pending(rq.board);
	handle->window_end = handle->window.length;
	handle->sampled = !rc;
	return rc;
}

static bool in_window(const struct handle *handle, uint64_t offset)
{
	return offset < handle->window_end && handle->window_end - offset <= handle->window.length;
}

/*
 * A reader that starts at 0 skips what is gone, so its offsets are behind the log's. One that has
 * asked for the length and gone elsewhere means the log's own offsets.
 */
static void place_in_history(struct handle *handle, uint64_t offset)
{
	if (handle->pinned && offset != handle->follower.offset) {
		event_follower_close(&handle->follower);
		follow(handle);
	} else if (!offset && !handle->sampled && !handle->copying) {
		event_follower_rewind(&handle->follower);
	}
	handle->pinned = false;
}

/* Brings the text for @offset into the window. */
static int move_window(struct handle *handle, uint64_t offset, size_t size, uint64_t request)
{
	const struct stream_ops *const stream = handle->node->file->stream;
	int rc;

	if (handle_check(handle))
		return -ENODEV;
	if (handle->withheld)
		return 0;
	if (handle->cut_off && !in_window(handle, offset))
		return error_set(
			&handle->tree->board->error, EIO,
			"what was being read ended when the worker was replaced; open the file again");
	if (!stream && handle_samples_at(handle, offset))
		return sample(handle, request);
	if (!stream) {
		waiting_acknowledge(handle);
		return 0;
	}
	/* A reader that begins at the length that stat gave is following the file. */
	if (offset && can_follow(handle))
		follow(handle);
	if (is_history(handle))
		place_in_history(handle, offset);
	/* Offsets within the window are served again: bash reads ahead and seeks back. */
	if (!handle->following && in_window(handle, offset))
		return 0;
	handle->edits++;
	text_clear(&handle->window);
	if (handle->following) {
		event_follower_read(&handle->follower, &handle->tree->board->events, offset, size,
				    &handle->window);
		rc = 0;
	} else {
		rc = stream->fill(handle, size, &handle->window);
	}
	handle->sampled = true;
	handle->window_end = offset + handle->window.length;
	return rc;
}

int handle_read(struct handle *handle, uint64_t offset, size_t size, struct caller caller,
		const char **data)
{
	const struct stream_ops *const stream = handle->node->file->stream;
	int rc = move_window(handle, offset, size, caller.request);
	size_t left;

	if (!rc && handle->window.failed)
		rc = error_set(&handle->tree->board->error, ENOMEM, "out of memory");
	if (rc)
		return rc == -EAGAIN ? rc : user_refused(handle->tree, handle->node, caller, rc);
	left = in_window(handle, offset) ? (size_t)(handle->window_end - offset) : 0;
	*data = text_string(&handle->window) + handle->window.length - left;
	if (!left)
		handle->pinned = false;
	if (stream && stream->served && !handle->following && !handle->cut_off && size >= left)
		stream->served(handle);
	handle->unread = size < left;
	return (int)MIN(size, left);
}

bool handle_ready(const struct handle *handle)
{
	const struct stream_ops *const stream = handle->node->file->stream;

	if (handle->node->file->ready) {
		const struct request rq = tree_request(handle->tree, handle->node);

		return handle->node->file->ready(&rq);
	}
	if (handle->measuring)
		return handle->generation != handle->tree->board->measurement.generation;
	return !stream || handle->withheld || handle->cut_off || handle->unread ||
	       stream->ready(handle);
}

uint64_t handle_seek_end(struct handle *handle)
{
	if (can_follow(handle))
		follow(handle);
	/* grep takes a file that is shorter than stat said for sparse, and so for binary. */
	if (is_history(handle) && !handle->copying) {
		handle->pinned = true;
		return node_size(handle->tree, handle->node);
	}
	if (handle->following)
		return event_follower_size(&handle->follower, &handle->tree->board->events);
	/* tail needs the true end of a listing, and rsync that of any file. */
	if (handle_seek_samples(handle))
		handle->pinned = !sample(handle, 0);
	if (handle->pinned || (handle->copying && (handle->sampled || handle->withheld)))
		return handle->window_end;
	return node_size(handle->tree, handle->node);
}
