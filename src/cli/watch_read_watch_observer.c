// SPDX-License-Identifier: MIT
#include "boardfs/cli/watch_read_watch_observer.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* A daemon can be restarted, with other names, between two snapshots. */
#define SNAPSHOTS_PER_SURVEY 10

static _Noreturn void serve(int fd, const char *mount)
{
	struct snapshot snapshot;
	sigset_t all;
	char request;

	/* Signals from the keyboard are for the parent, whose end is ours too. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (unsigned count = 0; read(fd, &request, 1) == 1; count++) {
		if (count % SNAPSHOTS_PER_SURVEY == 0)
			snapshot_survey(&snapshot, mount);
		snapshot_update(&snapshot, mount);
		if (write(fd, &snapshot, sizeof(snapshot)) < 0)
			break;
	}
	_exit(0);
}

int observer_start(struct observer *observer, const char *mount)
{
	int ends[2];
	int rc;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	*observer = (struct observer){ .pid = fork(), .fd = ends[0] };
	rc = observer->pid < 0 ? -errno : 0;
	if (observer->pid <= 0)
		close(ends[0]);
	if (!observer->pid)
		serve(ends[1], mount);
	close(ends[1]);
	return rc;
}

int observer_ask(struct observer *observer)
{
	observer->asked = true;
	return send(observer->fd, "", 1, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int observer_receive(struct observer *observer, struct snapshot *snapshot)
{
	const ssize_t length = read(observer->fd, snapshot, sizeof(*snapshot));

	observer->asked = false;
	return length == sizeof(*snapshot) ? 0 : length < 0 ? -errno : -EPIPE;
}

void observer_stop(struct observer *observer)
{
	close(observer->fd);
	kill(observer->pid, SIGKILL);
	/* Not even SIGKILL ends a call that a hung daemon has begun to answer. */
	waitpid(observer->pid, NULL, observer->asked ? WNOHANG : 0);
}
