/* SPDX-License-Identifier: MIT */
/* The daemon's log: standard error, or syslog once it is in the background. */
#ifndef BOARDFS_LOG_H
#define BOARDFS_LOG_H

#include <syslog.h>

#include "boardfs/base.h"

/* A reader that has stalled must not hold up a pulse or the watchdog: its lines are counted. */
struct log {
	bool to_syslog;
	uint64_t dropped;
};

/* Lets a burst of messages through each second and counts the rest. */
struct log_limit {
	int64_t window;
	unsigned passed;
	unsigned dropped;
};

/* Writes one printable line. A NULL @log discards it. */
void log_line(struct log *log, int priority, const char *format, ...) PRINTF(3, 4);
/* Whether another message may be written now. First says how many were held back. */
bool log_allow(struct log *log, struct log_limit *limit, const char *name);

#endif
