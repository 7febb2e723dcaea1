// SPDX-License-Identifier: MIT
/* What is saved of an open file, for the next worker. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* The order is part of the hand-over format. */
static const size_t flag_fields[] = {
	offsetof(struct handle, sampled),
	offsetof(struct handle, unread),
	offsetof(struct handle, pinned),
	offsetof(struct handle, withheld),
	offsetof(struct handle, cut_off),
	offsetof(struct handle, following),
	offsetof(struct handle, line_buffer.split),
	offsetof(struct handle, line_buffer.begun),
	offsetof(struct handle, polling),
	offsetof(struct handle, revoked),
	offsetof(struct handle, measuring),
	offsetof(struct handle, measure_cut),
	offsetof(struct handle, copying),
	offsetof(struct handle, read_only),
};

static const size_t event_word_places[] = {
	offsetof(struct handle, reader.next.position),
	offsetof(struct handle, reader.next.seq),
	offsetof(struct handle, reader.inherited),
	offsetof(struct handle, follower.next.position),
	offsetof(struct handle, follower.next.seq),
	offsetof(struct handle, follower.offset),
	offsetof(struct handle, follower.shift),
	offsetof(struct handle, follower.note_offset),
};

#define WORD_BEGUN ARRAY_SIZE(event_word_places)

/* The last two are a follower's. */
static const size_t text_fields[SAVED_TEXTS] = {
	offsetof(struct handle, window),
	offsetof(struct handle, line_buffer.line),
	offsetof(struct handle, follower.note),
	offsetof(struct handle, follower.rest),
};

#define FIELD(type, handle, location) ((type *)(void *)((char *)(handle) + (location)))

static bool reads_events(const struct handle *handle)
{
	return handle->node->file->flags & FILE_EVENTS;
}

static unsigned text_count(const struct handle *handle)
{
	return handle->following ? SAVED_TEXTS : 2;
}

/* Only a reader of single lines seeks back into what it has had. */
static bool window_is_spent(const struct handle *handle)
{
	return handle->following || (handle->node->file->stream && !handle->unread &&
				     handle->window.length > EVENT_RECORD_MAX);
}

void handle_save(const struct handle *handle, struct saved_handle *saved,
		 const char *texts[static SAVED_TEXTS])
{
	*saved = (struct saved_handle){ .window_end = handle->window_end,
					.user = handle->user->uid,
					.writer_uid = handle->writer.uid,
					.writer_pid = handle->writer.pid,
					.open_line = handle->line_buffer.state,
					.cut_size = handle->line_buffer.cut_size };
	memcpy(saved->refused_rest, handle->line_buffer.refused_rest, sizeof(saved->refused_rest));
#pragma GCC unroll 16
	for (unsigned i = 0; i < ARRAY_SIZE(flag_fields); i++)
		saved->flags |= *FIELD(bool, handle, flag_fields[i]) ? BIT(i) : 0;
	for (unsigned i = 0; i < WORD_BEGUN && reads_events(handle); i++)
		saved->word[i] = *FIELD(uint64_t, handle, event_word_places[i]);
	if (handle->node->file->flags & FILE_PIN)
		memcpy(saved->word, &handle->pin, sizeof(handle->pin));
	saved->word[WORD_BEGUN] = reads_events(handle) && handle->reader.begun;
	for (unsigned i = 0; i < SAVED_TEXTS; i++)
		texts[i] = "";
	for (unsigned i = window_is_spent(handle); i < text_count(handle); i++) {
		const struct text *const text = FIELD(struct text, handle, text_fields[i]);

		texts[i] = text_string(text);
		saved->length[i] = (uint32_t)text->length;
	}
}

static void restore_texts(struct handle *handle, const struct saved_handle *saved,
			  const char *texts)
{
	for (unsigned i = 0; i < text_count(handle); i++) {
		if (saved->length[i])
			text_add(FIELD(struct text, handle, text_fields[i]), texts,
				 saved->length[i]);
		texts += saved->length[i];
	}
}

struct handle *handle_restore(struct tree *tree, const struct node *node,
			      const struct saved_handle *saved, const char *texts)
{
	const struct stream_ops *const stream = node->file->stream;
	struct user *const user = user_find(tree, saved->user);
	struct handle *const handle = user ? calloc(1, sizeof(*handle)) : NULL;

	if (!handle)
		return NULL;
	handle->tree = tree;
	handle->node = node;
	handle->user = user;
	handle->writer = (struct caller){ .uid = saved->writer_uid, .pid = saved->writer_pid };
	handle->window_end = saved->window_end;
	handle->line_buffer.state = (enum open_line)saved->open_line;
	handle->line_buffer.cut_size = saved->cut_size;
	memcpy(handle->line_buffer.refused_rest, saved->refused_rest,
	       sizeof(saved->refused_rest) - 1);
	for (unsigned i = 0; i < ARRAY_SIZE(flag_fields); i++)
		*FIELD(bool, handle, flag_fields[i]) = saved->flags & BIT(i);
	/* A reload can turn a digital line into an analog one. */
	handle->polling = handle->polling && (node->file->flags & FILE_PIN);
	handle->measure_cut |= handle->measuring;
	handle->measuring = false;
	user_count(user, node->file);
	if (texts)
		restore_texts(handle, saved, texts);
	else
		handle->cut_off = true;

	if (reads_events(handle)) {
		for (unsigned i = 0; i < WORD_BEGUN; i++)
			*FIELD(uint64_t, handle, event_word_places[i]) = saved->word[i];
		handle->reader.begun = saved->word[WORD_BEGUN];
		handle->follower.uncounted = node->file->flags & FILE_HISTORY;
	} else if (node->file->flags & FILE_PIN) {
		memcpy(&handle->pin, saved->word, sizeof(handle->pin));
		tree->board->waiters.pollers[node->unit][node->index] += handle->polling;
	} else if (stream && !handle->withheld && !handle->cut_off) {
		/* A capture that has given nothing yet can start again with no gap to be seen. */
		handle->cut_off = handle->sampled || tree->board->phase == BOARD_ABSENT ||
				  stream->open(handle);
	}
	return handle;
}
