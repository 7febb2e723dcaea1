/* SPDX-License-Identifier: MIT */
/*
 * Produces a capture's samples from a DMA ring. Each is two bytes there, low first, with its
 * channel in the low four bits. The collector checks that tag, and marks what did not arrive.
 */
#ifndef BOARDFS_CAPTURE_DMA_H
#define BOARDFS_CAPTURE_DMA_H

#include "boardfs/capture/samples.h"
#include "boardfs/drivers/driver_boards_driver.h"
#include "boardfs/transport/dma.h"
#include "boardfs/util/clock.h"

struct collector {
	struct samples *samples;
	struct dma *dma;
	const struct clock *clock;

	uint64_t arrived; /* the channel's position */
	uint64_t taken;	  /* the next sample's first byte */
	int64_t looked;	  /* when the position was last asked for */
	int64_t moved;	  /* when it was last seen to change */

	uint64_t index;	 /* of the next sample */
	unsigned column; /* and its place in the scan */
	int sequel;	 /* the place that follows the last tag; -1 if that was not in the scan */
	unsigned doubt;	 /* rises with each break in the tags, and ebbs away */
	int64_t due;	 /* with the pacer: the next sample will have been converted by then */
	int64_t time;	 /* with other triggers: about when it was */
	int64_t spacing;
};

/*
 * Starts @dma for a conversion every @period, and proves with one conversion that bytes arrive.
 * Gives the position after that. On failure the channel is stopped, and dev->err says why.
 */
int collector_prove(struct dma *dma, struct device *dev, const struct analog_ops *ops,
		    int64_t period, uint64_t *position);
/* The scan begins at byte @position and at the head of @samples, @lead from now at the latest. */
void collector_begin(struct collector *collector, struct samples *samples, struct dma *dma,
		     const struct clock *clock, uint64_t position, int64_t lead);
/* Takes what has arrived. After an error only a new start makes the ring trustworthy again. */
int collector_collect(struct collector *collector, struct error *err);
/* Marks as lost what has been converted since that error, up to the end of a scan. */
void collector_write_off(struct collector *collector);

#endif
