// SPDX-License-Identifier: MIT
/* A worker as its keeper sees it. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

/*
 * This is limited because a caller whose request a stopped worker has read cannot even be killed.
 */
#define LONGEST_STOP (10 * SEC)
/*
 * A killed worker is not reaped while a thread of it waits in the kernel for a request that only
 * the next worker can answer. That thread shares no descriptors, so the socket closes all the same.
 */
#define REAPING_TIME (50 * MSEC)

pid_t child_fork(struct child *child)
{
	int control[2] = { -1, -1 };
	int kept[2] = { -1, -1 };
	const pid_t pid = packet_pair(control) || packet_pair(kept) ? -1 : fork();
	const int errnum = errno;
	const unsigned own = !pid;

	close_fd(&control[!own]);
	close_fd(&kept[!own]);
	*child = NO_CHILD;
	child->pid = pid;
	child->control = control[own];
	child->kept = kept[own];
	if (pid < 0)
		child_forget(child);
	else if (!pid)
		fdstore_attach(child->kept);
	errno = errnum;
	return pid;
}

void child_continue(struct child *child, struct message command, int64_t limit)
{
	if (!child->pid || child->reaped)
		return;
	child->commanded = child->paused = false;
	child->limit = limit;
	packet_send(child->control, &command, sizeof(command), -1);
	kill(child->pid, SIGCONT);
}

void child_command(struct child *child, struct message command, int64_t timeout)
{
	child_continue(child, command, monotonic_now() + timeout);
	child->commanded = child->pid;
}

void child_kill(struct child *child, const char *fault)
{
	if (!child->pid || child->reaped || child->fault)
		return;
	child->fault = fault;
	kill(child->pid, SIGKILL);
}

bool child_receive(struct child *child, struct message *report)
{
	ssize_t size;

	if (child->kept >= 0 && !fdstore_serve(child->kept))
		close_fd(&child->kept);
	if (child->control < 0)
		return false;
	*report = (struct message){ 0 };
	size = packet_receive(child->control, report, sizeof(*report), NULL, 0);
	if (!size) {
		close_fd(&child->control);
		child->closed_at = monotonic_now();
	}
	return size > 0;
}

void child_note_status(struct child *child, int status)
{
	child->stopped_at = WIFSTOPPED(status) ? monotonic_now() : NEVER;
	child->reaped = WIFEXITED(status) || WIFSIGNALED(status);
	child->status = status;
}

static int64_t after(int64_t time, int64_t span)
{
	return time == NEVER ? NEVER : time + span;
}

int64_t child_enforce(struct child *child, int64_t now)
{
	const int64_t stop_limit = after(child->stopped_at, LONGEST_STOP);

	if (child->closed_at != NEVER)
		return after(child->closed_at, REAPING_TIME);
	if (now >= child->limit)
		child_kill(child,
			   child->commanded ? "did not end in time" : "did not start in time");
	else if (now >= stop_limit)
		child_kill(child, "was stopped for 10 s");
	return child->fault ? NEVER : MIN(child->limit, stop_limit);
}

bool child_is_gone(const struct child *child, int64_t now)
{
	return child->pid && (child->reaped || now >= after(child->closed_at, REAPING_TIME));
}

bool child_exited(const struct child *child, enum worker_status status)
{
	return child->reaped && WIFEXITED(child->status) &&
	       WEXITSTATUS(child->status) == (int)status;
}

bool child_crashed(const struct child *child)
{
	if (child->fault || !child->reaped)
		return child->fault;
	if (WIFSIGNALED(child->status))
		return WTERMSIG(child->status) != SIGKILL;
	return !child_exited(child, WORKER_LEFT) && !child_exited(child, WORKER_REFUSED);
}

void child_describe_end(const struct child *child, char *text, size_t size)
{
	if (child->fault)
		snprintf(text, size, "%s", child->fault);
	else if (child->reaped && WIFSIGNALED(child->status))
		snprintf(text, size, "was ended by signal %d (%s)", WTERMSIG(child->status),
			 strsignal(WTERMSIG(child->status)));
	else if (child_exited(child, WORKER_REFUSED))
		snprintf(text, size, "could not start");
	else if (child->reaped && !child_exited(child, WORKER_LEFT))
		snprintf(text, size, "ended with status %d", WEXITSTATUS(child->status));
	else
		snprintf(text, size, "%s", child->reaped ? "was told to end" : "is ending");
}

void child_forget(struct child *child)
{
	close_fd(&child->control);
	close_fd(&child->kept);
	*child = NO_CHILD;
}
