/* SPDX-License-Identifier: MIT */
/* What a running board keeps for each named analog input. */
#ifndef BOARDFS_BOARD_ANALOG_WATCH_H
#define BOARDFS_BOARD_ANALOG_WATCH_H

#include "boardfs/util/clock.h"

/* A prime, so that the samples of a long average do not fall in step with the mains. */
#define MAX_AVERAGE_SAMPLES 61

struct analog_line;
struct board;

/* The samples of the last period, in a ring. */
struct average {
	struct board *board;
	const struct analog_line *line;
	struct timer timer;
	int64_t taken; /* when the newest was */
	unsigned length;
	unsigned count;
	unsigned next;
	bool failing; /* the last sample could not be taken */
	uint16_t code[MAX_AVERAGE_SAMPLES];
	bool invalid[MAX_AVERAGE_SAMPLES];
};

struct analog_watch {
	struct average average;
	int64_t believe_at[2]; /* when a tainted reading has been past a threshold long enough, or 0
				*/
	bool invalid;	       /* at the last look */
};

#endif
