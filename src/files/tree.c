// SPDX-License-Identifier: MIT
/* Finding files in a board's tree, and what each user has open there. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

unsigned count_bits(const struct model *model, unsigned port)
{
	(void)model;
	(void)port;
	return 8;
}

int show_number(struct text *out, int64_t value)
{
	if (value < 0)
		return (int)value;
	text_number_line(out, (uint64_t)value);
	return 0;
}

int show_word(struct text *out, const char *word)
{
	text_puts(out, word);
	text_puts(out, "\n");
	return 0;
}

int show_decimal(struct text *out, int64_t value, unsigned decimals)
{
	text_decimal(out, value, decimals);
	return show_word(out, "");
}

int show_hertz(struct text *out, double hz)
{
	return hz < 1 ? show_decimal(out, round_nearest(hz * 1e12), 12)
		      : show_decimal(out, round_nearest(hz * 1e6), 6);
}

static struct node *child_named(const struct tree *tree, const struct node *folder,
				const char *name, size_t length)
{
	for (unsigned i = folder->first_child; i; i = tree->nodes[i].next_sibling)
		if (!strncmp(tree->nodes[i].name, name, length) && !tree->nodes[i].name[length])
			return &tree->nodes[i];
	return NULL;
}

struct node *tree_child(const struct tree *tree, const struct node *folder, const char *name)
{
	return child_named(tree, folder, name, strlen(name));
}

struct node *tree_find(const struct tree *tree, const char *path)
{
	struct node *node = tree->nodes;

	while (node && *path) {
		const size_t length = strcspn(path, "/");

		node = child_named(tree, node, path, length);
		path += length + (path[length] == '/');
	}
	return node;
}

void tree_path(const struct tree *tree, const struct node *node, char path[static TREE_PATH_MAX])
{
	const struct node *const parent = &tree->nodes[node->parent];
	const struct node *const grandparent = &tree->nodes[parent->parent];

	/* The tree is three deep, and only one part of a path is a name of the user's. */
	if (parent->parent)
		path = stpcpy(stpcpy(path, grandparent->name), "/");
	if (node->parent)
		path = stpcpy(stpcpy(path, parent->name), "/");
	stpcpy(path, node->name);
}

void tree_suggest(const struct tree *tree, struct suggestion *suggestion)
{
	for (const struct node *node = tree->nodes; node < tree->nodes + tree->count; node++) {
		char path[TREE_PATH_MAX];

		tree_path(tree, node, path);
		if (node->file && node->file->store && node_is_present(tree, node))
			suggest(suggestion, path);
	}
}

struct request tree_request(struct tree *tree, const struct node *node)
{
	return (struct request){
		.board = tree->board, .tree = tree, .unit = node->unit, .index = node->index
	};
}

bool node_is_present(const struct tree *tree, const struct node *node)
{
	const struct node *const leaf = node->file ? node : &tree->nodes[node->first_child];

	return !leaf->file || !(leaf->file->flags & FILE_EXPORTED) ||
	       (tree->board->state->port[leaf->unit].pins.exported & BIT(leaf->index));
}

int tree_check_board(const struct tree *tree, const struct node *node, bool writes)
{
	if (tree->board->phase != BOARD_ABSENT || node >= tree->nodes + tree->first_sim_node ||
	    (!writes && (node->file->flags & FILE_ALWAYS_READS)))
		return 0;
	return board_check(tree->board);
}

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

int user_get(struct tree *tree, struct user *user, const struct file *file)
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
	if ((file->flags & FILE_LIMITED) && user->large >= MAX_LARGE_FILES)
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
	user->large += (file->flags & FILE_LIMITED) != 0;
}

void user_put(struct user *user, const struct file *file)
{
	user->handles--;
	user->readers -= file->stream != NULL;
	user->large -= (file->flags & FILE_LIMITED) != 0;
}
