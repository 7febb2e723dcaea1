// SPDX-License-Identifier: MIT
#include "boardfs/daemon/helper.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/process.h"
#include "boardfs/util/fd.h"
#include "boardfs/util/fd_base_packet.h"
#include "boardfs/util/loop_base_thread.h"

#define START_PATIENCE_MS 5000
/* For a reader of the log that may have stalled. */
#define STOP_PATIENCE SEC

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
	if (!touch.lines)
		touch_file(board->mount, "irq", "events");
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
	process_limit_capabilities(BIT(CAP_FOWNER) | BIT(CAP_DAC_READ_SEARCH));
	if (!thread_start(&thread, touch_on_request, &duties) &&
	    packet_send(duties.socket, "", 1, -1))
		logger_copy(logger, duties.socket);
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
	/* Until then it holds the mounts, and lines that a worker may have to request anew. */
	return packet_receive(helper->socket, &ready, 1, NULL, START_PATIENCE_MS) > 0;
}

void helper_touch(const struct helper *helper, struct touch touch)
{
	send(helper->socket, &touch, sizeof(touch), MSG_DONTWAIT | MSG_NOSIGNAL);
}

void helper_stop(struct helper *helper)
{
	const int64_t limit = monotonic_now() + STOP_PATIENCE;

	close_fd(&helper->socket);
	while (helper->pid > 0 && !waitpid(helper->pid, NULL, WNOHANG)) {
		if (monotonic_now() > limit) {
			kill(helper->pid, SIGKILL);
			return;
		}
		usleep(500);
	}
}
