/* SPDX-License-Identifier: MIT */
/* Blocking readers: cat, head, read. */
#ifndef BOARDFS_BOARD_EVENT_LOG_EVENTS_READER_H
#define BOARDFS_BOARD_EVENT_LOG_EVENTS_READER_H

#include "boardfs/board/event_log.h"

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

#endif
