// SPDX-License-Identifier: MIT
#include "boardfs/sim/dma_sim_sim_8237.h"

#include <string.h>

void sim_8237_program(struct sim_8237 *chip, uint8_t *memory, uint16_t count, bool auto_initialise)
{
	sim_8237_mask(chip, true);
	chip->memory = memory;
	chip->base_count = count;
	chip->count = count;
	chip->auto_initialise = auto_initialise;
}

void sim_8237_mask(struct sim_8237 *chip, bool masked)
{
	chip->enabled = !masked;
	if (masked)
		chip->waiting = 0;
}

/* Terminal count is the step from 0 to 0xffff. There the channel reloads, or else masks itself. */
static size_t transfer(struct sim_8237 *chip, const uint8_t *bytes, size_t length)
{
	size_t moved = 0;

	while (chip->enabled && moved < length) {
		const size_t left = (size_t)chip->count + 1;
		const size_t run = MIN(length - moved, left);

		memcpy(chip->memory + (uint16_t)(chip->base_count - chip->count), bytes + moved,
		       run);
		moved += run;
		chip->count = (uint16_t)(chip->count - run);
		if (run < left)
			break;
		if (chip->auto_initialise)
			chip->count = chip->base_count;
		else
			chip->enabled = false;
	}
	return moved;
}

static void serve_backlog(struct sim_8237 *chip, size_t most)
{
	const size_t served = MIN(most, chip->waiting);

	transfer(chip, chip->backlog, served);
	chip->waiting = (uint8_t)(chip->waiting - served);
	memmove(chip->backlog, chip->backlog + served, chip->waiting);
}

size_t sim_8237_request(struct sim_8237 *chip, const uint8_t *bytes, size_t length)
{
	size_t held;
	size_t moved;

	if (chip->dead || !length)
		return 0;
	serve_backlog(chip, SIM_8237_BACKLOG);
	if (!chip->auto_initialise)
		length = MIN(length, (size_t)chip->count + 1);
	held = chip->slow ? MIN(length, SIM_8237_BACKLOG) : 0;
	moved = transfer(chip, bytes, length - held);
	if (!chip->enabled)
		return moved;
	memcpy(chip->backlog, bytes + moved, held);
	chip->waiting = (uint8_t)held;
	return length;
}

void sim_8237_clear_flip_flop(struct sim_8237 *chip)
{
	chip->high_next = false;
}

uint8_t sim_8237_read_count(struct sim_8237 *chip)
{
	const uint8_t byte = (uint8_t)(chip->high_next ? chip->count >> 8 : chip->count);

	chip->high_next = !chip->high_next;
	serve_backlog(chip, 1);
	return byte;
}
