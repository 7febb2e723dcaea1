/* SPDX-License-Identifier: MIT */
/* What `boardfs watch` knows of a board, all of it read through the mount. */
#ifndef BOARDFS_CLI_WATCH_READ_H
#define BOARDFS_CLI_WATCH_READ_H

#include <stdbool.h>
#include <sys/types.h>

#include "boardfs/state/analog_model_analog_line.h"

#define SNAPSHOT_WORD	24
#define SNAPSHOT_EVENTS 4096

struct port_view {
	unsigned number;
	unsigned lines;		    /* those that exist */
	int levels;		    /* -1: unknown */
	int outputs;		    /* -1: unknown */
	char name[8][MAX_NAME + 2]; /* after a ! if the line is active-low */
};

struct counter_view {
	char count[SNAPSHOT_WORD];
	char frequency[SNAPSHOT_WORD]; /* empty unless it is known and running */
};

struct channel_view {
	char label[SNAPSHOT_WORD];
	char volts[SNAPSHOT_WORD]; /* a number, or a word such as busy */
	bool bipolar;
	bool scaled;		 /* @share is known */
	double share;		 /* of full scale */
	char name[MAX_NAME + 1]; /* empty unless it is a named line */
	char unit[3 * MAX_UNIT + 1];
	char value[SNAPSHOT_WORD]; /* in that unit, or a word */
};

/* Holds no pointer, since it passes between processes. Its strings may hold any byte. */
struct snapshot {
	int gone;	 /* the errno if no board is mounted there; then the rest is void */
	char fault[128]; /* why the values are missing */
	char title[128];
	char range[SNAPSHOT_WORD];
	char watchdog[SNAPSHOT_WORD];
	unsigned ports, counters, ains, aouts;
	struct port_view port[MAX_PORTS];
	struct counter_view counter[COUNTERS];
	struct channel_view channel[MAX_AINS + MAX_AOUTS]; /* the inputs, then the outputs */
	int events_error;
	char events[SNAPSHOT_EVENTS]; /* the latest whole records */
};

/* Reads what only a new mount can change: the title, the names and the number of each part. */
void snapshot_survey(struct snapshot *snapshot, const char *mount);
/* Reads the rest. Writes nothing, consumes nothing and leaves nothing open. */
void snapshot_update(struct snapshot *snapshot, const char *mount);

#endif
