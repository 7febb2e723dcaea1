/* SPDX-License-Identifier: MIT */
/* Opening and closing a simulated board. It keeps its state over a restart. */
#ifndef BOARDFS_SIM_START_H
#define BOARDFS_SIM_START_H

#include <stdbool.h>

#include "boardfs/sim/board.h"
#include "boardfs/state/model_model_settings.h"

/*
 * Takes up the board saved at @path, or powers up a new one. Restores the setting of @clock. The
 * caller publishes sim->store.
 */
int sim_open(struct sim **result, const struct board_settings *settings, struct clock *clock,
	     const char *path, const struct store_identity *id, bool power_cycle,
	     struct error *err);
void sim_close(struct sim *sim);

#endif
