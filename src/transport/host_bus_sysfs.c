// SPDX-License-Identifier: MIT
#include "boardfs/transport/host_bus_sysfs.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "boardfs/transport/host.h"

#define PATH_SIZE 256

bool sysfs_number(uint64_t *value, const char *path_format, ...)
{
	char path[PATH_SIZE];
	char line[32];
	va_list args;
	char *end;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	if (!host_first_line(path, line, sizeof(line)))
		return false;
	*value = strtoull(line, &end, 0);
	return end != line;
}

bool sysfs_link(char *name, size_t size, const char *path_format, ...)
{
	char target[PATH_SIZE] = "";
	char path[PATH_SIZE];
	const char *slash;
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	if (readlink(path, target, sizeof(target) - 1) < 0)
		return false;
	slash = strrchr(target, '/');
	snprintf(name, size, "%s", slash ? slash + 1 : target);
	return true;
}

bool sysfs_subsystem(dev_t device, char *name, size_t size)
{
	return sysfs_link(name, size, "/sys/dev/char/%u:%u/subsystem", major(device),
			  minor(device));
}
