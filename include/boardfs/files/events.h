/* SPDX-License-Identifier: MIT */
/* irq/. */
#ifndef BOARDFS_FILES_EVENTS_H
#define BOARDFS_FILES_EVENTS_H

#include "boardfs/files/tree_files_file.h"

/* A source as irq/ lists them: the board's own, then the named lines. */
struct listed_source {
	char name[MAX_NAME + 1];
	unsigned source; /* for a named line, its port or channel */
	const struct line_settings *line;
	const struct analog_line *analog;
};

extern const struct file irq_files[];

/* Steps through the sources from *@cursor, which begins at 0. */
bool next_source(const struct board_state *state, unsigned *cursor, struct listed_source *listed);

#endif
