// SPDX-License-Identifier: MIT
/* The event log, a ring of text records, with its blocking readers and its followers. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

/* The log's positions, and the end of the records that the saved state accounts for. */
struct marks {
	struct log_positions pos;
	struct log_checkpoint confirmed;
	uint64_t unused;
};

/* A source's count before the records that have not been confirmed. */
struct count_undo {
	uint64_t after; /* the confirmed seq at the time */
	uint64_t records;
};

#define UNDO_SIZE ((MAX_EVENT_SOURCES + 1) * sizeof(struct count_undo))

struct source_count {
	uint64_t name; /* its hash; 0 ends the list */
	uint64_t records;
};

struct log_shm {
	struct double_buffer current;
	uint32_t size;
	struct marks marks[2];
	struct source_count counts[MAX_EVENT_SOURCES + 1]; /* the last stands for all others */
	char ring[];
};

#define MAX_EVENT_WORD 32

static char *put_word(char *end, const char *key, const char *word)
{
	return word ? mempcpy(stpcpy(end, key), word, strnlen(word, MAX_EVENT_WORD)) : end;
}

static char *put_count(char *end, const char *key, uint64_t count)
{
	return put_decimal(stpcpy(end, key), count, 1);
}

/* The only place where an event becomes text. printf() would add a tenth to its latency. */
static size_t format_record(char *record, uint64_t seq, int64_t time, const struct event *event)
{
	char *end = put_count(record, "seq=", seq);

	end = put_count(end, " time=", (uint64_t)time / SEC);
	end = put_decimal(stpcpy(end, "."), (uint64_t)time % SEC / USEC, 6);
	end = put_word(end, " source=", event->source);
	end = put_word(end, " via=", event->via);
	if (event->keys & EVENT_STATUS)
		end = put_byte(end, " status=", event->status);
	end = put_word(end, " state=", event->state);
	if (event->lost)
		end = put_count(end, " lost=", event->lost);
	if (event->ready)
		end = stpcpy(end, " ready=1");
	if (event->keys & EVENT_CONVERSION)
		end = put_count(put_count(end, " channel=", event->channel), " raw=", event->raw);
	end = put_word(end, " crossed=", event->crossed);
	if (event->keys & EVENT_VOLTAGE)
		end = put_fixed(stpcpy(end, " voltage="), event->voltage, 6);
	if (event->keys & EVENT_REGISTER)
		end = put_fixed(stpcpy(end, " raw="), event->voltage, 3);
	if (event->keys & EVENT_LEVEL)
		end = stpcpy(end, event->value ? " value=1" : " value=0");
	if (event->keys & EVENT_BYTE)
		end = put_byte(end, " value=", (uint8_t)event->value);
	if (event->keys & EVENT_QUANTITY)
		end = put_fixed(stpcpy(end, " value="), event->value, 6);
	if (event->keys & EVENT_CHANGED)
		end = put_byte(end, " changed=", event->changed);
	end = put_word(end, " cause=", event->cause);
	end = put_word(end, " input=", event->input);
	if (event->keys & EVENT_UID)
		end = put_count(end, " uid=", event->uid);
	if (event->unconfirmed)
		end = stpcpy(end, " applied=no");
	if (event->missed)
		end = put_count(end, " missed=", event->missed);
	if (event->uncertain)
		end = stpcpy(end, " certain=no");
	if (event->unordered)
		end = stpcpy(end, " order=unknown");
	*end++ = '\n';
	return (size_t)(end - record);
}

static void note_backlog(const struct event_log *log)
{
	const uint64_t backlog = log->pos.inherited + log->pos.head.seq - log->pos.undelivered.seq;

	*log->backlog = (uint32_t)MIN(backlog, UINT32_MAX);
}

static void save(const struct event_log *log)
{
	struct log_shm *const shm = log->shm;

	shm->marks[double_buffer_spare(&shm->current)] =
		(struct marks){ .pos = log->pos, .confirmed = log->confirmed };
	double_buffer_flip(&shm->current);
	note_backlog(log);
}

