// SPDX-License-Identifier: MIT
#include "boardfs/board/event_log_events_reader.h"

/* Shells and head read this much at most, and drop what they did not want when they close. */
#define LINE_READER_SIZE 8192
#define MAX_BATCH	 32768

void event_reader_open(struct event_reader *reader, const struct event_log *log)
{
	*reader = (struct event_reader){ .next = log->place.undelivered,
					 .inherited = log->place.inherited };
}

bool event_reader_ready(const struct event_reader *reader, const struct event_log *log)
{
	return reader->inherited || reader->next.seq < log->place.head.seq;
}

static void report_loss(struct event_reader *reader, struct event_log *log, struct text *out)
{
	const uint64_t seq = reader->next.seq;
	uint64_t lost = reader->inherited;

	if (seq < log->place.tail.seq) {
		lost += log->place.tail.seq - seq;
		reader->next = log->place.tail;
	}
	reader->inherited = 0;
	event_log_lose(log, lost);
	event_log_overflow_record(log, seq, lost, out);
}

void event_reader_fill(struct event_reader *reader, struct event_log *log, size_t size,
		       struct text *out)
{
	const size_t room = reader->begun && size > LINE_READER_SIZE ? MIN(size, MAX_BATCH) : 0;
	const uint64_t start = reader->next.position;

	if (!event_reader_ready(reader, log))
		return;
	reader->begun = true;
	if (reader->inherited || reader->next.seq < log->place.tail.seq) {
		report_loss(reader, log, out);
		return;
	}
	do {
		reader->next.position = event_log_line_end(log, reader->next.position);
		reader->next.seq++;
	} while (reader->next.seq < log->place.head.seq &&
		 reader->next.position - start + EVENT_RECORD_MAX <= room);
	event_log_copy(log, start, reader->next.position, out);
}
