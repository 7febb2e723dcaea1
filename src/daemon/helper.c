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

#include "boardfs/base/clock.h"
#include "boardfs/base/descriptors.h"
#include "boardfs/base/packet.h"
#include "boardfs/daemon/process.h"

#define START_PATIENCE_MS 5000
/* For a reader of the log that may have stalled. */
#define STOP_PATIENCE SEC
#define STACK_SIZE    ((size_t)128 * 1024)

/* FUSE raises no inotify for the daemon's own changes, but setting the mtime from outside does. */
static void touch_events(const char *mount)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, { .tv_nsec = UTIME_NOW } };
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/irq/events", mount);
	utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW);
}

struct duties {
	int socket;
	const struct config *config;
};

/* All that a worker can ask for is the number of a configured board. */
static void *touch_on_request(void *context)
{
	const struct duties *const duties = context;
	uint8_t board;

	while (recv(duties->socket, &board, 1, 0) == 1 && board < duties->config->count)
		touch_events(duties->config->boards[board].mount);
	return NULL;
}

/* Two threads, since a stalled log must not stop inotify, nor a stalled mount the log. */
static _Noreturn void serve(struct duties duties, struct logger *logger)
{
	pthread_attr_t attributes;
	pthread_t thread;

	prctl(PR_SET_NAME, "boardfs-helper");
	close_others((const int[]){ duties.socket, logger->queue, logger->starter }, 3);
	process_limit_capabilities(BIT(CAP_FOWNER) | BIT(CAP_DAC_READ_SEARCH));
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	if (!pthread_create(&thread, &attributes, touch_on_request, &duties) &&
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
	*helper = (struct helper){ ends[0], fork(), config->boards };
	if (!helper->pid)
		serve((struct duties){ ends[1], config }, logger);
	close(ends[1]);
	close_fd(&logger->starter);
	/* Until then it holds the mounts, and lines that a worker may have to request anew. */
	return packet_receive(helper->socket, &ready, 1, NULL, START_PATIENCE_MS) > 0;
}

void helper_touch(const struct helper *helper, unsigned index)
{
	const uint8_t board = (uint8_t)index;

	send(helper->socket, &board, 1, MSG_DONTWAIT | MSG_NOSIGNAL);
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
