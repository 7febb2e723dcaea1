/* SPDX-License-Identifier: MIT */
/* [board.lines.NAME] and [board.access]. */
#ifndef BOARDFS_CONFIG_LINES_H
#define BOARDFS_CONFIG_LINES_H

#include "boardfs/config/ini.h"
#include "boardfs/state/model_model_settings.h"

void config_read_line(struct board_settings *board, const char *name,
		      const struct ini_section *section, struct diag *diag);
void config_read_access(struct board_settings *board, const struct ini_section *section,
			struct diag *diag);

#endif
