/* SPDX-License-Identifier: MIT */
/* One line for one file: trying it, and making it so. */
#ifndef BOARDFS_FILES_APPLY_H
#define BOARDFS_FILES_APPLY_H

#include <sys/types.h>

#include "boardfs/files/tree_files_tree.h"

struct line_for {
	struct tree *tree;
	const struct node *node;
	const char *text;
	unsigned number; /* in its write, from 0 */
	struct errand *errand;
	const uid_t *writer; /* NULL for a start-up write */
	uint64_t request; /* the same only when a later worker takes the write up again; 0: never */
	unsigned earlier; /* lines of that request in the writes before this one */
	bool more; /* the caller goes on with the write, and confirms it with board_end_write() */
};

/* Adds the line to @draft. Nothing else changes. */
int line_decide(struct draft *draft, const struct line_for *line);
/* The same, and then judges the result and takes it as made, in @spare. */
int line_try(struct draft *draft, struct board_state *spare, const struct line_for *line);
/* Whether an earlier worker has committed the line. */
bool line_is_committed(const struct line_for *line);
/* Commits the line and runs its errand, as far as no earlier worker has. */
int line_apply(const struct line_for *line);
/* For a board that has refused the line with EIO. The outputs that it makes safe stay desired. */
void line_keep_safe(const struct line_for *line);

#endif
