/* SPDX-License-Identifier: MIT */
/*
 * A struct dma on a simulated 8237, which stands in for the kernel module and the chipset. Those
 * are the computer's and not the board's, so nothing here outlives the process.
 */
#ifndef BOARDFS_SIM_DMA_H
#define BOARDFS_SIM_DMA_H

#include "boardfs/sim/board.h"
#include "boardfs/transport/dma.h"

enum sim_dma_health {
	SIM_DMA_WORKING,
	SIM_DMA_SLOW,
	SIM_DMA_DEAD
};

/* Connects a channel to the board, as sim->dma. Close it before the board. */
int sim_dma_open(struct dma *dma, struct sim *sim, unsigned number, struct error *err);

/* The board's side, for any length. Returns how many bytes the channel acknowledged. */
size_t sim_dma_send(struct sim_dma *channel, const uint8_t *bytes, size_t length);
/* Of @length bytes that are about to be sent, passes over whole laps that later ones overwrite. */
uint64_t sim_dma_skip(struct sim_dma *channel, uint64_t length);

void sim_dma_set_health(struct sim_dma *channel, enum sim_dma_health health);
enum sim_dma_health sim_dma_health(const struct sim_dma *channel);
/* The next @length bytes are acknowledged and never arrive. */
void sim_dma_drop(struct sim_dma *channel, uint32_t length);
/* The machine sleeps: a running transfer stops, and loses its position. */
void sim_dma_suspend(struct sim_dma *channel);

#endif
