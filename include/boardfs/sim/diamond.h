/* SPDX-License-Identifier: MIT */
/* The Diamond-MM, from the other side. Conversions run on schedule, read or not. */
#ifndef BOARDFS_SIM_DIAMOND_H
#define BOARDFS_SIM_DIAMOND_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_diamond;

#endif
