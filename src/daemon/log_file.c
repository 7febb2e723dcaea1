// SPDX-License-Identifier: MIT
/* Writing log_file, in the helper process. */
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "internal.h"

static int check_writable(const char *path, int mode)
{
	struct statvfs fs;

	if (access(path, mode))
		return -errno;
	return !statvfs(path, &fs) && fs.f_blocks && !fs.f_bavail ? -ENOSPC : 0;
}

int log_file_check(const char *path)
{
	char folder[PATH_MAX];
	struct stat st;

	if (!stat(path, &st))
		return S_ISDIR(st.st_mode) ? -EISDIR : check_writable(path, W_OK);
	if (errno != ENOENT)
		return -errno;
	snprintf(folder, sizeof(folder), "%s", path);
	return check_writable(dirname(folder), W_OK | X_OK);
}

void log_format_now(char *text, size_t size)
{
	struct timespec now;
	struct tm local;
	size_t length;
	long minutes;

	clock_gettime(CLOCK_REALTIME, &now);
	tzset();
	localtime_r(&now.tv_sec, &local);
	minutes = labs(local.tm_gmtoff) / 60;
	length = strftime(text, size, "%Y-%m-%dT%H:%M:%S", &local);
	snprintf(text + length, size - length, ".%03d%c%02ld:%02ld", (int)(now.tv_nsec / MSEC),
		 local.tm_gmtoff < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

static int append(struct log_file *file, const char *line)
{
	char text[LOG_LINE_MAX + 96];
	char now[48];
	ssize_t written;
	int length;

	log_format_now(now, sizeof(now));
	length = snprintf(text, sizeof(text), "%s%s boardfs[%d]: %.*s\n", file->cut ? "\n" : "",
			  now, file->keeper, LOG_LINE_MAX, line);
	written = write(file->fd, text, (size_t)length);
	if (written < 0)
		return -errno;
	file->cut = written < length;
	return file->cut ? -ENOSPC : 0;
}

static int append_count(struct log_file *file)
{
	char line[96];
	int rc;

	snprintf(line, sizeof(line),
		 "%" PRIu64 " messages were not logged, because this file could not be written",
		 file->lost);
	rc = append(file, line);
	if (!rc)
		file->lost = 0;
	return rc;
}

int log_file_write(struct log_file *file, const char *line)
{
	int rc;

	if (file->fd < 0)
		file->fd = open(file->path,
				O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
				0640);
	rc = file->fd < 0 ? -errno : 0;
	if (!rc && file->lost)
		rc = append_count(file);
	if (!rc)
		rc = append(file, line);
	file->lost += rc != 0;
	return rc;
}
