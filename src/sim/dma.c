// SPDX-License-Identifier: MIT
/* A simulated 8237, which stands in for the kernel module and the chipset. */
#include <stdlib.h>
#include <string.h>

#include "../kmod/dma_track.h"
#include "internal.h"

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

struct sim_dma {
	struct sim *sim;
	uint32_t dropping;
	struct sim_8237 chip;
	struct dma_track track;
	uint8_t ring[BOARDFS_DMA_RING];
};

static uint16_t read_count(void *context)
{
	uint8_t low;

	sim_8237_clear_flip_flop(context);
	low = sim_8237_read_count(context);
	return (uint16_t)(low | sim_8237_read_count(context) << 8);
}

/*
 * Nothing is ever late here, since sim_dma_send() tracks the count by bytes, where the module
 * tracks it by time.
 */
static int64_t no_time(void *context)
{
	(void)context;
	return 0;
}

size_t sim_dma_send(struct sim_dma *channel, const uint8_t *bytes, size_t length)
{
	size_t sent = MIN(length, channel->dropping);

	channel->dropping -= (uint32_t)sent;
	while (sent < length) {
		const size_t run = MIN(length - sent, BOARDFS_DMA_RING / 4);
		const uint16_t offset = (uint16_t)~channel->chip.count;

		if ((uint16_t)(offset - channel->track.bytes) >= BOARDFS_DMA_RING / 2)
			dma_track_look(&channel->track);
		if (!sim_8237_request(&channel->chip, bytes + sent, run))
			break;
		sent += run;
	}
	return sent;
}

uint64_t sim_dma_skip(struct sim_dma *channel, uint64_t length)
{
	const uint64_t kept = BOARDFS_DMA_RING + (uint64_t)channel->dropping;
	const uint64_t skipped = (length - MIN(length, kept)) / BOARDFS_DMA_RING * BOARDFS_DMA_RING;

	if (channel->chip.enabled && !channel->chip.dead)
		channel->track.bytes += skipped;
	return skipped;
}

/* The board computes from elapsed time, and sends nothing until it is asked to. */
static struct sim_dma *caught_up(struct sim_dma *channel)
{
	sim_save(channel->sim);
	return channel;
}

static int sim_start(struct dma *dma, uint32_t rate, struct error *err)
{
	struct sim_dma *const channel = caught_up(dma->context);

	if (!rate || rate > BOARDFS_DMA_MAX_RATE)
		return error_set(err, EINVAL, "DMA takes 1 to %d bytes a second",
				 BOARDFS_DMA_MAX_RATE);
	if (channel->chip.enabled)
		return error_set(err, EALREADY, "DMA %u is running already", dma->channel);
	memset(channel->ring, 0, sizeof(channel->ring));
	sim_8237_program(&channel->chip, channel->ring, BOARDFS_DMA_RING - 1, true);
	dma_track_start(&channel->track, rate);
	sim_8237_mask(&channel->chip, false);
	return 0;
}

static int sim_position(struct dma *dma, uint64_t *bytes, struct error *err)
{
	struct sim_dma *const channel = caught_up(dma->context);

	if (channel->chip.enabled)
		dma_track_look(&channel->track);
	if (channel->track.lost)
		return error_set(err, EOVERFLOW, "DMA %u lost its position while the machine slept",
				 dma->channel);
	*bytes = channel->track.bytes;
	return 0;
}

static void sim_stop(struct dma *dma)
{
	struct sim_dma *const channel = caught_up(dma->context);

	if (!channel->chip.enabled)
		return;
	sim_8237_mask(&channel->chip, true);
	dma_track_look(&channel->track);
}

static void sim_release_channel(struct dma *dma)
{
	struct sim_dma *const channel = dma->context;

	channel->sim->dma = NULL;
	free(channel);
	*dma = (struct dma){ .fd = -1 };
}

static const struct dma_ops sim_ops = {
	.start = sim_start,
	.position = sim_position,
	.stop = sim_stop,
	.close = sim_release_channel,
};

int sim_dma_open(struct dma *dma, struct sim *sim, unsigned number, struct error *err)
{
	struct sim_dma *const channel = calloc(1, sizeof(*channel));

	if (!channel)
		return error_set(err, ENOMEM, "no memory to simulate DMA %u", number);
	channel->sim = sim;
	channel->track = (struct dma_track){ .read_count = read_count,
					     .now = no_time,
					     .context = &channel->chip };
	sim->dma = channel;
	*dma = (struct dma){ .ops = &sim_ops,
			     .ring = channel->ring,
			     .size = sizeof(channel->ring),
			     .channel = number,
			     .fd = -1,
			     .context = channel };
	return 0;
}

void sim_dma_set_health(struct sim_dma *channel, enum sim_dma_health health)
{
	caught_up(channel)->chip.slow = health == SIM_DMA_SLOW;
	channel->chip.dead = health == SIM_DMA_DEAD;
}

enum sim_dma_health sim_dma_health(const struct sim_dma *channel)
{
	if (channel->chip.dead)
		return SIM_DMA_DEAD;
	return channel->chip.slow ? SIM_DMA_SLOW : SIM_DMA_WORKING;
}

void sim_dma_drop(struct sim_dma *channel, uint32_t length)
{
	caught_up(channel)->dropping = length;
}

void sim_dma_suspend(struct sim_dma *channel)
{
	if (caught_up(channel)->chip.enabled)
		channel->track.lost = true;
	sim_8237_mask(&channel->chip, true);
}
