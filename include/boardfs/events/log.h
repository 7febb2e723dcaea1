/* SPDX-License-Identifier: MIT */
/* The event log, a ring of text records, and its two kinds of reader. */
#ifndef BOARDFS_EVENTS_LOG_H
#define BOARDFS_EVENTS_LOG_H

#include "boardfs/base/text.h"

#define EVENT_FIELDS_MAX 160
#define EVENT_RECORD_MAX 224

/* The start of a record: its offset in the whole log, and its sequence number. */
struct event_mark {
	uint64_t position;
	uint64_t seq;
};

struct event_log {
	char *ring;
	size_t size;
	struct event_mark head;	       /* where the next record goes */
	struct event_mark tail;	       /* the oldest that is kept */
	struct event_mark undelivered; /* the oldest that no blocking reader has had */
	uint64_t inherited;	       /* undelivered when the previous process ended */
	uint64_t lost;		       /* the sum of all overflow records */
	int64_t modified;	       /* the time of the newest record */
	volatile uint32_t *backlog;    /* where the next process finds its @inherited */
};

/* Begins the log with its start record. Returns false without memory. */
bool event_log_open(struct event_log *log, size_t size, int64_t time, volatile uint32_t *backlog);
void event_log_close(struct event_log *log);
/* @fields is what follows seq and time. */
void event_log_append(struct event_log *log, int64_t time, const char *fields);
/* Appends the bytes from @position up to @end, which must all be kept. */
void event_log_copy(const struct event_log *log, uint64_t position, uint64_t end, struct text *out);
/* The position just past the next newline. */
uint64_t event_log_line_end(const struct event_log *log, uint64_t position);
void event_log_overflow_record(const struct event_log *log, uint64_t seq, uint64_t lost,
			       struct text *out);
/* Blocking readers that open from now on start at @mark or later. */
void event_log_delivered(struct event_log *log, struct event_mark mark);

#endif
