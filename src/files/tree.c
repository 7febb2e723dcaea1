// SPDX-License-Identifier: MIT
#include "boardfs/files/tree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

/* Each of these can hold a few hundred kilobytes. */
#define MAX_LARGE_FILES 32

struct user *user_find(struct tree *tree, uid_t uid)
{
	struct user *idle = NULL;
	unsigned i = 0;

	for (; i < MAX_USERS && tree->users[i]; i++) {
		struct user *const user = tree->users[i];

		if (user->uid == uid) {
			user->used = ++tree->uses;
			return user;
		}
		if (!user->handles && (!idle || user->used < idle->used))
			idle = user;
	}
	if (i < MAX_USERS)
		idle = tree->users[i] = malloc(sizeof(*idle));
	if (idle)
		*idle = (struct user){ .uid = uid, .used = ++tree->uses };
	return idle;
}

/* The path comes first anyway, so a sentence about that very file calls it "it". */
static void shorten(struct error *err, const char *path)
{
	const size_t length = strlen(path);
	char *subject = err->text;

	if (!strncmp(subject, "value ", 6) && strstr(subject, ": "))
		subject = strstr(subject, ": ") + 2;
	if (length < 2 || strncmp(subject, path, length) != 0 || subject[length] != ' ')
		return;
	subject[0] = 'i';
	subject[1] = 't';
	memmove(subject + 2, subject + length, strlen(subject + length) + 1);
}

int user_refused(struct tree *tree, const struct node *node, struct caller caller, int rc)
{
	struct board *const board = tree->board;
	struct user *const user = user_find(tree, caller.uid);
	char path[TREE_PATH_MAX];

	tree_path(tree, node, path);
	shorten(&board->error, path);
	if (user)
		snprintf(user->last_error, sizeof(user->last_error), "%.61s: %s",
			 *path ? path : ".", board->error.text);
	if (log_allow(board->log, &tree->refusals, board->settings->name))
		log_line(board->log, LOG_NOTICE, "%s: refused uid=%u pid=%d %s: %s",
			 board->settings->name, caller.uid, caller.pid, path, board->error.text);
	return rc;
}

int user_take(struct tree *tree, struct user *user, const struct file *file)
{
	struct error *const err = &tree->board->error;

	if (!user && !tree->users[MAX_USERS - 1])
		return error_set(err, ENOMEM, "out of memory");
	if (!user)
		return error_set(err, ENFILE, "%d other users have files open here", MAX_USERS);
	if (user->handles >= tree->limits.handles)
		return error_set(
			err, EMFILE,
			"one user may have %u files open here; close some, or raise max_handles",
			tree->limits.handles);
	if (file->stream && user->readers >= tree->limits.readers)
		return error_set(
			err, EMFILE,
			"one user may have %u readers waiting here; close some, or raise max_readers",
			tree->limits.readers);
	if ((file->flags & FILE_LARGE) && user->large >= MAX_LARGE_FILES)
		return error_set(err, EMFILE,
				 "one user may have %d long listings open here; close some",
				 MAX_LARGE_FILES);
	user_count(user, file);
	return 0;
}

void user_count(struct user *user, const struct file *file)
{
	user->handles++;
	user->readers += file->stream != NULL;
	user->large += (file->flags & FILE_LARGE) != 0;
}

void user_give_back(struct user *user, const struct file *file)
{
	user->handles--;
	user->readers -= file->stream != NULL;
	user->large -= (file->flags & FILE_LARGE) != 0;
}
