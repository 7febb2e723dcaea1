/* SPDX-License-Identifier: MIT */
/* Outputs that a reload takes away from the named lines that guard them. */
#ifndef BOARDFS_BOARD_RULES_H
#define BOARDFS_BOARD_RULES_H

#include "boardfs/board/board_board_board.h"
#include "boardfs/util/error.h"

/* Whether @next moves or removes a line of @settings that has rules or a safe value. */
bool release_is_needed(const struct board_settings *settings, const struct board_settings *next);
/* Makes the pins of those lines safe, or else switches them off. Each change is told to @diag. */
void board_release(struct board *board, const struct board_settings *next, struct diag *diag);
/* Lists the lines that have rules or a safe value, each after a blank. */
void list_guarded_lines(const struct board_settings *settings, struct text *out);

#endif
