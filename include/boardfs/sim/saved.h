/* SPDX-License-Identifier: MIT */
/* The simulator's state in its file. */
#ifndef BOARDFS_SIM_SAVED_H
#define BOARDFS_SIM_SAVED_H

#include <stdbool.h>

#include "boardfs/sim/board.h"

/* Maps the file. Returns 1 if the state was taken from it, 0 if the board is new, or an error. */
int sim_state_open(struct sim *sim, const char *path, const struct store_identity *id,
		   bool power_cycle, struct error *err);
void sim_state_save(struct sim *sim);

#endif
