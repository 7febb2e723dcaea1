/* SPDX-License-Identifier: MIT */
/* The event log, a ring of text records, and its two kinds of reader. */
#ifndef BOARDFS_BOARD_EVENT_LOG_H
#define BOARDFS_BOARD_EVENT_LOG_H

#include "boardfs/util/text.h"

#define EVENT_FIELDS_MAX 160
#define EVENT_RECORD_MAX 224
/* Different names after source= that are counted. */
#define MAX_EVENT_SOURCES 4080

/* The start of a record: its offset in the whole log, and its sequence number. */
struct event_mark {
	uint64_t position;
	uint64_t seq;
};

struct log_place {
	struct event_mark head;	       /* where the next record goes */
	struct event_mark tail;	       /* the oldest that is kept */
	struct event_mark undelivered; /* the oldest that no blocking reader has had */
	uint64_t inherited;	       /* undelivered when the previous process ended */
	uint64_t lost;		       /* the sum of all overflow records */
	uint64_t missed;	       /* the sum of missed= in all records */
	int64_t modified;	       /* the time of the newest record */
};

/* What a kill takes the log back to. */
struct log_checkpoint {
	uint64_t position;
	uint64_t missed;
	uint64_t seq;
};

struct event_log {
	const char *name;      /* under which it is kept, or NULL */
	struct ledger *ledger; /* what a later worker needs, with the ring at its end */
	struct count_undo *undo;
	char *ring;
	size_t size;
	struct log_place place;
	struct log_checkpoint confirmed;
	bool unmapped;		    /* there was a log to resume, but no memory to map it */
	volatile uint32_t *backlog; /* where the next process finds its @inherited */
};

/*
 * Goes on with the log that is kept as @name, if there is one. Records beyond the @recorded that
 * the saved state knows of are taken back, since their cause will be found again.
 */
bool event_log_resume(struct event_log *log, const char *name, uint64_t recorded,
		      volatile uint32_t *backlog);
/* Begins the log with its start record. @name must outlive it. Returns false without memory. */
bool event_log_open(struct event_log *log, const char *name, size_t size, int64_t time,
		    volatile uint32_t *backlog);
/* Keeps the newest records that fit. Returns false without memory, and then changes nothing. */
bool event_log_resize(struct event_log *log, size_t size);
void event_log_close(struct event_log *log);
/* Has the keeper drop the log that it holds under @name. */
void event_log_forget(const char *name);
/* @fields is what follows seq and time. */
void event_log_append(struct event_log *log, int64_t time, const char *fields);
/* The saved state has taken in all records so far. No reader may see one before that. */
static inline void event_log_confirm(struct event_log *log)
{
	log->confirmed = (struct log_checkpoint){ .position = log->place.head.position,
						  .missed = log->place.missed,
						  .seq = log->place.head.seq };
}

/* Keeps the confirmed records for the next worker, although the state that it finds lacks them. */
void event_log_keep_confirmed(const struct event_log *log);

/* How many records have had this source. */
uint64_t event_log_count(const struct event_log *log, const char *source);
/* Appends the bytes from @position up to @end, which must all be kept. */
void event_log_copy(const struct event_log *log, uint64_t position, uint64_t end, struct text *out);
/* The position just past the next newline. */
uint64_t event_log_line_end(const struct event_log *log, uint64_t position);
void event_log_overflow_record(const struct event_log *log, uint64_t seq, uint64_t lost,
			       struct text *out);
/* Adds to what readers have been told that they lost. */
void event_log_lose(struct event_log *log, uint64_t records);
/* Blocking readers that open from now on start at @mark or later. */
void event_log_delivered(struct event_log *log, struct event_mark mark);

#endif
