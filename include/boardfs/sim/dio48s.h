/* SPDX-License-Identifier: MIT */
/* The ACCES 104-DIO-48S and -24S, from the other side. */
#ifndef BOARDFS_SIM_DIO48S_H
#define BOARDFS_SIM_DIO48S_H

#include "boardfs/sim/board.h"

extern const struct sim_board sim_dio48s;

#endif
