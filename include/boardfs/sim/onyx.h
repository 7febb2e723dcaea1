/* SPDX-License-Identifier: MIT */
/* The Diamond ONYX-MM, from the other side. */
#ifndef BOARDFS_SIM_ONYX_H
#define BOARDFS_SIM_ONYX_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_onyx;

#endif
