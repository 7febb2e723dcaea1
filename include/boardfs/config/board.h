/* SPDX-License-Identifier: MIT */
/* A board's own section. */
#ifndef BOARDFS_CONFIG_BOARD_H
#define BOARDFS_CONFIG_BOARD_H

#include "boardfs/config/ini.h"
#include "boardfs/state/model_model_settings.h"

extern const struct choice on_exit_names[];
extern const struct choice event_clock_names[];
extern const struct choice glitch_names[];

/* Leaves board->entry NULL if the section has faults that make a trial pointless. */
void config_read_board(struct board_settings *board, const struct ini_section *section,
		       const char *folder, struct diag *diag);

#endif
