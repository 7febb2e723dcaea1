/* SPDX-License-Identifier: MIT */
/* Followers: tail -f. They see a growing file and consume nothing. */
#ifndef BOARDFS_BOARD_EVENT_LOG_EVENTS_FOLLOWER_H
#define BOARDFS_BOARD_EVENT_LOG_EVENTS_FOLLOWER_H

#include "boardfs/board/event_log.h"

struct event_follower {
	struct event_mark next; /* the first whole record not yet read */
	uint64_t offset;	/* where a sequential read would come */
	uint64_t shift;		/* log position minus file offset; overflow records change it */
	uint64_t note_offset;
	struct text note; /* stands in for what was lost */
	struct text rest; /* of a record that the last read cut in two */
};

void event_follower_open(struct event_follower *follower, const struct event_log *log);
void event_follower_close(struct event_follower *follower);
/* The length of the file, as this follower sees it. */
uint64_t event_follower_size(const struct event_follower *follower, const struct event_log *log);
void event_follower_read(struct event_follower *follower, struct event_log *log, uint64_t offset,
			 size_t size, struct text *out);

#endif
