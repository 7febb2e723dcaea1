/* SPDX-License-Identifier: MIT */
/* Switching off the lines whose rules no longer hold. It is done whatever the board's health. */
#ifndef BOARDFS_BOARD_RULES_CORE_CUTOFF_H
#define BOARDFS_BOARD_RULES_CORE_CUTOFF_H

#include <stdbool.h>

struct board;

/* Goes by the inputs as they were last seen, and gives each line its record afterwards. */
void cutoff_apply(struct board *board);
/* For a daemon that stops: nobody will watch the inputs or the time. */
void cutoff_end(struct board *board);

#endif
