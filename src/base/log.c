// SPDX-License-Identifier: MIT
#include "boardfs/log.h"

#include <inttypes.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "boardfs/clock.h"
#include "boardfs/text.h"

#define MESSAGES_A_SECOND 10
#define LINE_SIZE	  1024
/* For a reader that has kept up so far, and may just be waiting for the processor. */
#define PATIENCE_MS 10

/* syslog() would wait for ever, so its socket is written directly. */
static int connect_syslog(void)
{
	const struct sockaddr_un address = { AF_UNIX, _PATH_LOG };
	const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0 || !connect(fd, (const struct sockaddr *)&address, sizeof(address)))
		return fd;
	close(fd);
	return -1;
}

static bool deliver(const struct log *log, int priority, const char *line)
{
	struct pollfd room = { log->to_syslog ? connect_syslog() : STDERR_FILENO, POLLOUT, 0 };
	char text[LINE_SIZE + 32];
	const int length = log->to_syslog ? snprintf(text, sizeof(text), "<%d>boardfs[%d]: %s",
						     LOG_DAEMON | priority, getpid(), line)
					  : snprintf(text, sizeof(text), "boardfs: %s\n", line);
	bool written;

	if (room.fd < 0)
		return false;
	written = poll(&room, 1, log->dropped ? 0 : PATIENCE_MS) > 0 &&
		  write(room.fd, text, (size_t)length) == length;
	if (log->to_syslog)
		close(room.fd);
	return written;
}

void log_line(struct log *log, int priority, const char *format, ...)
{
	char line[LINE_SIZE];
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
