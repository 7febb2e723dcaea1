// SPDX-License-Identifier: MIT
#include "boardfs/daemon/mountpoint_daemon_mounter.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "boardfs/daemon/mountpoint.h"
#include "boardfs/daemon/transport.h"
#include "boardfs/fuse/session_fs_mounting.h"
#include "boardfs/util/fd.h"
#include "boardfs/util/fd_base_packet.h"

#define MOUNT_PATIENCE_MS  20000
#define ORPHAN_PATIENCE_MS 2000
/* The package makes this folder, and clears the flag of each listed path when it is purged. */
#define PROTECTED_LIST "/var/lib/boardfs/protected"

struct outcome {
	struct error error;
	unsigned folders;
	unsigned hidden;
	int protected; /* as mountpoint_protect() gave it */
};

static void list_protected(const char *path)
{
	FILE *const list = strchr(path, '\n') ? NULL : fopen(PROTECTED_LIST, "a+e");
	bool listed = false;
	char *line = NULL;
	size_t size = 0;

	if (!list)
		return;
	while (!listed && getline(&line, &size, list) > 0) {
		line[strcspn(line, "\n")] = '\0';
		listed = !strcmp(line, path);
	}
	if (!listed)
		fprintf(list, "%s\n", path);
	free(line);
	fclose(list);
}

static _Noreturn void mount_and_report(int socket, const struct mount *mount,
				       const struct board_settings *board, bool protect)
{
	struct outcome outcome = { 0 };
	int fd = -1;

	close_others(&socket, 1);
	/* An orphan closes its mounts as soon as it notices that its keeper has gone. */
	for (unsigned ms = 0; mount->orphan && ms < 2 * ORPHAN_PATIENCE_MS &&
			      mountpoint_examine(mount->path) == MOUNTPOINT_LIVE;
	     ms++)
		usleep(1000);
	if (!mountpoint_prepare(mount->path, &outcome.folders, &outcome.error)) {
		outcome.hidden = mountpoint_count_files(mount->path);
		outcome.protected = protect ? mountpoint_protect(mount->path, true) : 0;
		fd = fs_mount(mount->path, mount->shared, &outcome.error);
	}
	if (outcome.protected > 0)
		list_protected(mount->path);
	/* Whoever can have neither is told of the ports, which take more to get. */
	if (fd < 0 && board->has_ports)
		transport_explain_ports(board, &outcome.error);
	packet_send(socket, &outcome, sizeof(outcome), fd);
	_exit(0);
}

static void warn(const struct outcome *outcome, const struct board_settings *board, struct log *log)
{
	if (outcome->hidden)
		log_line(
			log, LOG_WARNING,
			"%s: the mount hides %u file%s in %s; a script may have written there while boardfs was stopped",
			board->name, outcome->hidden, outcome->hidden == 1 ? "" : "s",
			board->mount);
	if (outcome->protected < 0)
		log_line(
			log, LOG_WARNING,
			"%s: cannot make %s immutable: %s; writes there will succeed while boardfs is stopped",
			board->name, board->mount, strerror(-outcome->protected));
}

int mounter_run(struct mount *mount, const struct board_settings *board, bool protect,
		struct log *log, struct error *err)
{
	struct outcome outcome = { 0 };
	int ends[2];
	pid_t pid;

	if (packet_pair(ends))
		return error_set(err, errno, "cannot mount: %s", strerror(errno));
	pid = fork();
	if (!pid)
		mount_and_report(ends[1], mount, board, protect);
	error_set(err, EIO, "mounting on %.200s did not come to an end", mount->path);
	close(ends[1]);
	/* An orphan that hangs guards nothing. */
	if (mount->orphan &&
	    !poll(&(struct pollfd){ .fd = ends[0], .events = POLLIN }, 1, ORPHAN_PATIENCE_MS))
		kill(mount->orphan, SIGKILL);
	if (packet_receive(ends[0], &outcome, sizeof(outcome), &mount->fuse, MOUNT_PATIENCE_MS) >
	    0) {
		waitpid(pid, NULL, 0);
		*err = outcome.error;
	} else if (pid > 0) {
		kill(pid, SIGKILL);
	}
	close(ends[0]);
	mount->leftovers.folders = outcome.folders;
	mount->leftovers.immutable = outcome.protected > 0;
	if (mount->fuse < 0)
		return *err->text ? -EIO : error_set(err, EMFILE, "cannot hold another mount");
	warn(&outcome, board, log);
	return 0;
}
