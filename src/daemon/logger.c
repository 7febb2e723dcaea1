// SPDX-License-Identifier: MIT
#include "boardfs/daemon/logger.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/daemon/process.h"

#define QUEUE_SIZE 32768
#define STACK_SIZE ((size_t)128 * 1024)
/* At the end, for a reader that may have stalled. */
#define PATIENCE_SECONDS 1
#define DETACH		 "-\n"

/* The thread's own, since it may still be blocked when the daemon ends. */
struct sink {
	FILE *lines;
	int starter;
	bool to_syslog;
};

/* Connected each time, so that a syslog that was restarted is found again. */
static void send_to_syslog(int priority, const char *line)
{
	const struct sockaddr_un address = { AF_UNIX, "/dev/log" };
	const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	char text[LOG_LINE_MAX + 32];
	const int length = snprintf(text, sizeof(text), "<%d>boardfs[%d]: %.*s",
				    LOG_DAEMON | priority, getpid(), (int)strlen(line) - 1, line);

	if (fd < 0)
		return;
	sendto(fd, text, (size_t)length, 0, (const struct sockaddr *)&address, sizeof(address));
	close(fd);
}

/* Not through stdio, which exit() would wait for. */
static void send_to_terminal(const char *line)
{
	struct iovec parts[] = { { "boardfs: ", strlen("boardfs: ") },
				 { (char *)line, strlen(line) } };

	(void)!writev(STDERR_FILENO, parts, ARRAY_SIZE(parts));
}

static void detach(struct sink *sink)
{
	sink->to_syslog = true;
	process_silence();
	if (write(sink->starter, "", 1) != 1)
		send_to_syslog(LOG_WARNING, "the command that started this daemon has gone\n");
	close(sink->starter);
}

static void *copy_lines(void *context)
{
	struct sink *const sink = context;
	char line[LOG_LINE_MAX + 2];

	while (fgets(line, sizeof(line), sink->lines)) {
		if (!strcmp(line, DETACH))
			detach(sink);
		else if (sink->to_syslog)
			send_to_syslog(line[0] - '0', line + 1);
		else
			send_to_terminal(line + 1);
	}
	fclose(sink->lines);
	free(sink);
	return NULL;
}

int logger_open(struct logger *logger, struct error *err)
{
	int ends[2];

	*logger = (struct logger){ .log.pipe = -1 };
	if (pipe2(ends, O_CLOEXEC))
		return error_set(err, errno, "cannot open the log: %s", strerror(errno));
	fcntl(ends[1], F_SETFL, O_NONBLOCK);
	fcntl(ends[1], F_SETPIPE_SZ, QUEUE_SIZE);
	logger->queue = ends[0];
	logger->log.pipe = ends[1];
	return 0;
}

int logger_start(struct logger *logger, int starter, struct error *err)
{
	struct sink *const sink = malloc(sizeof(*sink));
	pthread_attr_t attributes;
	int rc = ENOMEM;

	if (sink)
		*sink = (struct sink){ fdopen(logger->queue, "r"), starter };
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	if (sink && sink->lines)
		rc = pthread_create(&logger->thread, &attributes, copy_lines, sink);
	pthread_attr_destroy(&attributes);
	logger->started = !rc;
	if (!rc)
		return 0;
	free(sink);
	return error_set(err, rc, "cannot start the log's thread: %s", strerror(rc));
}

bool logger_detach(struct logger *logger)
{
	if (write(logger->log.pipe, DETACH, strlen(DETACH)) > 0)
		return true;
	fcntl(logger->log.pipe, F_SETPIPE_SZ, 2 * QUEUE_SIZE);
	return write(logger->log.pipe, DETACH, strlen(DETACH)) > 0;
}

void logger_close(struct logger *logger)
{
	struct timespec limit;
	struct error unused;

	if (logger->log.pipe < 0)
		return;
	close(logger->log.pipe);
	if (!logger->started && logger_start(logger, -1, &unused))
		return;
	clock_gettime(CLOCK_REALTIME, &limit);
	limit.tv_sec += PATIENCE_SECONDS;
	pthread_timedjoin_np(logger->thread, NULL, &limit);
}