void event_log_keep_confirmed(const struct event_log *log)
{
	save(log);
}

static bool map(struct event_log *log, int fd, size_t size)
{
	log->shm = shm_map(fd, 0, sizeof(struct log_shm) + size);
	log->ring = log->shm ? log->shm->ring : NULL;
	log->size = size;
	return log->shm;
}

static void unmap(struct event_log *log)
{
	if (log->shm)
		munmap(log->shm, sizeof(struct log_shm) + log->size);
	log->shm = NULL;
	log->ring = NULL;
}

struct undo_name {
	char text[FDSTORE_NAME_MAX + 1];
};

static struct undo_name undo_name(const struct event_log *log)
{
	struct undo_name name;

	snprintf(name.text, sizeof(name.text), "%s-undo", log->name ? log->name : "");
	return name;
}

static void unmap_undo(struct event_log *log)
{
	if (log->undo)
		munmap(log->undo, UNDO_SIZE);
	log->undo = NULL;
}

/* A worker that crashed may have written anywhere. */
static bool plausible(const struct event_log *log)
{
	const struct log_positions *const pos = &log->pos;
	const uint64_t length = pos->head.position - pos->tail.position;

	return log->shm->size == log->size && pos->tail.position <= pos->head.position &&
	       length <= log->size && pos->tail.seq <= pos->head.seq &&
	       pos->undelivered.seq <= pos->head.seq && pos->head.position &&
	       (!length || log->ring[(pos->head.position - 1) % log->size] == '\n');
}

static void take_back(struct event_log *log)
{
	struct source_count *const counts = log->shm->counts;
	struct log_positions *const pos = &log->pos;

	/* This includes the first entry without a name, which may have been about to get one. */
	for (unsigned i = 0; i <= MAX_EVENT_SOURCES && (!i || counts[i - 1].name); i++)
		if (log->undo[i].after == log->confirmed.seq)
			counts[i].records = log->undo[i].records;
	pos->head = (struct event_mark){ .position = log->confirmed.position,
					 .seq = log->confirmed.seq };
	pos->missed = log->confirmed.missed;
	if (pos->tail.seq > pos->head.seq)
		pos->tail = pos->head;
	save(log);
}

static void load(struct event_log *log, uint64_t recorded)
{
	const struct marks *const marks =
		&log->shm->marks[double_buffer_current(&log->shm->current)];

	log->pos = marks->pos;
	log->confirmed = marks->confirmed;
	if (recorded && log->confirmed.seq == recorded && log->pos.head.seq > recorded)
		take_back(log);
	event_log_confirm(log);
}

bool event_log_resume(struct event_log *log, const char *name, uint64_t recorded,
		      volatile uint32_t *backlog)
{
	int fd = name ? fdstore_get(name) : -1;
	const off_t size = lseek(fd, 0, SEEK_END) - (off_t)sizeof(struct log_shm);

	*log = (struct event_log){ .name = name, .backlog = backlog };
	if (size >= EVENT_RECORD_MAX && size <= UINT32_MAX) {
		log->undo = shm_map_named(undo_name(log).text, UNDO_SIZE);
		log->unmapped = !log->undo || !map(log, fd, (size_t)size);
		if (!log->unmapped)
			load(log, recorded);
	}
	close_fd(&fd);
	if (log->shm && plausible(log))
		return true;
	unmap(log);
	unmap_undo(log);
	return false;
}

/* Returns the descriptor of a new, empty log, or -1. */
static int create(struct event_log *log, size_t size)
{
	int fd = shm_create(sizeof(struct log_shm) + size);

	if (map(log, fd, size)) {
		log->shm->size = (uint32_t)size;
		return fd;
	}
	close_fd(&fd);
	return -1;
}

/* The keeper gets a new log only when it is complete. */
static void keep(const struct event_log *log, int fd)
{
	save(log);
	if (log->name)
		fdstore_put(log->name, fd);
	close(fd);
}

