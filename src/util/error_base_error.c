// SPDX-License-Identifier: MIT
#include "boardfs/util/error_base_error.h"

#include <stdarg.h>
#include <stdio.h>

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
