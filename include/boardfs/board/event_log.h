// SPDX-License-Identifier: MIT
/* The event log and its readers. */
#ifndef BOARDFS_BOARD_EVENT_LOG_H
#define BOARDFS_BOARD_EVENT_LOG_H

#include <sys/types.h>

#include "boardfs/util/text.h"

#define EVENT_RECORD_MAX 224
/* Different names after source= that are counted. */
#define MAX_EVENT_SOURCES 4080

/* The keys of an event that are written even when they are 0. */
enum event_key {
	EVENT_STATUS = BIT(0),
	EVENT_CONVERSION = BIT(1), /* channel= and raw= */
	EVENT_VOLTAGE = BIT(2),
	EVENT_LEVEL = BIT(3),	 /* value= as 0 or 1 */
	EVENT_BYTE = BIT(4),	 /* value= in hex */
	EVENT_QUANTITY = BIT(5), /* value= in a line's units */
	EVENT_CHANGED = BIT(6),
	EVENT_UID = BIT(7),
	EVENT_REGISTER = BIT(8), /* raw=, from the voltage field */
};

/* One record of irq/events, with its keys in their order. What is NULL, 0 or false is left out. */
struct event {
	unsigned keys; /* enum event_key */
	const char *source;
	const char *via;
	uint8_t status;
	const char *state;
	uint64_t lost;
	bool ready;
	unsigned channel;
	unsigned raw;
	const char *crossed;
	int32_t voltage; /* microvolts */
	int64_t value;	 /* a quantity is in millionths */
	uint8_t changed;
	const char *cause;
	const char *input;
	uid_t uid;
	bool unconfirmed; /* applied=no */
	uint64_t missed;
	bool uncertain; /* certain=no */
	bool unordered; /* order=unknown */
};

/* The start of a record: its offset in the whole log, and its sequence number. */
struct event_mark {
	uint64_t position;
	uint64_t seq;
};

struct log_positions {
	struct event_mark head;	       /* where the next record goes */
	struct event_mark tail;	       /* the oldest that is kept */
	struct event_mark undelivered; /* the oldest that no blocking reader has had */
	uint64_t inherited;	       /* undelivered when the previous process ended */
	uint64_t lost;		       /* the sum of all overflow records */
	uint64_t missed;	       /* the sum of missed= in all records */
	int64_t modified;	       /* the time of the newest record */
};

/* The end of the records that the saved state accounts for. A new worker drops any after it. */
struct log_checkpoint {
	uint64_t position;
	uint64_t missed;
	uint64_t seq;
};

struct event_log {
	const char *name;    /* under which the keeper holds it, or NULL */
	struct log_shm *shm; /* what the next worker needs, with the ring at its end */
	struct count_undo *undo;
	char *ring;
	size_t size;
	struct log_positions pos;
	struct log_checkpoint confirmed;
	bool unmapped;		    /* there was a log to resume, but no memory to map it */
	volatile uint32_t *backlog; /* saved, and becomes @inherited at the next mount */
};
/* Has the keeper drop the log that it holds under @name. */
void event_log_forget(const char *name);

/* Keeps the confirmed records for the next worker, although the state that it finds lacks them. */
void event_log_keep_confirmed(const struct event_log *log);

/* How many records have had this source. */
uint64_t event_log_count(const struct event_log *log, const char *source);
/* Blocking readers that open from now on start at @mark or later. */
void event_log_delivered(struct event_log *log, struct event_mark mark);

/* Blocking readers, such as cat, head and read. */

/* Shells and head read this much at most, and drop what they did not want when they close. */
#define LINE_READER_SIZE 8192

struct event_reader {
	struct event_mark next;
	uint64_t inherited;
	bool begun;
};

void event_reader_open(struct event_reader *reader, const struct event_log *log);
bool event_reader_ready(const struct event_reader *reader, const struct event_log *log);
/* Appends whole records for a read of @size bytes: at least one, if the reader is ready. */
void event_reader_fill(struct event_reader *reader, struct event_log *log, size_t size,
		       struct text *out);

/* Followers, such as tail -f, see a growing file and consume nothing. */

struct event_follower {
	struct event_mark next; /* the first whole record not yet read */
	uint64_t offset;	/* where a sequential read would come */
	uint64_t shift;		/* log position minus file offset; overflow records change it */
	uint64_t note_offset;
	struct text note; /* stands in for what was lost */
	struct text rest; /* of a record that the last read cut in two */
	bool uncounted;	  /* what it loses is not added to the log's sum */
};

void event_follower_open(struct event_follower *follower, const struct event_log *log);
/* For a new follower that reads from the start: one overflow record stands for all that is gone. */
void event_follower_rewind(struct event_follower *follower);
void event_follower_close(struct event_follower *follower);
/* The length of the file, as this follower sees it. */
uint64_t event_follower_size(const struct event_follower *follower, const struct event_log *log);
void event_follower_read(struct event_follower *follower, struct event_log *log, uint64_t offset,
			 size_t size, struct text *out);

#endif
