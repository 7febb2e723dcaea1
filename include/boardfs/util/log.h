/* SPDX-License-Identifier: MIT */
/*
 * The daemon's log. Lines go into a pipe that never blocks, so that a stalled terminal, disk or
 * syslog cannot hold up a pulse or the watchdog. What does not fit is counted.
 */
#ifndef BOARDFS_UTIL_LOG_H
#define BOARDFS_UTIL_LOG_H

#include <syslog.h>

#include "boardfs/util/base.h"

#define LOG_LINE_MAX 1024

struct log {
	int pipe; /* takes a priority as one digit, the text and a newline */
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
