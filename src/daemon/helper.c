// SPDX-License-Identifier: MIT
/* The helper process, which does what may block: it writes the log and raises inotify. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <linux/capability.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

#define QUEUE_SIZE 32768
#define DETACH	   "-"

static const struct sockaddr_un syslog_address = { .sun_family = AF_UNIX, .sun_path = "/dev/log" };

/* Connected each time, so that a syslog that was restarted is found again. */
static void send_to_syslog(const struct logger *logger, int priority, const char *line)
{
	const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	char text[LOG_LINE_MAX + 32];
	const int length = snprintf(text, sizeof(text), "<%d>boardfs[%d]: %.*s",
				    LOG_DAEMON | priority, logger->keeper, LOG_LINE_MAX, line);

	if (fd < 0)
		return;
	sendto(fd, text, (size_t)length, 0, (const struct sockaddr *)&syslog_address,
	       sizeof(syslog_address));
	close(fd);
}

static bool syslog_listens(void)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	const bool listens = fd >= 0 && !connect(fd, (const struct sockaddr *)&syslog_address,
						 sizeof(syslog_address));

	close_fd(&fd);
	return listens;
}

static int highest_log_level(const struct config *config)
{
	int level = LOG_CHANGES_NO;

	for (unsigned i = 0; i < config->count; i++)
		level = MAX(level, (int)config->boards[i].log_changes);
	return level;
}

void logger_check(const struct config *config, bool background, struct diag *diag)
{
	const int rc = config->log_file ? log_file_check(config->log_file) : 0;
	const bool wanted = highest_log_level(config) != LOG_CHANGES_NO;

	if (rc)
		diag_warning(diag, 0, "log_file: cannot write %s: %s", config->log_file,
			     strerror(-rc));
	else if (wanted && background && !config->log_file && !syslog_listens())
		diag_warning(
			diag, 0,
			"the log goes nowhere, because no syslog listens on /dev/log; start one, or set log_file in [boardfs]");
}

/* The variable is inherited, so it counts only if it names this standard error. */
static bool stderr_is_journal(void)
{
	const char *const stream = getenv("JOURNAL_STREAM");
	struct stat st;
	char own[48];

	if (!stream || fstat(STDERR_FILENO, &st))
		return false;
	snprintf(own, sizeof(own), "%" PRIu64 ":%" PRIu64, (uint64_t)st.st_dev,
		 (uint64_t)st.st_ino);
	return !strcmp(stream, own);
}

/* Older scripts match the faults from the start of the line, so only "all" gives those a time. */
static int first_timed_priority(const struct config *config)
{
	const int level = highest_log_level(config);

	if (level == LOG_CHANGES_NO || stderr_is_journal())
		return INT_MAX;
	return level == LOG_CHANGES_ALL ? LOG_EMERG : LOG_INFO;
}

