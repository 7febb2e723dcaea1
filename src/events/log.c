// SPDX-License-Identifier: MIT
#include "boardfs/events/log.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/base/descriptors.h"
#include "boardfs/base/kept.h"
#include "boardfs/base/lasting.h"

/* The log's place, and how to take its newest record back. */
struct marks {
	struct event_mark head;
	struct event_mark tail;
	struct event_mark undelivered;
	uint64_t inherited;
	uint64_t lost;
	uint64_t missed;
	int64_t modified;

	uint64_t position_before;
	uint64_t missed_before;
	uint64_t count_before;
	uint64_t source;
};

struct source_count {
	uint64_t name; /* its hash; 0 ends the list */
	uint64_t records;
};

struct ledger {
	_Atomic uint32_t current;
	uint32_t size;
	struct marks marks[2];
	struct source_count counts[MAX_EVENT_SOURCES + 1]; /* the last stands for all others */
	char ring[];
};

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

/* The copy that is not current, with the log's place in it. publish() makes it current. */
static struct marks *prepare(const struct event_log *log)
{
	struct ledger *const ledger = log->ledger;
	struct marks *const marks = &ledger->marks[!ledger->current];

	*marks = ledger->marks[ledger->current & 1];
	marks->head = log->head;
	marks->tail = log->tail;
	marks->undelivered = log->undelivered;
	marks->inherited = log->inherited;
	marks->lost = log->lost;
	marks->missed = log->missed;
	marks->modified = log->modified;
	return marks;
}

static void publish(const struct event_log *log)
{
	lasting_commit(&log->ledger->current, !log->ledger->current);
	note_backlog(log);
}

static void save(const struct event_log *log)
{
	prepare(log);
	publish(log);
}

static bool map(struct event_log *log, int fd, size_t size)
{
	log->ledger = lasting_map(fd, 0, sizeof(struct ledger) + size);
	log->ring = log->ledger ? log->ledger->ring : NULL;
	log->size = size;
	return log->ledger;
}

static void unmap(struct event_log *log)
{
	if (log->ledger)
		munmap(log->ledger, sizeof(struct ledger) + log->size);
	log->ledger = NULL;
	log->ring = NULL;
}

/* A worker that crashed may have written anywhere. */
static bool plausible(const struct event_log *log)
{
	const uint64_t last = (log->head.position - 1) % log->size;

	return log->ledger->size == log->size && log->tail.position <= log->head.position &&
	       log->head.position - log->tail.position <= log->size &&
	       log->tail.seq <= log->head.seq && log->undelivered.seq <= log->head.seq &&
	       log->ring[last] == '\n';
}

static void load(struct event_log *log, uint64_t recorded)
{
	const struct marks *const marks = &log->ledger->marks[log->ledger->current & 1];

	log->head = marks->head;
	log->tail = marks->tail;
	log->undelivered = marks->undelivered;
	log->inherited = marks->inherited;
	log->lost = marks->lost;
	log->missed = marks->missed;
	log->modified = marks->modified;
	if (log->head.seq != recorded + 1 || !recorded || marks->source > MAX_EVENT_SOURCES)
		return;
	log->head = (struct event_mark){ marks->position_before, recorded };
	log->missed = marks->missed_before;
	log->ledger->counts[marks->source].records = marks->count_before;
	save(log);
}

bool event_log_resume(struct event_log *log, const char *name, uint64_t recorded,
		      volatile uint32_t *backlog)
{
	int fd = name ? kept_get(name) : -1;
	const off_t size = lseek(fd, 0, SEEK_END) - (off_t)sizeof(struct ledger);

	*log = (struct event_log){ .name = name, .backlog = backlog };
	if (size >= EVENT_RECORD_MAX && size <= UINT32_MAX && map(log, fd, (size_t)size))
		load(log, recorded);
	close_fd(&fd);
	if (log->ledger && !plausible(log))
		unmap(log);
	return log->ledger;
}

