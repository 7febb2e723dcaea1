// SPDX-License-Identifier: MIT
#include "boardfs/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "boardfs/clock.h"
#include "boardfs/text.h"

#define MESSAGES_A_SECOND 10

void log_line(const struct log *log, int priority, const char *format, ...)
{
	char raw[768];
	char line[1024];
	va_list args;

	if (!log)
		return;
	va_start(args, format);
	vsnprintf(raw, sizeof(raw), format, args);
	va_end(args);
	escape(line, sizeof(line), raw);
	if (log->to_syslog)
		syslog(LOG_DAEMON | priority, "%s", line);
	else
		fprintf(stderr, "boardfs: %s\n", line);
}

bool log_allow(const struct log *log, struct log_limit *limit, const char *name)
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
