/* SPDX-License-Identifier: MIT */
/* Giving a board the bus that its settings name. None of this moves a pin. */
#ifndef BOARDFS_SLOT_BUSES_H
#define BOARDFS_SLOT_BUSES_H

#include "boardfs/board/board.h"

struct sim;

/* The board's real ports, memory or GPIO lines. */
int bus_attach(struct board *board);
int bus_attach_simulator(struct board *board, struct sim *sim);
/* Once it is attached: a number that tells this board from others of its model. */
unsigned bus_identity(const struct board *board);

#endif
