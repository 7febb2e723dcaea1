// SPDX-License-Identifier: MIT
/* The files that boardfs wait may read, and reading one value from them. */
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "wait.h"

#define FUSE_MAGIC 0x65735546
#define OPEN_FLAGS (O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

/* These are known by name, since even opening one can start a capture. */
static const struct {
	const char *pattern;
	const char *effect;
} active_files[] = {
	{ "*/irq/events", "takes events from other readers" },
	{ "*/adc/stream", "starts a capture" },
	{ "*/measure/frequency", "starts a measurement" },
	{ "*/measure/pulse_width", "starts a measurement" },
};

static int failed(struct error *err)
{
	const int errnum = errno;

	return error_set(err, errnum, "%s%s", strerror(errnum),
			 errnum == EIO ? "; the board's last_error says why" : "");
}

int value_file_read(int fd, char reading[static MAX_VALUE + 1], struct error *err)
{
	char text[MAX_VALUE + 3];
	const ssize_t length = pread(fd, text, sizeof(text) - 1, 0);
	size_t word;

	if (length < 0)
		return failed(err);
	text[length] = '\0';
	word = strcspn(text, " \n");
	if (!word || word > MAX_VALUE || strcmp(text + word, "\n") != 0)
		return error_set(err, EINVAL, "this file does not read as one number or word");
	*(char *)mempcpy(reading, text, word) = '\0';
	return 0;
}

/* Whether @path is the value of a port that has a handshake. */
static bool is_strobed(const char *path)
{
	char mode_path[PATH_MAX];
	char mode[MAX_VALUE + 1];
	struct error unused;
	bool strobed;
	int fd;

	if (fnmatch("*/port[0-9]*/value", path, 0))
		return false;
	snprintf(mode_path, sizeof(mode_path), "%.*s/mode", (int)(strrchr(path, '/') - path), path);
	fd = open(mode_path, OPEN_FLAGS);
	if (fd < 0)
		return errno != ENOENT;
	strobed = !value_file_read(fd, mode, &unused) && strcmp(mode, "basic") != 0;
	close(fd);
	return strobed;
}

/* What a read of @path does besides giving a value, or NULL. */
static const char *effect_of_read(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(active_files); i++)
		if (!fnmatch(active_files[i].pattern, path, 0))
			return active_files[i].effect;
	return is_strobed(path) ? "can take a byte from a strobed port" : NULL;
}

int value_file_open(const char *path, struct error *err)
{
	char real[PATH_MAX];
	const char *effect;
	struct statfs fs;
	struct stat st;
	int fd;

	if (!realpath(path, real) || stat(real, &st) || statfs(real, &fs))
		return failed(err);
	if (!S_ISREG(st.st_mode) || fs.f_type != FUSE_MAGIC)
		return error_set(err, EINVAL, "this is not a file of a mounted board");
	effect = effect_of_read(real);
	if (effect)
		return error_set(err, EINVAL, "wait does not read this file, because that %s",
				 effect);
	fd = open(real, OPEN_FLAGS);
	return fd < 0 ? failed(err) : fd;
}
