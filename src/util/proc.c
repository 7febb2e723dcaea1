// SPDX-License-Identifier: MIT
/* Reading what /proc says of a process. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "boardfs/util/os.h"

bool read_proc(pid_t pid, const char *name, char *text, size_t size)
{
	char path[32];
	ssize_t length;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	length = read(fd, text, size - 1);
	close(fd);
	text[MAX(length, 0)] = '\0';
	return length > 0;
}
