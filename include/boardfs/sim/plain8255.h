/* SPDX-License-Identifier: MIT */
/* A card of plain 8255s, from the other side. */
#ifndef BOARDFS_SIM_PLAIN8255_H
#define BOARDFS_SIM_PLAIN8255_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_plain8255;

#endif
