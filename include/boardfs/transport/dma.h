/* SPDX-License-Identifier: MIT */
/*
 * An ISA DMA channel that writes round and round a ring. Byte N since the start is at
 * ring[N % size], from when the position passes N until it reaches N + size. The channel does not
 * wait for its reader: copy the bytes out, ask for the position again, and trust only those that
 * are less than a ring behind it. One thread at a time may call the operations.
 */
#ifndef BOARDFS_TRANSPORT_DMA_H
#define BOARDFS_TRANSPORT_DMA_H

#include "boardfs/util/error_base_error.h"

struct dma;

struct dma_ops {
	/*
	 * Takes the channel and begins at position 0; enable the device's requests afterwards.
	 * @rate is the most bytes a second that the device can send. -EBUSY: a driver has the
	 * channel. -ENODEV: the chipset has no 8237. Success does not promise that a byte arrives.
	 */
	int (*start)(struct dma *dma, uint32_t rate, struct error *err);
	/*
	 * The bytes that have arrived since the start, which may end in the middle of a sample.
	 * -EOVERFLOW: the count is lost until the channel is stopped and started again.
	 */
	int (*position)(struct dma *dma, uint64_t *bytes, struct error *err);
	/* Gives the channel back, if it is held. The ring and the position can still be read. */
	void (*stop)(struct dma *dma);
	/* Stops too. */
	void (*close)(struct dma *dma);
};

struct dma {
	const struct dma_ops *ops;
	const uint8_t *ring;
	size_t size; /* a power of two */
	unsigned channel;
	int fd;
	void *context;
};

/*
 * Opens a channel that the kernel module lends. Only this call needs root.
 * -ENODEV: the module does not lend it. -EBUSY: it is open already.
 * A child that is forked later does not get the ring.
 */
int dma_open(struct dma *dma, unsigned channel, struct error *err);

#endif
