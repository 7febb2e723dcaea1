/* SPDX-License-Identifier: MIT */
/* One 8-bit channel of an 8237, in single mode, writing to memory. */
#ifndef BOARDFS_SIM_DMA_SIM_SIM_8237_H
#define BOARDFS_SIM_DMA_SIM_SIM_8237_H

#include "boardfs/util/base.h"

/* Odd, so that a slow channel is caught in the middle of a 16-bit sample. */
#define SIM_8237_BACKLOG 3

/* All zeros is a masked channel, as after a reset. */
struct sim_8237 {
	bool dead; /* the registers work, but no request reaches the chip, as behind many bridges */
	bool slow; /* the latest bytes wait, and one moves after each read of the count */

	uint8_t *memory;
	uint16_t base_count;
	uint16_t count; /* the bytes left, less one */
	bool auto_initialise;
	bool enabled;
	bool high_next; /* the flip-flop */
	uint8_t backlog[SIM_8237_BACKLOG];
	uint8_t waiting;
};

/* Masks the channel, and gives it @count + 1 bytes at @memory. */
void sim_8237_program(struct sim_8237 *chip, uint8_t *memory, uint16_t count, bool auto_initialise);
/* Bytes that still wait when the channel is masked never arrive. */
void sim_8237_mask(struct sim_8237 *chip, bool masked);
/* A device asks to send these bytes. Returns how many the channel acknowledged. */
size_t sim_8237_request(struct sim_8237 *chip, const uint8_t *bytes, size_t length);
void sim_8237_clear_flip_flop(struct sim_8237 *chip);
/* The low byte and the high byte by turns, each of the count as it is at that moment. */
uint8_t sim_8237_read_count(struct sim_8237 *chip);

#endif
