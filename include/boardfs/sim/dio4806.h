/* SPDX-License-Identifier: MIT */
/* The RTD DIO4806, from the other side. */
#ifndef BOARDFS_SIM_DIO4806_H
#define BOARDFS_SIM_DIO4806_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_dio4806;

#endif
