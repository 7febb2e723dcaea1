// SPDX-License-Identifier: MIT
#include "boardfs/events/log.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t format_record(char *record, uint64_t seq, int64_t time, const char *fields)
{
	char *end = put_decimal(stpcpy(record, "seq="), seq, 1);

	end = put_decimal(stpcpy(end, " time="), (uint64_t)time / SEC, 1);
	end = put_decimal(stpcpy(end, "."), (uint64_t)time % SEC / USEC, 6);
	end = mempcpy(stpcpy(end, " "), fields, strnlen(fields, EVENT_FIELDS_MAX));
	*end++ = '\n';
	return (size_t)(end - record);
}

static void note_backlog(const struct event_log *log)
{
	const uint64_t backlog = log->inherited + log->head.seq - log->undelivered.seq;

	*log->backlog = (uint32_t)MIN(backlog, UINT32_MAX);
}

bool event_log_open(struct event_log *log, size_t size, int64_t time, volatile uint32_t *backlog)
{
	*log = (struct event_log){
		.ring = malloc(size), .size = size, .inherited = *backlog, .backlog = backlog
	};
	if (!log->ring)
		return false;
	event_log_append(log, time, "source=start");
	/* It is not an interrupt, so it must not wake a script that waits for one. */
	log->undelivered = log->head;
	note_backlog(log);
	return true;
}

void event_log_close(struct event_log *log)
{
	free(log->ring);
	log->ring = NULL;
}

uint64_t event_log_line_end(const struct event_log *log, uint64_t position)
{
	const size_t start = (size_t)(position % log->size);
	const char *newline = memchr(log->ring + start, '\n', log->size - start);

	if (newline)
		return position + (size_t)(newline - log->ring) - start + 1;
	newline = memchr(log->ring, '\n', start);
	return position + (log->size - start) + (size_t)(newline - log->ring) + 1;
}

void event_log_append(struct event_log *log, int64_t time, const char *fields)
{
	char record[EVENT_RECORD_MAX];
	const size_t length = format_record(record, log->head.seq, time, fields);
	const size_t start = (size_t)(log->head.position % log->size);
	const size_t first = MIN(length, log->size - start);

	while (log->head.position + length - log->tail.position > log->size) {
		log->tail.position = event_log_line_end(log, log->tail.position);
		log->tail.seq++;
	}
	memcpy(log->ring + start, record, first);
	memcpy(log->ring, record + first, length - first);
	log->head.position += length;
	log->head.seq++;
	log->modified = time;
	note_backlog(log);
}

void event_log_copy(const struct event_log *log, uint64_t position, uint64_t end, struct text *out)
{
	const size_t length = (size_t)(end - position);
	const size_t start = (size_t)(position % log->size);
	const size_t first = MIN(length, log->size - start);

	text_add(out, log->ring + start, first);
	text_add(out, log->ring, length - first);
}

void event_log_overflow_record(const struct event_log *log, uint64_t seq, uint64_t lost,
			       struct text *out)
{
	char record[EVENT_RECORD_MAX];
	char fields[48];

	snprintf(fields, sizeof(fields), "source=overflow lost=%" PRIu64, lost);
	text_add(out, record, format_record(record, seq, log->modified, fields));
}

void event_log_delivered(struct event_log *log, struct event_mark mark)
{
	if (mark.seq > log->undelivered.seq)
		log->undelivered = mark;
	log->inherited = 0;
	note_backlog(log);
}
