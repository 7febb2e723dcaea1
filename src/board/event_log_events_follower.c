// SPDX-License-Identifier: MIT
#include "boardfs/board/event_log_events_follower.h"

#include <stdlib.h>
#include <string.h>

void event_follower_open(struct event_follower *follower, const struct event_log *log)
{
	*follower = (struct event_follower){ .next = log->place.head,
					     .offset = log->place.head.position };
}

void event_follower_close(struct event_follower *follower)
{
	text_free(&follower->note);
	text_free(&follower->rest);
}

uint64_t event_follower_size(const struct event_follower *follower, const struct event_log *log)
{
	return log->place.head.position - follower->shift;
}

/* Notes where the read that ended at @position leaves off, in case the rest is dropped. */
static void remember_place(struct event_follower *follower, const struct event_log *log,
			   uint64_t position)
{
	uint64_t boundary;

	text_clear(&follower->rest);
	follower->next = log->place.head;
	if (position == log->place.head.position)
		return;
	boundary = event_log_line_end(log, position - 1);
	if (boundary < log->place.head.position) {
		event_log_copy(log, boundary, event_log_line_end(log, boundary), &follower->rest);
		follower->next.position = boundary;
		if (!follower->rest.failed)
			follower->next.seq =
				strtoull(follower->rest.data + strlen("seq="), NULL, 10);
		text_clear(&follower->rest);
	}
	event_log_copy(log, position, boundary, &follower->rest);
}

/* Puts an overflow record at @offset and maps what follows it to the records still kept. */
static void skip_gap(struct event_follower *follower, struct event_log *log, uint64_t offset)
{
	const bool fell_behind = offset == follower->offset;
	const uint64_t first_lost = fell_behind ? follower->next.seq : 0;
	struct event_mark resume = log->place.tail;

	text_clear(&follower->note);
	if (fell_behind)
		text_puts(&follower->note, text_string(&follower->rest));
	/* An offset beyond the file's size would look to tail like a truncation. */
	while (resume.seq <= first_lost ||
	       resume.position < offset + follower->note.length + EVENT_RECORD_MAX / 2) {
		resume.position = event_log_line_end(log, resume.position);
		resume.seq++;
	}
	event_log_overflow_record(log, first_lost, resume.seq - first_lost, &follower->note);
	if (fell_behind)
		event_log_lose(log, resume.seq - first_lost);
	follower->note_offset = offset;
	follower->shift = resume.position - offset - follower->note.length;
	follower->next = resume;
	text_clear(&follower->rest);
}

static bool in_note(const struct event_follower *follower, uint64_t offset)
{
	return offset >= follower->note_offset &&
	       offset - follower->note_offset < follower->note.length;
}

void event_follower_read(struct event_follower *follower, struct event_log *log, uint64_t offset,
			 size_t size, struct text *out)
{
	/* A search backwards for line ends needs every offset to stay where it is. */
	const bool backwards =
		offset < follower->offset && follower->offset - offset <= 2 * (uint64_t)size;
	uint64_t position = offset + follower->shift;
	uint64_t end;

	if (!in_note(follower, offset) && position < log->place.tail.position && !backwards)
		skip_gap(follower, log, offset);
	if (in_note(follower, offset)) {
		const size_t start = (size_t)(offset - follower->note_offset);
		const size_t length = MIN(size, follower->note.length - start);

		text_add(out, follower->note.data + start, length);
		follower->offset = offset + length;
		return;
	}
	if (position >= log->place.head.position || !size)
		return;
	end = MIN(position + size, log->place.head.position);
	follower->offset = offset + (end - position);
	for (; position < MIN(end, log->place.tail.position); position++)
		text_add(out, "\n", 1);
	if (position < end) {
		event_log_copy(log, position, end, out);
		remember_place(follower, log, end);
	} else {
		text_clear(&follower->rest);
		follower->next = (struct event_mark){ 0 };
	}
}
