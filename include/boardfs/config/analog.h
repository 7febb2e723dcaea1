/* SPDX-License-Identifier: MIT */
/* [BOARD.lines.NAME] for an analog channel. */
#ifndef BOARDFS_CONFIG_ANALOG_H
#define BOARDFS_CONFIG_ANALOG_H

#include "boardfs/config/ini.h"
#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/util/error.h"
#include "boardfs/util/text.h"

bool section_is_analog(const struct ini_section *section);
/* Adds the line to @board, or reports what is wrong with it. */
void config_read_analog_line(struct board_settings *board, const char *name,
			     const struct ini_section *section, struct diag *diag);
/* Adds its keys, other than group and mode, as `boardfs check` prints them. */
void describe_analog_line(const struct analog_line *line, struct text *out);

#endif
