// SPDX-License-Identifier: MIT
/* Commands: checking a message, and writing it to a line once or not at all. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "internal.h"

#define MAX_PENDING 64
#define MAX_AGE	    (3 * SEC)

#define UNAVAILABLE "the board is unavailable"

struct command {
	struct list link;
	int64_t deadline;
	char line[MAX_NAME + 1];
	char text[MAX_COMMAND + 2]; /* with its newline */
};

static void refuse(struct mount *board, const char *line, const char *reason)
{
	struct error refusal;

	error_set(&refusal, 0, "lines/%.40s: %s", line, reason);
	outbox_error(board, refusal.text);
	say_limited(board->bridge, "%s: %s", board->name, refusal.text);
}

static bool is_short_line(const char *text, size_t length)
{
	bool blank = true;

	if (length > MAX_COMMAND)
		return false;
	for (size_t i = 0; i < length; i++) {
		if (text[i] < ' ' || text[i] > '~')
			return false;
		blank &= text[i] == ' ';
	}
	return !blank;
}

static const char *objection(const struct mount *board, const char *line, const char *payload,
			     size_t length, bool retained)
{
	if (!takes_commands(board, line))
		return "this line is not listed in commands";
	if (retained)
		return "a retained command is refused, since it may be old";
	if (!is_short_line(payload, length))
		return "a command is one line of 1 to 64 printable ASCII characters";
	if (!board->ready)
		return UNAVAILABLE;
	return board->pending_count == MAX_PENDING ? "64 commands are waiting already" : NULL;
}

void command_receive(struct mount *board, const char *line, const char *payload, size_t length,
		     bool retained)
{
	struct command *command;
	const char *reason;

	/* This is how a retained command is removed. */
	if (retained && !length)
		return;
	if (length && payload[length - 1] == '\n')
		length--;
	reason = objection(board, line, payload, length, retained);
	if (reason) {
		refuse(board, line, reason);
		return;
	}
	command = need(malloc(sizeof(*command)));
	command->deadline = board->bridge->connection.fresh + MAX_AGE;
	snprintf(command->line, sizeof(command->line), "%s", line);
	snprintf(command->text, sizeof(command->text), "%.*s\n", (int)length, payload);
	list_append(&board->pending, &command->link);
	board->pending_count++;
	eventfd_write(board->wakeup, 1);
}

static bool take(struct mount *board, struct command *command)
{
	struct command *const first = MEMBER(board->pending.next, struct command);

	if (!board->pending_count)
		return false;
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it does not follow list_remove() */
	*command = *first;
	list_remove(&first->link);
	board->pending_count--;
	free(first);
	return true;
}

void commands_cancel(struct mount *board)
{
	struct command command;

	while (take(board, &command))
		refuse(board, command.line, UNAVAILABLE);
}

/* The board's own reason, without the path that it begins with. */
static int explain(const struct mount *board, const char *path, int errnum, struct error *err)
{
	const size_t length = strlen(path);
	char reason[2 * ERROR_MAX];

	read_line_at(board->root, "last_error", reason, sizeof(reason));
	if (errnum != EACCES && !strncmp(reason, path, length) &&
	    !strncmp(reason + length, ": ", 2))
		return error_set(err, errnum, "%s", reason + length + 2);
	return error_set(err, errnum, "%s", strerror(errnum));
}

/* The age is checked after the open, which is where a board that hangs holds a command up. */
static int write_command(const struct mount *board, const struct command *command,
			 struct error *err)
{
	char path[sizeof("lines/") + MAX_NAME];
	int rc = 0;
	int fd;

	snprintf(path, sizeof(path), "lines/%s", command->line);
	fd = openat(board->root, path, O_WRONLY | O_CLOEXEC);
	if (fd < 0)
		return error_set(err, errno, "cannot open it: %s", strerror(errno));
	if (monotonic_now() > command->deadline)
		rc = error_set(err, ETIME, "the command is refused, since it may be over 3 s old");
	else if (write(fd, command->text, strlen(command->text)) < 0)
		rc = explain(board, path, errno, err);
	close(fd);
	return rc;
}

bool command_run(struct mount *board)
{
	struct bridge *const bridge = board->bridge;
	struct command command;
	struct error err;
	bool taken;

	pthread_mutex_lock(&bridge->lock);
	taken = take(board, &command);
	pthread_mutex_unlock(&bridge->lock);
	if (!taken || !write_command(board, &command, &err))
		return taken;
	pthread_mutex_lock(&bridge->lock);
	refuse(board, command.line, err.text);
	outbox_flush(bridge);
	pthread_mutex_unlock(&bridge->lock);
	return true;
}