static void send_to_terminal(const char *line, bool timed)
{
	char now[48] = "";

	if (timed)
		log_format_now(now, sizeof(now));

	const struct iovec parts[] = { { now, strlen(now) },
				       { " ", timed },
				       { "boardfs: ", strlen("boardfs: ") },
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

static void send_line(const struct logger *logger, int priority, const char *line)
{
	/* Until the detach, the terminal gets the faults. The changes belong in the log. */
	if (logger->to_syslog || (logger->starter >= 0 && priority == LOG_INFO))
		send_to_syslog(logger, priority, line);
	else
		send_to_terminal(line, logger->starter < 0 && priority >= logger->timed_from);
}

static void send_to_file(const struct logger *logger, struct log_file *file, const char *line)
{
	const int rc = log_file_write(file, line);
	char warning[128];

	if (!rc || file->lost > 1)
		return;
	snprintf(warning, sizeof(warning), "cannot write log_file: %s", strerror(-rc));
	send_line(logger, LOG_ERR, warning);
}

static void copy_line(struct logger *logger, struct log_file *file, const char *line)
{
	if (!strcmp(line, DETACH)) {
		detach(logger);
		return;
	}
	if (file->path)
		send_to_file(logger, file, line + 1);
	send_line(logger, line[0] - '0', line + 1);
}

/*
 * Copies lines until the socket @lifeline has been closed at its other end, and none is left. A
 * read takes all that the pipe can hold, so no line is cut, even if two processes read.
 */
static void logger_copy(struct logger *logger, const char *path, int lifeline)
{
	struct pollfd fds[] = { { .fd = logger->queue, .events = POLLIN }, { .fd = lifeline } };
	struct log_file file = { .path = path, .keeper = logger->keeper, .fd = -1 };
	char lines[2 * QUEUE_SIZE + 1];

	while (!fds[1].revents && poll(fds, ARRAY_SIZE(fds), -1) > 0) {
		const ssize_t size = read(logger->queue, lines, sizeof(lines) - 1);
		char *rest = lines;

		lines[MAX(size, 0)] = '\0';
		while (rest && *rest)
			copy_line(logger, &file, strsep(&rest, "\n"));
		close_fd(&file.fd);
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

void logger_close(struct logger *logger)
{
	close_fd(&logger->queue);
	close_fd(&logger->log.pipe);
}

void logger_detach(struct logger *logger)
{
	if (write(logger->log.pipe, DETACH "\n", 2) > 0)
		return;
	fcntl(logger->log.pipe, F_SETPIPE_SZ, 2 * QUEUE_SIZE);
	(void)!write(logger->log.pipe, DETACH "\n", 2);
}

#define START_TIMEOUT_MS 5000
/* For a reader of the log that may have stalled. */
#define STOP_TIMEOUT SEC

/* FUSE raises no inotify for the daemon's own changes, but setting the mtime from outside does. */
static void touch_file(const char *mount, const char *folder, const char *name)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, { .tv_nsec = UTIME_NOW } };
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s/%s", mount, folder, name);
	utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW);
}

struct duties {
	int socket;
	const struct config *config;
};

static void touch_files(const struct board_settings *board, struct touch touch)
{
	if (!touch.lines) {
		touch_file(board->mount, "irq", "events");
		touch_file(board->mount, "irq", "history");
	}
	for (const struct line_settings *line = board->lines;
	     line < board->lines + board->line_count; line++)
		if (line->port == touch.port && (touch.lines & BIT(line->bit)))
			touch_file(board->mount, "lines", line->name);
}

/* A worker can give no path, only numbers. */
static void *touch_on_request(void *context)
{
	const struct duties *const duties = context;
	struct touch touch;

	while (recv(duties->socket, &touch, sizeof(touch), 0) == (ssize_t)sizeof(touch) &&
	       touch.board < duties->config->count)
		touch_files(&duties->config->boards[touch.board], touch);
	return NULL;
}

/* Two threads, since a stalled log must not stop inotify, nor a stalled mount the log. */
static _Noreturn void serve(struct duties duties, struct logger *logger)
{
	pthread_t thread;

	prctl(PR_SET_NAME, "boardfs-helper");
	close_others((const int[]){ duties.socket, logger->queue, logger->starter }, 3);
	logger->timed_from = first_timed_priority(duties.config);
	/* logrotate may give the new log_file to another user. */
	process_limit_capabilities(BIT(CAP_FOWNER) | BIT(CAP_DAC_READ_SEARCH) |
				   (duties.config->log_file ? BIT(CAP_DAC_OVERRIDE) : 0));
	if (!thread_start(&thread, touch_on_request, &duties) &&
	    packet_send(duties.socket, "", 1, -1))
		logger_copy(logger, duties.config->log_file, duties.socket);
	_exit(0);
}

bool helper_provide(struct helper *helper, const struct config *config, struct logger *logger)
{
	int ends[2];
	char ready;

	if (helper->socket >= 0 && helper->boards == config->boards &&
	    packet_receive(helper->socket, &ready, 1, NULL, 0))
		return true;
	close_fd(&helper->socket);
	if (packet_pair(ends))
		return false;
	*helper = (struct helper){ .socket = ends[0], .pid = fork(), .boards = config->boards };
	if (!helper->pid)
		serve((struct duties){ .socket = ends[1], .config = config }, logger);
	close(ends[1]);
	close_fd(&logger->starter);
	/*
	 * Wait until it has closed the mounts, and the GPIO lines that a worker may have to request
	 * anew.
	 */
	return packet_receive(helper->socket, &ready, 1, NULL, START_TIMEOUT_MS) > 0;
}

void helper_touch(const struct helper *helper, struct touch touch)
{
	send(helper->socket, &touch, sizeof(touch), MSG_DONTWAIT | MSG_NOSIGNAL);
}

void helper_stop(struct helper *helper)
{
	const int64_t limit = monotonic_now() + STOP_TIMEOUT;

	close_fd(&helper->socket);
	while (helper->pid > 0 && !waitpid(helper->pid, NULL, WNOHANG)) {
		if (monotonic_now() > limit) {
			kill(helper->pid, SIGKILL);
			return;
		}
		usleep(500);
	}
}
