// SPDX-License-Identifier: MIT
/* What log_changes says of an accepted write. */
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

/* The kernel keeps 15 bytes of a name, and each may need an escape of four. */
#define COMM_SIZE    17
#define PROGRAM_SIZE (4 * COMM_SIZE)

/* A program chooses its own name, which must not pass for further fields. */
static void name_program(pid_t pid, char program[static PROGRAM_SIZE])
{
	char comm[COMM_SIZE];

	if (!read_proc(pid, "comm", comm, sizeof(comm)) || strlen(comm) < 2)
		strcpy(comm, "?\n");
	comm[strlen(comm) - 1] = '\0';
	for (const unsigned char *c = (unsigned char *)comm; *c; c++)
		if (*c > ' ' && *c <= '~' && !strchr("=:\\", *c))
			*program++ = (char)*c;
		else
			program += snprintf(program, sizeof("\\xff"), "\\x%02x", *c);
	*program = '\0';
}

void write_log(const struct handle *handle, const char *first, int count)
{
	const struct board *const board = handle->tree->board;
	char program[PROGRAM_SIZE];
	char path[TREE_PATH_MAX];
	char more[32] = "";

	name_program(handle->writer.pid, program);
	tree_path(handle->tree, handle->node, path);
	if (count > 1)
		snprintf(more, sizeof(more), " and %d more", count - 1);
	log_line(board->log, LOG_INFO, "%s: program=%s uid=%u pid=%d %s: %.80s%s",
		 board->settings->name, program, handle->writer.uid, handle->writer.pid, path,
		 first, more);
}
