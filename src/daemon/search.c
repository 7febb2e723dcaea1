// SPDX-License-Identifier: MIT
/* Finding a keeper or an orphan through /proc. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

#define PROC_PATH_SIZE (NAME_MAX + 32)

static void read_link(const char *link, char target[static PATH_MAX])
{
	const ssize_t size = readlink(link, target, PATH_MAX - 1);

	target[MAX(size, 0)] = '\0';
}

/*
 * Whether process @pid has a lock open whose name begins with @name. If so, @link leads to it. Any
 * user can make a file of that name, so only this user's files are believed.
 */
static bool has_lock(pid_t pid, const char *name, char link[static PROC_PATH_SIZE])
{
	const struct dirent *entry;
	bool found = false;
	DIR *folder;

	snprintf(link, PROC_PATH_SIZE, "/proc/%d/fd", pid);
	folder = opendir(link);
	while (folder && !found && (entry = readdir(folder))) {
		char target[PATH_MAX];
		const char *slash;
		struct stat st;

		snprintf(link, PROC_PATH_SIZE, "/proc/%d/fd/%s", pid, entry->d_name);
		read_link(link, target);
		slash = strrchr(target, '/');
		found = slash && !strncmp(slash + 1, name, strlen(name)) &&
			strstr(slash, ".lock") && !stat(link, &st) && S_ISREG(st.st_mode) &&
			st.st_uid == geteuid();
	}
	if (folder)
		closedir(folder);
	return found;
}

/* Returns -1 if the process is not a worker. */
static pid_t parent_of_worker(pid_t pid)
{
	static const char name[] = " (boardfs-worker) ";
	char line[128] = "";
	const char *found;
	char path[32];
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	file = fopen(path, "re");
	if (!file)
		return -1;
	found = fgets(line, sizeof(line), file) ? strstr(line, name) : NULL;
	fclose(file);
	/* The letter of its state comes between. */
	return found ? (pid_t)strtol(found + strlen(name) + 1, NULL, 10) : -1;
}

/* In another mount namespace the same path can be another file. */
static bool shares_mounts(pid_t pid)
{
	char other[PATH_MAX];
	char own[PATH_MAX];
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/ns/mnt", pid);
	read_link(path, other);
	read_link("/proc/self/ns/mnt", own);
	return !strcmp(own, other);
}

static pid_t examine(pid_t pid, const char *name, enum lock_role role)
{
	const pid_t parent = pid > 0 ? parent_of_worker(pid) : -1;
	char link[PROC_PATH_SIZE];

	if (parent < 0)
		return 0;
	if (role == LOCK_KEEPER)
		return has_lock(parent, name, link) && shares_mounts(parent) ? parent : 0;
	return has_lock(pid, name, link) && !has_lock(parent, "file-", link) && shares_mounts(pid)
		       ? pid
		       : 0;
}

pid_t search_daemon(char *path, enum lock_role role)
{
	DIR *const folder = path ? opendir("/proc") : NULL;
	const struct dirent *entry;
	pid_t found = 0;

	while (folder && !found && (entry = readdir(folder)))
		found = examine((pid_t)strtol(entry->d_name, NULL, 10), strrchr(path, '/') + 1,
				role);
	if (folder)
		closedir(folder);
	free(path);
	return found;
}

int search_file_lock(pid_t pid)
{
	char link[PROC_PATH_SIZE];

	return has_lock(pid, "file-", link) ? open(link, O_RDONLY | O_CLOEXEC) : -1;
}