bool event_log_open(struct event_log *log, const char *name, size_t size, int64_t time,
		    volatile uint32_t *backlog)
{
	int fd;

	*log = (struct event_log){ .name = name, .pos.inherited = *backlog, .backlog = backlog };
	fdstore_remove(undo_name(log).text);
	log->undo = shm_map_named(undo_name(log).text, UNDO_SIZE);
	fd = log->undo ? create(log, size) : -1;
	if (fd < 0)
		return false;
	event_log_append(log, time, &(struct event){ .source = "start" });
	/* It is not an interrupt, so it must not wake a script that waits for one. */
	log->pos.undelivered = log->pos.head;
	event_log_confirm(log);
	keep(log, fd);
	return true;
}

/* The position just past the next newline. */
static uint64_t event_log_line_end(const struct event_log *log, uint64_t position)
{
	const size_t start = (size_t)(position % log->size);
	const char *newline = memchr(log->ring + start, '\n', log->size - start);

	if (newline)
		return position + (size_t)(newline - log->ring) - start + 1;
	newline = memchr(log->ring, '\n', start);
	return position + (log->size - start) + (size_t)(newline - log->ring) + 1;
}

static void make_room(struct event_log *log, uint64_t end, size_t size)
{
	while (end - log->pos.tail.position > size) {
		log->pos.tail.position = event_log_line_end(log, log->pos.tail.position);
		log->pos.tail.seq++;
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
	make_room(log, log->pos.head.position, size);
	resized.pos.tail = log->pos.tail;
	for (uint64_t position = log->pos.tail.position; position < log->pos.head.position;
	     position++)
		resized.ring[position % size] = log->ring[position % log->size];
	for (unsigned i = 0; i < MAX_EVENT_SOURCES && log->shm->counts[i].name; i++)
		resized.shm->counts[i] = log->shm->counts[i];
	keep(&resized, fd);
	unmap(log);
	*log = resized;
	return true;
}

void event_log_forget(const char *name)
{
	fdstore_remove(name);
	fdstore_remove(undo_name(&(struct event_log){ .name = name }).text);
}

void event_log_close(struct event_log *log)
{
	unmap(log);
	unmap_undo(log);
}

/* The entry for the source whose name has @hash, or else the first that is free. */
static unsigned find_source(const struct log_shm *shm, uint64_t hash)
{
	unsigned i = 0;

	while (i < MAX_EVENT_SOURCES && shm->counts[i].name && shm->counts[i].name != hash)
		i++;
	return i;
}

uint64_t event_log_count(const struct event_log *log, const char *source)
{
	return log->shm->counts[find_source(log->shm, hash_string(0, source))].records;
}

static void note_count(volatile struct count_undo *undo, uint64_t after, uint64_t records)
{
	if (undo->after == after)
		return;
	undo->records = records;
	undo->after = after;
}

void event_log_append(struct event_log *log, int64_t time, const struct event *event)
{
	char record[EVENT_RECORD_MAX];
	const size_t length = format_record(record, log->pos.head.seq, time, event);
	const size_t start = (size_t)(log->pos.head.position % log->size);
	const size_t first = MIN(length, log->size - start);
	const uint64_t hash = hash_string(0, event->source);
	const unsigned source = find_source(log->shm, hash);
	struct source_count *const count = &log->shm->counts[source];

	/* Note how to undo this before anything is overwritten. */
	note_count(&log->undo[source], log->confirmed.seq, count->records);
	make_room(log, log->pos.head.position + length, log->size);
	log->pos.head.position += length;
	log->pos.head.seq++;
	log->pos.missed += event->missed;
	log->pos.modified = time;
	save(log);
	*count = (struct source_count){ .name = hash, .records = count->records + 1 };
	memcpy(log->ring + start, record, first);
	memcpy(log->ring, record + first, length - first);
}

/* Appends the bytes from @position up to @end, which must all be kept. */
static void event_log_copy(const struct event_log *log, uint64_t position, uint64_t end,
			   struct text *out)
{
	const size_t length = (size_t)(end - position);
	const size_t start = (size_t)(position % log->size);
	const size_t first = MIN(length, log->size - start);

	text_add(out, log->ring + start, first);
	text_add(out, log->ring, length - first);
}

static void event_log_overflow_record(const struct event_log *log, uint64_t seq, uint64_t lost,
				      struct text *out)
{
	char record[EVENT_RECORD_MAX];
	const struct event event = { .source = "overflow", .lost = lost };
	text_add(out, record, format_record(record, seq, log->pos.modified, &event));
}

void event_log_delivered(struct event_log *log, struct event_mark mark)
{
	if (mark.seq > log->pos.undelivered.seq)
		log->pos.undelivered = mark;
	log->pos.inherited = 0;
	save(log);
}

/* Adds to what readers have been told that they lost. */
static void event_log_lose(struct event_log *log, uint64_t records)
{
	log->pos.lost += records;
	save(log);
}

#define MAX_BATCH 32768

void event_reader_open(struct event_reader *reader, const struct event_log *log)
{
	*reader = (struct event_reader){ .next = log->pos.undelivered,
					 .inherited = log->pos.inherited };
}

bool event_reader_ready(const struct event_reader *reader, const struct event_log *log)
{
	return reader->inherited || reader->next.seq < log->pos.head.seq;
}

static void report_loss(struct event_reader *reader, struct event_log *log, struct text *out)
{
	const uint64_t seq = reader->next.seq;
	uint64_t lost = reader->inherited;

	if (seq < log->pos.tail.seq) {
		lost += log->pos.tail.seq - seq;
		reader->next = log->pos.tail;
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
	if (reader->inherited || reader->next.seq < log->pos.tail.seq) {
		report_loss(reader, log, out);
		return;
	}
	do {
		reader->next.position = event_log_line_end(log, reader->next.position);
		reader->next.seq++;
	} while (reader->next.seq < log->pos.head.seq &&
		 reader->next.position - start + EVENT_RECORD_MAX <= room);
	event_log_copy(log, start, reader->next.position, out);
}

void event_follower_open(struct event_follower *follower, const struct event_log *log)
{
	*follower =
		(struct event_follower){ .next = log->pos.head, .offset = log->pos.head.position };
}

void event_follower_rewind(struct event_follower *follower)
{
	follower->next = (struct event_mark){ 0 };
	follower->offset = 0;
}

void event_follower_close(struct event_follower *follower)
{
	text_free(&follower->note);
	text_free(&follower->rest);
}

uint64_t event_follower_size(const struct event_follower *follower, const struct event_log *log)
{
	return log->pos.head.position - follower->shift;
}

/* Notes where the read that ended at @position leaves off, in case the rest is dropped. */
static void remember_place(struct event_follower *follower, const struct event_log *log,
			   uint64_t position)
{
	uint64_t boundary;

	text_clear(&follower->rest);
	follower->next = log->pos.head;
	if (position == log->pos.head.position)
		return;
	boundary = event_log_line_end(log, position - 1);
	if (boundary < log->pos.head.position) {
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
	struct event_mark resume = log->pos.tail;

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
	if (fell_behind && !follower->uncounted)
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
	/* tail searches backwards for line ends, which needs every offset to stay where it is. */
	const bool backwards =
		offset < follower->offset && follower->offset - offset <= 2 * (uint64_t)size;
	uint64_t position = offset + follower->shift;
	uint64_t end;

	if (!in_note(follower, offset) && position < log->pos.tail.position && !backwards)
		skip_gap(follower, log, offset);
	if (in_note(follower, offset)) {
		const size_t start = (size_t)(offset - follower->note_offset);
		const size_t length = MIN(size, follower->note.length - start);

		text_add(out, follower->note.data + start, length);
		follower->offset = offset + length;
		return;
	}
	if (position >= log->pos.head.position || !size)
		return;
	end = MIN(position + size, log->pos.head.position);
	follower->offset = offset + (end - position);
	for (; position < MIN(end, log->pos.tail.position); position++)
		text_add(out, "\n", 1);
	if (position < end) {
		event_log_copy(log, position, end, out);
		remember_place(follower, log, end);
	} else {
		text_clear(&follower->rest);
		follower->next = (struct event_mark){ 0 };
	}
}
