/* SPDX-License-Identifier: MIT */
/* Levels on the connectors: who drives what, and how a change spreads. */
#ifndef BOARDFS_SIM_SIGNALS_H
#define BOARDFS_SIM_SIGNALS_H

#include <stdint.h>

#include "boardfs/sim/board.h"

/* Lets a change spread through wires and chips until nothing moves. */
void sim_settle(struct sim *sim);
/* The route of a counter whose clock a jumper selects and whose gate is on the connector. */
struct sim_route sim_jumpered_route(const struct sim *sim, unsigned counter, uint32_t hz);

#endif