/* Returns the descriptor of a new, empty ledger; or -1. */
static int create(struct event_log *log, size_t size)
{
	int fd = lasting_create(sizeof(struct ledger) + size);

	if (map(log, fd, size)) {
		log->ledger->size = (uint32_t)size;
		return fd;
	}
	close_fd(&fd);
	return -1;
}

/* Only when it is whole does a ledger take the place of the one before. */
static void keep(const struct event_log *log, int fd)
{
	save(log);
	if (log->name)
		kept_put(log->name, fd);
	close(fd);
}

bool event_log_open(struct event_log *log, const char *name, size_t size, int64_t time,
		    volatile uint32_t *backlog)
{
	int fd;

	*log = (struct event_log){ .name = name, .inherited = *backlog, .backlog = backlog };
	fd = create(log, size);
	if (fd < 0)
		return false;
	event_log_append(log, time, "source=start");
	/* It is not an interrupt, so it must not wake a script that waits for one. */
	log->undelivered = log->head;
	keep(log, fd);
	return true;
}

static void make_room(struct event_log *log, uint64_t end, size_t size)
{
	while (end - log->tail.position > size) {
		log->tail.position = event_log_line_end(log, log->tail.position);
		log->tail.seq++;
	}
}

bool event_log_resize(struct event_log *log, size_t size)
{
	struct event_log resized = *log;
	int fd;

	if (size == log->size)
		return true;
	fd = create(&resized, size);
	if (fd < 0)
		return false;
	make_room(log, log->head.position, size);
	resized.tail = log->tail;
	for (uint64_t position = log->tail.position; position < log->head.position; position++)
		resized.ring[position % size] = log->ring[position % log->size];
	for (unsigned i = 0; i < MAX_EVENT_SOURCES && log->ledger->counts[i].name; i++)
		resized.ledger->counts[i] = log->ledger->counts[i];
	keep(&resized, fd);
	unmap(log);
	*log = resized;
	return true;
}

void event_log_close(struct event_log *log)
{
	if (log->name)
		kept_forget(log->name);
	unmap(log);
}

/* The entry for the source whose name has @hash, or else the first that is free. */
static unsigned find_source(const struct ledger *ledger, uint64_t hash)
{
	unsigned i = 0;

	while (i < MAX_EVENT_SOURCES && ledger->counts[i].name && ledger->counts[i].name != hash)
		i++;
	return i;
}

uint64_t event_log_count(const struct event_log *log, const char *source)
{
	return log->ledger->counts[find_source(log->ledger, hash_string(0, source))].records;
}

static uint64_t source_hash(const char *fields)
{
	char name[EVENT_FIELDS_MAX];
	const char *const value = fields + MIN(strlen(fields), strlen("source="));

	*(char *)mempcpy(name, value, MIN(strcspn(value, " "), sizeof(name) - 1)) = '\0';
	return hash_string(0, name);
}

static uint64_t missed_in(const char *fields)
{
	const char *const key = strstr(fields, " missed=");

	return key ? strtoull(key + strlen(" missed="), NULL, 10) : 0;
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
	const uint64_t hash = source_hash(fields);
	const unsigned source = find_source(log->ledger, hash);
	struct source_count *const count = &log->ledger->counts[source];
	const uint64_t missed = missed_in(fields);
	struct marks *marks;

	make_room(log, log->head.position + length, log->size);
	log->head.position += length;
	log->head.seq++;
	log->missed += missed;
	log->modified = time;
	/* The way back is noted before anything is overwritten. */
	marks = prepare(log);
	marks->position_before = log->head.position - length;
	marks->missed_before = log->missed - missed;
	marks->count_before = count->records;
	marks->source = source;
	publish(log);
	*count = (struct source_count){ hash, count->records + 1 };
	memcpy(log->ring + start, record, first);
	memcpy(log->ring, record + first, length - first);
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
	save(log);
}

void event_log_lose(struct event_log *log, uint64_t records)
{
	log->lost += records;
	save(log);
}
