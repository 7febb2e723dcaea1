/* SPDX-License-Identifier: MIT */
/* The timers that look for events. */
#ifndef BOARDFS_CORE_POLL_H
#define BOARDFS_CORE_POLL_H

#include "boardfs/board/board.h"

void poll_init(struct board *board);

#endif
