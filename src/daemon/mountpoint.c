// SPDX-License-Identifier: MIT
/* The folders that are mounted on, and mounting on one. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/types.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "internal.h"

/* Debian 11's linux/magic.h lacks it. */
#ifndef FUSE_SUPER_MAGIC
#define FUSE_SUPER_MAGIC 0x65735546
#endif

/* These are in linux/fs.h, which clashes with sys/mount.h in some C libraries. */
#ifndef FS_IOC_GETFLAGS
#define FS_IOC_GETFLAGS _IOR('f', 1, long)
#define FS_IOC_SETFLAGS _IOW('f', 2, long)
#define FS_IMMUTABLE_FL 0x10
#endif

#define MAX_COUNTED 1000
/* Dead mounts can be stacked. */
#define MAX_DEAD_MOUNTS 16

/* statfs is never answered from a cache, so it tells whether a daemon is behind the mount. */
enum mountpoint_state mountpoint_examine(const char *path)
{
	char parent_path[PATH_MAX];
	struct stat parent;
	struct statfs fs;
	struct stat st;

	if (statfs(path, &fs))
		return errno == ENOTCONN || errno == ECONNABORTED ? MOUNTPOINT_DEAD
								  : MOUNTPOINT_FREE;
	if (fs.f_type != FUSE_SUPER_MAGIC)
		return MOUNTPOINT_FREE;
	snprintf(parent_path, sizeof(parent_path), "%.*s/", (int)(strrchr(path, '/') - path), path);
	return stat(path, &st) || stat(parent_path, &parent) || st.st_dev != parent.st_dev
		       ? MOUNTPOINT_LIVE
		       : MOUNTPOINT_FREE;
}

int mountpoint_detach(const char *path, struct error *err)
{
	char *const argv[] = { "fusermount3", "-u", "-z", "--", (char *)path, NULL };
	int status = 1;
	pid_t pid;

	if (!umount2(path, MNT_DETACH | UMOUNT_NOFOLLOW))
		return 0;
	if (errno != EPERM)
		return error_set(err, errno, "cannot unmount %.200s: %s", path, strerror(errno));
	if (!posix_spawnp(&pid, argv[0], NULL, NULL, argv, environ))
		waitpid(pid, &status, 0);
	return status ? error_set(
				err, EPERM,
				"cannot unmount %.200s; is it another user's, or is fusermount3 missing?",
				path)
		      : 0;
}

int make_folders(const char *path, mode_t mode, unsigned *created, struct error *err)
{
	char partial[PATH_MAX];
	struct stat st;

	for (size_t end = 1; path[end - 1]; end++) {
		if (path[end] && path[end] != '/')
			continue;
		snprintf(partial, sizeof(partial), "%.*s", (int)end, path);
		if (!mkdir(partial, path[end] ? 0755 : mode))
			++*created;
		else if (errno != EEXIST)
			return error_set(err, errno, "cannot create %.200s: %s", partial,
					 strerror(errno));
	}
	if (stat(path, &st) || !S_ISDIR(st.st_mode))
		return error_set(err, ENOTDIR, "%.200s is not a folder that this user can reach",
				 path);
	return 0;
}

void remove_folders(const char *path, unsigned created)
{
	char partial[PATH_MAX];
	char *slash;

	snprintf(partial, sizeof(partial), "%s", path);
	while (created && (slash = strrchr(partial, '/'))) {
		/* A failure can have left the last ones uncreated. */
		if (!rmdir(partial))
			created--;
		else if (errno != ENOENT && errno != ENAMETOOLONG)
			return;
		*slash = '\0';
	}
}

int mountpoint_prepare(const char *path, unsigned *created, struct error *err)
{
	enum mountpoint_state state = mountpoint_examine(path);

	for (unsigned i = 0; state == MOUNTPOINT_DEAD && i < MAX_DEAD_MOUNTS; i++) {
		const int rc = mountpoint_detach(path, err);

		if (rc)
			return rc;
		state = mountpoint_examine(path);
	}
	if (state != MOUNTPOINT_FREE)
		return error_set(err, EBUSY, "something is already mounted on %.200s", path);
	return make_folders(path, 0755, created, err);
}

/* How many entries a mount on @path would hide, counting up to 1,000. */
static unsigned mountpoint_count_files(const char *path)
{
	DIR *const folder = opendir(path);
	const struct dirent *entry;
	unsigned count = 0;

	if (!folder)
		return 0;
	while (count < MAX_COUNTED && (entry = readdir(folder)))
		count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
	closedir(folder);
	return count;
}

/* Not through ioctl(), since C libraries disagree on the type of the number. */
int mountpoint_protect(const char *path, bool on)
{
	const int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	int flags = 0;
	int rc = 0;

	if (fd < 0)
		return -errno;
	if (syscall(SYS_ioctl, fd, FS_IOC_GETFLAGS, &flags)) {
		rc = -errno;
	} else if (on != !!(flags & FS_IMMUTABLE_FL)) {
		flags ^= FS_IMMUTABLE_FL;
		rc = syscall(SYS_ioctl, fd, FS_IOC_SETFLAGS, &flags) ? -errno : 1;
	}
	close(fd);
	return rc;
}

#define MOUNT_TIMEOUT_MS  20000
#define ORPHAN_TIMEOUT_MS 2000
/* The package makes this folder, and clears the flag of each listed path when it is purged. */
#define PROTECTED_LIST "/var/lib/boardfs/protected"

struct outcome {
	struct error error;
	unsigned folders;
	unsigned hidden;
	int protected; /* as mountpoint_protect() gave it */
};

void mountpoint_list_protected(const char *path)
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
	for (unsigned ms = 0; mount->orphan && ms < 2 * ORPHAN_TIMEOUT_MS &&
			      mountpoint_examine(mount->path) == MOUNTPOINT_LIVE;
	     ms++)
		usleep(1000);
	if (!mountpoint_prepare(mount->path, &outcome.folders, &outcome.error)) {
		outcome.hidden = mountpoint_count_files(mount->path);
		outcome.protected = protect ? mountpoint_protect(mount->path, true) : 0;
		fd = fs_mount(mount->path, mount->shared, &outcome.error);
	}
	/*
	 * A user who may have neither the mount nor the ports is told of the ports, which need more
	 * rights.
	 */
	if (fd < 0 && board->has_ports)
		transport_explain_ports(board, &outcome.error);
	packet_send(socket, &outcome, sizeof(outcome), fd);
	_exit(0);
}

static void warn(const struct outcome *outcome, const struct board_settings *board, bool protect,
		 struct log *log)
{
	if (outcome->hidden)
		log_line(
			log, LOG_WARNING,
			"%s: the mount hides %u file%s in %s; a script may have written there while boardfs was stopped",
			board->name, outcome->hidden, outcome->hidden == 1 ? "" : "s",
			board->mount);
	if (outcome->hidden && protect)
		log_line(
			log, LOG_WARNING,
			"%s: --protect does not keep scripts from writing to the files that are in %s already; unmount, run 'chattr -i' on the folder, and delete them",
			board->name, board->mount);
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
	    !poll(&(struct pollfd){ .fd = ends[0], .events = POLLIN }, 1, ORPHAN_TIMEOUT_MS))
		kill(mount->orphan, SIGKILL);
	if (packet_receive(ends[0], &outcome, sizeof(outcome), &mount->fuse, MOUNT_TIMEOUT_MS) >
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
	warn(&outcome, board, protect, log);
	return 0;
}
