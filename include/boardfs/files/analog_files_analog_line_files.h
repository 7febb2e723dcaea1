/* SPDX-License-Identifier: MIT */
/* lines/NAME for an analog channel. A node's unit is the channel. */
#ifndef BOARDFS_FILES_ANALOG_FILES_ANALOG_LINE_FILES_H
#define BOARDFS_FILES_ANALOG_FILES_ANALOG_LINE_FILES_H

#include "boardfs/files/tree_files_file.h"
#include "boardfs/files/tree_files_tree.h"
#include "boardfs/state/analog_model_analog_line.h"

extern const struct file analog_input_file;
extern const struct file analog_output_file;

/* NULL for any other node. */
const struct analog_line *analog_line_of(const struct tree *tree, const struct node *node);

#endif
