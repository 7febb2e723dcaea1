/* SPDX-License-Identifier: MIT */
/* The 82C55A, from the other side. Pins are a 24-bit word: A in the low byte, then B and C. */
#ifndef BOARDFS_SIM_I8255_H
#define BOARDFS_SIM_I8255_H

#include <stdint.h>

struct sim_8255 {
	uint8_t control;
	uint8_t latch[3];
	uint8_t received[2];
	uint8_t input_full[2];
	uint8_t output_full[2];
	uint8_t inte; /* at the bit positions of STB and ACK */
	uint8_t pins[3];
	uint8_t unused[2];
};

struct sim_drive {
	uint64_t mask;
	uint64_t levels;
};

void sim_8255_reset(struct sim_8255 *chip);
uint8_t sim_8255_read(struct sim_8255 *chip, unsigned address);
void sim_8255_write(struct sim_8255 *chip, unsigned address, uint8_t value);
struct sim_drive sim_8255_outputs(const struct sim_8255 *chip);
void sim_8255_sense(struct sim_8255 *chip, uint64_t pins);
/* The pins that bits 0, 1, 3 and 4 of a control word make outputs. */
uint32_t sim_8255_output_pins(uint8_t control);

#endif
