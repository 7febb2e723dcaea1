// SPDX-License-Identifier: MIT
/* Who may use which file. The kernel enforces what is decided here. */
#include <fnmatch.h>
#include <sys/stat.h>

#include "boardfs/port.h"
#include "boardfs/tree.h"

/* A folder's rule covers what is in it. */
static bool covers(const struct tree *tree, const struct access_rule *rule, const struct node *node)
{
	for (; node != tree->nodes; node = &tree->nodes[node->parent]) {
		char path[TREE_PATH_MAX];

		tree_path(tree, node, path);
		if (!fnmatch(rule->pattern, path, FNM_PATHNAME))
			return true;
	}
	return false;
}

static void apply_rule(struct tree *tree, const struct access_rule *rule, struct diag *diag)
{
	bool matched = false;

	for (struct node *node = tree->nodes; node < tree->nodes + tree->count; node++) {
		if (!node->file || !covers(tree, rule, node))
			continue;
		node->access.group = rule->group;
		node->access.mode = rule->mode;
		node->rule_line = rule->source_line;
		matched = true;
	}
	if (!matched)
		diag_error(diag, rule->source_line, "'%s' matches no file of this board",
			   rule->pattern);
}

static void apply_line(const struct board *board, struct node *node)
{
	const struct line_settings *const line =
		board->irq.line[node->unit * 8 + node->index].settings;

	if (line->has_group)
		node->access.group = line->access.group;
	if (line->has_mode)
		node->access.mode = line->access.mode;
	if (line->has_group || line->has_mode)
		node->rule_line = line->source_line;
}

static uint64_t pins_reached(const struct node *node)
{
	switch (node->file ? node->file->reach : REACH_NONE) {
	case REACH_PIN:
		return BIT64(node->unit * 8 + node->index);
	case REACH_PORT:
		return UINT64_C(0xff) << node->unit * 8;
	case REACH_BOARD:
		return UINT64_MAX;
	default:
		return 0;
	}
}

static bool admits_more_writers(const struct access *wide, const struct access *narrow)
{
	if (narrow->mode & S_IWOTH)
		return false;
	return (wide->mode & S_IWOTH) || ((wide->mode & S_IWGRP) && (wide->group != narrow->group ||
								     !(narrow->mode & S_IWGRP)));
}

/* A named line is the narrowest way to its pin, so it bypasses nothing. */
static const struct node *find_bypass(const struct tree *tree, const struct node *narrow)
{
	const uint64_t pins = pins_reached(narrow);

	for (const struct node *wide = tree->nodes; wide < tree->nodes + tree->count && pins;
	     wide++)
		if (wide->file != &line_file && (pins_reached(wide) & pins) == pins &&
		    admits_more_writers(&wide->access, &narrow->access))
			return wide;
	return NULL;
}

static void warn_of_bypass(const struct tree *tree, unsigned rule_line, struct diag *diag)
{
	for (const struct node *narrow = tree->nodes; narrow < tree->nodes + tree->count;
	     narrow++) {
		const struct node *const wide =
			narrow->rule_line == rule_line ? find_bypass(tree, narrow) : NULL;
		char narrow_path[TREE_PATH_MAX];
		char wide_path[TREE_PATH_MAX];

		if (!wide)
			continue;
		tree_path(tree, narrow, narrow_path);
		tree_path(tree, wide, wide_path);
		diag_warning(
			diag, rule_line,
			"%s bypasses this rule: users who may not write %s can move the same pins there",
			wide_path, narrow_path);
		return;
	}
}

void tree_apply_access(struct tree *tree, struct diag *diag)
{
	const struct board_settings *const settings = tree->board->settings;
	struct node *const end = tree->nodes + tree->count;

	for (struct node *node = tree->nodes; node < end; node++)
		node->access = settings->access;
	for (unsigned i = 0; i < settings->rule_count; i++)
		apply_rule(tree, &settings->rules[i], diag);
	for (struct node *node = tree->nodes; node < end; node++) {
		const struct file *const file = node->file;

		if (file == &line_file)
			apply_line(tree->board, node);
		/* Folders are open to all, so that a line's group reaches its line. */
		if (file)
			node->access.mode &= (file->show || file->stream ? 0444U : 0) |
					     (file->store ? 0222U : 0);
		else
			node->access.mode = 0755;
	}
	for (unsigned i = 0; i < settings->line_count; i++)
		warn_of_bypass(tree, settings->lines[i].source_line, diag);
	for (unsigned i = 0; i < settings->rule_count; i++)
		warn_of_bypass(tree, settings->rules[i].source_line, diag);
}
