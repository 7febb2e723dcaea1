// SPDX-License-Identifier: MIT
#include "boardfs/daemon/helper.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boardfs/daemon/process.h"
#include "boardfs/fs/mountpoint.h"

/* All that the daemon can ask: one of two actions, on one of the configured mount points. */
struct command {
	uint8_t unmount;
	uint8_t board;
};

/* FUSE raises no inotify for the daemon's own changes, but setting the mtime from outside does. */
static void touch_events(const char *mount)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, { .tv_nsec = UTIME_NOW } };
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/irq/events", mount);
	utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW);
}

/* It ends with the daemon. A dead mount is left in place, so that scripts fail instead of writing
 * to the folder beneath. */
static _Noreturn void serve(int socket, const struct config *config)
{
	struct command command;
	struct error unused;
	sigset_t held;

	prctl(PR_SET_NAME, "boardfs-helper");
	process_hold_signals(&held);
	process_close_others(socket);
	process_silence();
	process_limit_capabilities(BIT(CAP_SYS_ADMIN) | BIT(CAP_FOWNER) | BIT(CAP_DAC_READ_SEARCH));
	while (!chdir("/") &&
	       recv(socket, &command, sizeof(command), 0) == (ssize_t)sizeof(command) &&
	       command.board < config->count) {
		const char *const mount = config->boards[command.board].mount;

		if (!command.unmount)
			touch_events(mount);
		else if (mountpoint_examine(mount) == MOUNTPOINT_DEAD)
			mountpoint_detach(mount, &unused);
	}
	_exit(0);
}

int helper_start(struct helper *helper, const struct config *config, struct error *err)
{
	int ends[2];

	*helper = (struct helper){ .socket = -1 };
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return error_set(err, errno, "cannot start the helper process: %s",
				 strerror(errno));
	helper->pid = fork();
	if (!helper->pid) {
		close(ends[0]);
		serve(ends[1], config);
	}
	if (helper->pid < 0)
		error_set(err, errno, "cannot start the helper process: %s", strerror(errno));
	close(ends[1]);
	helper->socket = ends[0];
	return helper->pid < 0 ? -ECHILD : 0;
}

void helper_touch(const struct helper *helper, unsigned index)
{
	const struct command command = { false, (uint8_t)index };

	send(helper->socket, &command, sizeof(command), MSG_DONTWAIT | MSG_NOSIGNAL);
}

void helper_unmount(const struct helper *helper, unsigned index)
{
	const struct command command = { true, (uint8_t)index };

	send(helper->socket, &command, sizeof(command), MSG_NOSIGNAL);
}

void helper_stop(struct helper *helper)
{
	if (helper->socket >= 0)
		close(helper->socket);
	if (helper->pid > 0)
		waitpid(helper->pid, NULL, 0);
}
