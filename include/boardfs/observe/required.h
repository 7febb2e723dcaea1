/* SPDX-License-Identifier: MIT */
/* The inputs that rules require. A line that has lost one is queued to be switched off. */
#ifndef BOARDFS_OBSERVE_REQUIRED_H
#define BOARDFS_OBSERVE_REQUIRED_H

#include "boardfs/board/board.h"

/* Takes a reading of a port that has such an input. */
void required_seen(struct board *board, unsigned port, uint8_t value);
/* Reads them all now. It raises no event. */
void required_look(struct board *board);

#endif
