/* SPDX-License-Identifier: MIT */
/* For files that list the values of other files. Nothing here waits, or takes anything away. */
#ifndef BOARDFS_FILES_METRICS_FILES_LISTING_H
#define BOARDFS_FILES_METRICS_FILES_LISTING_H

#include "boardfs/files/tree_files_file.h"
#include "boardfs/files/tree_files_tree.h"

/* Steps through lines/, from NULL to NULL. */
const struct node *next_named_line(const struct tree *tree, const struct node *line);
/* Whether the file being read may show what @node holds, without getting round its access. */
bool listing_may_show(const struct request *rq, const struct node *node);
/* A named line's value in millionths. @ports holds what port_read() gave for each port. */
int listing_line_value(const struct request *rq, const struct node *line, const int *ports,
		       int64_t *value);

#endif
