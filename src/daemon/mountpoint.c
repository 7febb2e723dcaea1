// SPDX-License-Identifier: MIT
#include "boardfs/daemon/mountpoint.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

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

unsigned mountpoint_count_files(const char *path)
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
