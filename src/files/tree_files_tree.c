// SPDX-License-Identifier: MIT
#include "boardfs/files/tree_files_tree.h"

#include <stdio.h>
#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/files/tree_files_file.h"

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
	if (!tree->board->absent || node >= tree->nodes + tree->first_sim_node ||
	    (!writes && (node->file->flags & FILE_ALWAYS_READS)))
		return 0;
	return board_check(tree->board);
}
