// SPDX-License-Identifier: MIT
#include "boardfs/util/fd.h"

#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "boardfs/util/base.h"

#define UNSHARE_FIRST 2U

/* Debian 11 does not name it. It follows clone3 on every architecture. */
#ifndef SYS_close_range
#define SYS_close_range (SYS_clone3 + 1)
#endif

void close_fd(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

bool can_open_descriptors(unsigned count)
{
	int *const fds = calloc(count + 1, sizeof(*fds));
	unsigned opened = 0;
	bool enough;

	while (fds && opened < count && (fds[opened] = dup(STDERR_FILENO)) >= 0)
		opened++;
	enough = opened == count;
	while (opened)
		close(fds[--opened]);
	free(fds);
	return enough;
}

static bool is_kept(int fd, const int *keep, unsigned count)
{
	while (count--)
		if (keep[count] == fd)
			return true;
	return false;
}

/* It needs Linux 5.9, and few C libraries have a wrapper. */
static bool close_from(int first, const int *keep, unsigned count, unsigned flags)
{
	for (int last = INT_MAX; last >= first; flags = 0) {
		int below = first - 1;

		for (unsigned i = 0; i < count; i++)
			if (keep[i] <= last)
				below = MAX(below, keep[i]);
		if (below < last && syscall(SYS_close_range, below + 1, last, flags))
			return false;
		last = below - 1;
	}
	return true;
}

void close_others(const int *keep, unsigned count)
{
	const struct dirent *entry;
	DIR *open_files;

	if (close_from(STDERR_FILENO + 1, keep, count, 0))
		return;
	open_files = opendir("/proc/self/fd");
	while (open_files && (entry = readdir(open_files))) {
		const int fd = (int)strtol(entry->d_name, NULL, 10);

		if (fd > STDERR_FILENO && !is_kept(fd, keep, count) && fd != dirfd(open_files))
			close(fd);
	}
	if (open_files)
		closedir(open_files);
}

void close_others_in_thread(const int *keep, unsigned count)
{
	close_from(0, keep, count, UNSHARE_FIRST);
}
