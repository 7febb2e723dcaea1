// SPDX-License-Identifier: MIT

#include "boardfs/files/layout_files_access.h"

#include <fnmatch.h>
#include <sys/stat.h>

#include "boardfs/files/analog_files_analog_line_files.h"
#include "boardfs/files/ports.h"
#include "boardfs/files/sysfs.h"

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
		if (!node->file || (node->file->flags & FILE_EXPORTED) || !covers(tree, rule, node))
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

static void apply_line(struct node *node, const struct line_access *own, unsigned source_line)
{
	if (own->has_group)
		node->access.group = own->group;
	if (own->has_mode)
		node->access.mode = own->mode;
	if (own->has_group || own->has_mode)
		node->rule_line = source_line;
}

/* Whether @wide can move every pin that @narrow can. */
static bool reaches(const struct tree *tree, const struct node *wide, const struct node *narrow)
{
	const enum reach reach = wide->file ? wide->file->reach : REACH_NONE;

	if (narrow->file == &analog_output_file)
		return parse_indexed(tree->nodes[wide->parent].name, "aout", MAX_AOUTS) ==
		       (int)narrow->unit;
	if (!narrow->file || !narrow->file->reach || reach < narrow->file->reach)
		return false;
	return reach == REACH_BOARD || (wide->unit == narrow->unit &&
					(reach == REACH_PORT || wide->index == narrow->index));
}

/* A named line is the narrowest way to its pin, so it bypasses nothing. */
static const struct node *find_bypass(const struct tree *tree, const struct node *narrow)
{
	for (const struct node *wide = tree->nodes; wide < tree->nodes + tree->count; wide++)
		if (wide->file != &line_file && reaches(tree, wide, narrow) &&
		    access_admits_more_writers(&wide->access, &narrow->access))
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
		const struct analog_line *const analog = analog_line_of(tree, node);
		const struct line_settings *const line =
			file == &line_file ? line_at(settings, node->unit, node->index) : NULL;

		if (line)
			apply_line(node, &line->access, line->source_line);
		if (analog)
			apply_line(node, &analog->access, analog->source_line);
		/* Folders are open to all, so that a line's group reaches its line. */
		if (file)
			node->access.mode &= (file->show || file->stream ? 0444U : 0) |
					     (file->store ? 0222U : 0);
		else
			node->access.mode = 0755;
	}
	gpio_inherit_access(tree);
	for (unsigned i = 0; i < settings->line_count; i++)
		warn_of_bypass(tree, settings->lines[i].source_line, diag);
	for_each_analog_line(line, settings)
		warn_of_bypass(tree, line->source_line, diag);
	for (unsigned i = 0; i < settings->rule_count; i++)
		warn_of_bypass(tree, settings->rules[i].source_line, diag);
}
