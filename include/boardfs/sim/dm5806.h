/* SPDX-License-Identifier: MIT */
/* The RTD DM5806 and DM6806, from the other side. */
#ifndef BOARDFS_SIM_DM5806_H
#define BOARDFS_SIM_DM5806_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_dm5806;

#endif
