// SPDX-License-Identifier: MIT
/* Error messages, and the messages about a configuration file. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/util/text.h"

int error_set(struct error *err, int errnum, const char *format, ...)
{
	char raw[ERROR_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(raw, sizeof(raw), format, args);
	va_end(args);
	escape(err->text, sizeof(err->text), raw);
	return -errnum;
}

static void print(const struct diag *diag, unsigned line, const char *kind, const char *format,
		  va_list args)
{
	const int fd = diag->fd ? diag->fd : STDERR_FILENO;
	char message[640];
	char file[1024];
	char cause[1024];
	char number[16] = "";
	char whole[sizeof(file) + sizeof(cause) + 64];

	if (!diag->file)
		return;
	vsnprintf(message, sizeof(message), format, args);
	escape(file, sizeof(file), diag->file);
	escape(cause, sizeof(cause), message);
	if (line)
		snprintf(number, sizeof(number), ":%u", line);
	/* Not dprintf(), which needs memory, and in glibc leaks it when the write fails. */
	snprintf(whole, sizeof(whole), "%s%s: %s%s\n", file, number, kind, cause);
	(void)!write(fd, whole, strlen(whole));
}

void diag_error(struct diag *diag, unsigned line, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (++diag->errors <= DIAG_MAX_SHOWN)
		print(diag, line, "", format, args);
	else if (diag->errors == DIAG_MAX_SHOWN + 1)
		print(diag, line, "", "too many faults; the rest are not listed", args);
	va_end(args);
}

void diag_warning(struct diag *diag, unsigned line, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (diag->show_warnings)
		print(diag, line, "warning: ", format, args);
	va_end(args);
}

void diag_note(const struct diag *diag, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print(diag, 0, "", format, args);
	va_end(args);
}
