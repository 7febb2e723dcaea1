// SPDX-License-Identifier: MIT
#include "boardfs/daemon/helper_daemon_logger.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/daemon/process.h"
#include "boardfs/util/fd.h"

#define QUEUE_SIZE 32768
#define DETACH	   "-"

/* Connected each time, so that a syslog that was restarted is found again. */
static void send_to_syslog(const struct logger *logger, int priority, const char *line)
{
	const struct sockaddr_un address = { .sun_family = AF_UNIX, .sun_path = "/dev/log" };
	const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	char text[LOG_LINE_MAX + 32];
	const int length = snprintf(text, sizeof(text), "<%d>boardfs[%d]: %.*s",
				    LOG_DAEMON | priority, logger->keeper, LOG_LINE_MAX, line);

	if (fd < 0)
		return;
	sendto(fd, text, (size_t)length, 0, (const struct sockaddr *)&address, sizeof(address));
	close(fd);
}

static void send_to_terminal(const char *line)
{
	struct iovec parts[] = { { "boardfs: ", strlen("boardfs: ") },
				 { (char *)line, strlen(line) },
				 { "\n", 1 } };

	(void)!writev(STDERR_FILENO, parts, ARRAY_SIZE(parts));
}

static void detach(struct logger *logger)
{
	logger->to_syslog = true;
	process_silence();
	if (logger->starter >= 0 && write(logger->starter, "", 1) != 1)
		send_to_syslog(logger, LOG_WARNING,
			       "the command that started this daemon has gone");
	close_fd(&logger->starter);
}

static void copy_line(struct logger *logger, const char *line)
{
	if (!strcmp(line, DETACH))
		detach(logger);
	else if (logger->to_syslog)
		send_to_syslog(logger, line[0] - '0', line + 1);
	else
		send_to_terminal(line + 1);
}

/* A read takes all that the pipe can hold, so no line is cut, even if two processes read. */
void logger_copy(struct logger *logger, int lifeline)
{
	struct pollfd fds[] = { { .fd = logger->queue, .events = POLLIN }, { .fd = lifeline } };
	char lines[2 * QUEUE_SIZE + 1];

	while (!fds[1].revents && poll(fds, ARRAY_SIZE(fds), -1) > 0) {
		const ssize_t size = read(logger->queue, lines, sizeof(lines) - 1);
		char *rest = lines;

		lines[MAX(size, 0)] = '\0';
		while (rest && *rest)
			copy_line(logger, strsep(&rest, "\n"));
	}
}

int logger_open(struct logger *logger, struct error *err)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC | O_NONBLOCK))
		return error_set(err, errno, "cannot open the log: %s", strerror(errno));
	fcntl(ends[1], F_SETPIPE_SZ, QUEUE_SIZE);
	logger->queue = ends[0];
	logger->log.pipe = ends[1];
	return 0;
}

void logger_detach(struct logger *logger)
{
	if (write(logger->log.pipe, DETACH "\n", 2) > 0)
		return;
	fcntl(logger->log.pipe, F_SETPIPE_SZ, 2 * QUEUE_SIZE);
	(void)!write(logger->log.pipe, DETACH "\n", 2);
}
