// SPDX-License-Identifier: MIT
/* Messages on standard error. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static void print(const char *format, va_list args)
{
	char line[LOG_LINE_MAX];

	vsnprintf(line, sizeof(line), format, args);
	diag_note(&(struct diag){ .file = "boardfs-mqtt" }, "%s", line);
}

void say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print(format, args);
	va_end(args);
}

void say_limited(struct bridge *bridge, const char *format, ...)
{
	const unsigned dropped = bridge->log_limit.dropped;
	va_list args;

	if (!log_allow(NULL, &bridge->log_limit, ""))
		return;
	if (dropped)
		say("%u more messages were not logged", dropped);
	va_start(args, format);
	print(format, args);
	va_end(args);
}

void say_once(const char *subject, struct error *last, const struct error *fault)
{
	if (strcmp(last->text, fault->text) != 0)
		say("%s: %s", subject, fault->text);
	*last = *fault;
}

void *need(void *memory)
{
	if (memory)
		return memory;
	say("out of memory");
	_Exit(EXIT_FAILURE);
}
