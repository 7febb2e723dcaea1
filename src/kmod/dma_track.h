/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Turns an 8237's 16-bit count, read while it runs, into the number of bytes since the start.
 * The module, the simulator and the unit test all run this code.
 */
#ifndef BOARDFS_KMOD_DMA_TRACK_H
#define BOARDFS_KMOD_DMA_TRACK_H

#ifndef __KERNEL__
#include <stdbool.h>
#endif

#include "dma_abi.h"

#define DMA_TRACK_TRIES 8
/* A device may be this many bytes ahead of its rate, since it sends a sample's bytes together. */
#define DMA_TRACK_BURST 256

struct dma_track {
	/* Reads the count register: the low byte, and then the high one. */
	uint16_t (*read_count)(void *context);
	/* In nanoseconds. */
	int64_t (*now)(void *context);
	void *context;

	uint64_t bytes;
	int64_t looked; /* when the last successful update began */
	int64_t lap;	/* the shortest time in which the ring can wrap */
	bool lost;	/* a wrap may have been missed, so @bytes is invalid */
};

/* Call this before the channel is unmasked. @rate is 1 to BOARDFS_DMA_MAX_RATE. */
static inline void dma_track_start(struct dma_track *track, uint32_t rate)
{
	track->bytes = 0;
	track->looked = track->now(track->context);
	track->lap = (int64_t)(1000000000U / rate) * (BOARDFS_DMA_RING - DMA_TRACK_BURST);
	track->lost = false;
}

/*
 * The 8237 has no latch, so the count can change between the reads of its two bytes. If the high
 * byte is the same twice in a row, the low byte that was read in between is valid. Masking the
 * channel instead would stall a device that has no FIFO.
 */
static inline bool dma_track_read(const struct dma_track *track, uint16_t *count)
{
	unsigned int tries;

	*count = track->read_count(track->context);
	for (tries = 0; tries < DMA_TRACK_TRIES; tries++) {
		const uint16_t previous = *count;

		*count = track->read_count(track->context);
		if (*count >> 8 == previous >> 8)
			return true;
	}
	return false;
}

/* Updates @bytes, unless the count changes too fast to be read. */
static inline void dma_track_look(struct dma_track *track)
{
	const int64_t began = track->now(track->context);
	uint16_t count;
	const bool steady = dma_track_read(track, &count);

	if (track->now(track->context) - track->looked >= track->lap)
		track->lost = true;
	if (!steady || track->lost)
		return;
	/* The count runs down from the ring's last offset, and the ring is 16 bits long. */
	track->bytes += (uint16_t)(BOARDFS_DMA_RING - 1 - count - track->bytes);
	track->looked = began;
}

#endif
