/* SPDX-License-Identifier: MIT */
/* The keys of an analog line against each other, and against its converter. */
#ifndef BOARDFS_CONFIG_ANALOG_CONFIG_ANALOG_CHECK_H
#define BOARDFS_CONFIG_ANALOG_CONFIG_ANALOG_CHECK_H

#include "boardfs/config/ini.h"
#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/util/error.h"

/* Fills in the defaults and the resolution, and reports each setting that cannot work. */
void analog_line_complete(const struct board_settings *board, struct analog_line *line,
			  const struct ini_section *section, struct diag *diag);

#endif
