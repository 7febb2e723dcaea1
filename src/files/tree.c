// SPDX-License-Identifier: MIT
#include "boardfs/tree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/analog.h"

struct builder {
	struct tree *tree;
	unsigned capacity;
	bool failed;
};

static unsigned add_node(struct builder *builder, unsigned parent, const char *name, int number,
			 struct node node)
{
	struct tree *const tree = builder->tree;
	unsigned *link;

	if (tree->count == builder->capacity) {
		struct node *const nodes =
			realloc(tree->nodes, (builder->capacity + 128) * sizeof(node));

		builder->failed |= !nodes;
		if (!nodes)
			return 0;
		tree->nodes = nodes;
		builder->capacity += 128;
	}
	snprintf(node.name, sizeof(node.name), number < 0 ? "%s" : "%s%d", name, number);
	node.parent = parent;
	tree->nodes[tree->count] = node;
	for (link = &tree->nodes[parent].first_child; *link;
	     link = &tree->nodes[*link].next_sibling)
		;
	*link = tree->count;
	return tree->count++;
}

static void add_files(struct builder *builder, unsigned folder, unsigned unit,
		      const struct file *files)
{
	for (const struct file *file = files; file->name; file++) {
		const unsigned count = file->count ? file->count(builder->tree->board, unit) : 1;

		for (unsigned i = 0; i < count; i++)
			add_node(builder, folder, file->name,
				 file->flags & FILE_NUMBERED ? (int)i : -1,
				 (struct node){
					 .file = file, .unit = unit, .index = file->index + i });
	}
}

static unsigned add_folder(struct builder *builder, unsigned parent, const char *name, int number,
			   const struct file *files)
{
	const unsigned folder = add_node(builder, parent, name, number, (struct node){ 0 });

	if (files)
		add_files(builder, folder, (unsigned)MAX(number, 0), files);
	return folder;
}

static void add_folders(struct builder *builder, unsigned parent, const char *name, unsigned count,
			const struct file *files)
{
	for (unsigned i = 0; i < count; i++)
		add_folder(builder, parent, name, (int)i, files);
}

static void add_lines(struct builder *builder, const struct board_settings *settings)
{
	const unsigned folder = add_folder(builder, 0, "lines", -1, NULL);

	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		add_node(builder, folder, line->name, -1,
			 (struct node){
				 .file = &line_file, .unit = line->port, .index = line->bit });
}

int tree_open(struct tree *tree, struct board *board, struct user_limits limits)
{
	const unsigned counters = counters_fitted(board) ? COUNTERS : 0;
	struct builder builder = { .tree = tree };

	*tree = (struct tree){ .board = board, .limits = limits };
	add_folder(&builder, 0, "", -1, root_files);
	add_folders(&builder, 0, "port", board->model->ports, port_files);
	if (board->settings->line_count)
		add_lines(&builder, board->settings);
	add_folders(&builder, 0, "counter", counters, counter_files);
	if (counters && board->model->can_measure)
		add_folder(&builder, 0, "measure", -1, measure_files);
	add_folders(&builder, 0, "ain", ain_count(board), ain_files);
	add_folders(&builder, 0, "aout", board->model->aouts, aout_files);
	if (board->model->ains)
		add_folder(&builder, 0, "adc", -1, adc_files);
	add_folder(&builder, 0, "irq", -1, irq_files);
	if (board_is_simulated(board)) {
		const unsigned sim = add_folder(&builder, 0, "sim", -1, sim_files);

		add_folders(&builder, sim, "port", board->model->ports, sim_port_files);
		add_folders(&builder, sim, "counter", counters, sim_counter_files);
	}
	return builder.failed ? error_set(&board->error, ENOMEM, "out of memory") : 0;
}

void tree_close(struct tree *tree)
{
	for (unsigned i = 0; i < MAX_USERS; i++)
		free(tree->users[i]);
	free(tree->nodes);
	*tree = (struct tree){ 0 };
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

	snprintf(path, TREE_PATH_MAX, "%.12s%s%.12s%s%s", grandparent->name,
		 parent->parent ? "/" : "", parent->name, node->parent ? "/" : "", node->name);
}

void tree_suggest(const struct tree *tree, struct suggestion *suggestion)
{
	for (const struct node *node = tree->nodes; node < tree->nodes + tree->count; node++) {
		char path[TREE_PATH_MAX];

		tree_path(tree, node, path);
		if (node->file && node->file->store)
			suggest(suggestion, path);
	}
}

struct request tree_request(struct tree *tree, const struct node *node)
{
	return (struct request){
		.board = tree->board, .tree = tree, .unit = node->unit, .index = node->index
	};
}
