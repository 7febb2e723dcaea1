// SPDX-License-Identifier: MIT
/* The daemon's log. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/util/os.h"
#include "boardfs/util/text.h"

#define MESSAGES_A_SECOND 10

/* A write of this size goes into a pipe whole or not at all. */
static bool deliver(const struct log *log, int priority, const char *line)
{
	char text[LOG_LINE_MAX + 2];
	const int length = snprintf(text, sizeof(text), "%d%s\n", priority, line);

	return write(log->pipe, text, (size_t)length) == length;
}

void log_line(struct log *log, int priority, const char *format, ...)
{
	char line[LOG_LINE_MAX];
	char raw[768];
	va_list args;

	if (!log)
		return;
	if (log->dropped) {
		snprintf(line, sizeof(line),
			 "%" PRIu64 " messages were not logged, because the log was not being read",
			 log->dropped);
		if (deliver(log, LOG_WARNING, line))
			log->dropped = 0;
	}
	va_start(args, format);
	vsnprintf(raw, sizeof(raw), format, args);
	va_end(args);
	escape(line, sizeof(line), raw);
	if (log->dropped || !deliver(log, priority, line))
		log->dropped++;
}

bool log_allow(struct log *log, struct log_limit *limit, const char *name)
{
	const int64_t now = monotonic_now();

	if (now - limit->window >= SEC) {
		if (limit->dropped)
			log_line(log, LOG_NOTICE, "%s: %u more messages were not logged", name,
				 limit->dropped);
		*limit = (struct log_limit){ .window = now };
	}
	if (limit->passed == MESSAGES_A_SECOND) {
		limit->dropped++;
		return false;
	}
	limit->passed++;
	return true;
}
