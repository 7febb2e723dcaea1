/* SPDX-License-Identifier: MIT */
/* Changes to named analog lines. */
#ifndef BOARDFS_STATE_ANALOG_DECIDE_ANALOG_LINES_H
#define BOARDFS_STATE_ANALOG_DECIDE_ANALOG_LINES_H

#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/state/draft.h"

int analog_line_write(struct draft *draft, const struct analog_line *line, int64_t value);
/* Changes when the line's start-up settings do. Saved state depends on its values. */
uint64_t analog_line_fingerprint(const struct model *model, const struct analog_line *line);
/* Applies those settings: an output gets its initial value, and an input's thresholds are armed. */
int analog_line_begin(struct draft *draft, const struct analog_line *line);
void analog_lines_make_safe(struct draft *draft);
/* Enables the thresholds of the named inputs in @channels, and disables the others'. */
int analog_lines_watch(struct draft *draft, unsigned channels);

#endif
