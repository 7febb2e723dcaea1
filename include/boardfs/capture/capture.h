// SPDX-License-Identifier: MIT
/* Taking an analog capture's samples from the hardware. */
#ifndef BOARDFS_CAPTURE_CAPTURE_H
#define BOARDFS_CAPTURE_CAPTURE_H

#include <stdatomic.h>

#include "boardfs/drivers/driver.h"

/*
 * samples.c: the latest samples of a capture, numbered from its first conversion. There is one
 * writer, which may have its own thread and never waits for the readers.
 */

/* 1.3 s at full speed. */
#define SAMPLES_KEPT 131072U
#define SAMPLE_LOST  0xffffU

struct samples {
	enum adc_trigger trigger;
	int64_t period;
	unsigned length;      /* of the scan */
	int column[MAX_AINS]; /* of each channel; -1 outside the scan */

	_Atomic uint16_t *codes;
	_Atomic int64_t *times;	  /* NULL if the pacer alone determines the times */
	int64_t epoch;		  /* the clock time from which @times count */
	_Atomic uint64_t claimed; /* slots below this index may have been overwritten */
	_Atomic uint64_t head;	  /* samples below this index are complete */
};

/* For the scan in @state. Call samples_close() afterwards, even on failure. */
int samples_open(struct samples *samples, const struct board_state *state, struct error *err);
void samples_close(struct samples *samples);

static inline uint64_t samples_head(const struct samples *samples)
{
	return atomic_load_explicit(&samples->head, memory_order_acquire);
}

/* Copies codes from below the head. One that was missed or overwritten is SAMPLE_LOST. */
void samples_get(const struct samples *samples, uint64_t index, uint16_t *codes, unsigned count);
/* A sample's time since the first, or -1 if that is no longer known. */
int64_t samples_time(const struct samples *samples, uint64_t index);

/*
 * polled.c: reads each conversion from a board that has no FIFO, works out its index, and marks the
 * missed ones as lost. It may run in a thread of its own.
 */

struct sampler {
	/* Set by the owner. The board's scan begins at the head of @samples. */
	struct samples *samples;
	const struct analog_ops *ops;
	struct bus bus;
	unsigned timer_offset;
	uint32_t divisor[2];
	int64_t tick;

	uint8_t unread[COUNTERS];
	int64_t origin;	 /* when conversion 0 began */
	int64_t aligned; /* when that was last checked against the pacer */
	int64_t taken;	 /* when the last sample was read */
	bool gate_stayed_open;
	unsigned wrong_tags;

	pthread_t thread;
	bool threaded;
	int stop_fd;
	atomic_bool stop;
};

/* Either run it in a thread, or call begin() once and then poll() at the times they return. */
int sampler_start_thread(struct sampler *sampler, struct error *err);
void sampler_stop(struct sampler *sampler);
int64_t sampler_begin(struct sampler *sampler);
int64_t sampler_poll(struct sampler *sampler);

/*
 * dma.c: takes the samples from a DMA ring. Each is two bytes there, low first, with its channel in
 * the low four bits. The reader checks that tag, and marks what did not arrive.
 */

struct dma_reader {
	struct samples *samples;
	struct dma *dma;
	const struct clock *clock;

	uint64_t arrived; /* the channel's position */
	uint64_t taken;	  /* the next sample's first byte */
	int64_t looked;	  /* when the position was last asked for */
	int64_t moved;	  /* when it was last seen to change */

	uint64_t index;	 /* of the next sample */
	unsigned column; /* the next sample's place in the scan */
	/* The place after that of the last tag; -1 if that tag is not in the scan. */
	int next_tagged;
	unsigned doubt; /* rises with each tag out of order, and falls with each correct one */
	int64_t due;	/* with the pacer: the next sample will have been converted by then */
	int64_t time;	/* with other triggers: the estimated time of the next sample */
	int64_t spacing;
};

/*
 * Starts @dma for a conversion every @period, and proves with one conversion that bytes arrive.
 * Gives the position after that. On failure the channel is stopped, and dev->err says why.
 */
int dma_reader_test(struct dma *dma, struct device *dev, const struct analog_ops *ops,
		    int64_t period, uint64_t *position);
/*
 * The scan begins at byte @position of the ring and at the head of @samples. Its first conversion
 * is due within @lead from now.
 */
void dma_reader_begin(struct dma_reader *dma_reader, struct samples *samples, struct dma *dma,
		      const struct clock *clock, uint64_t position, int64_t lead);
/* Reads the samples that have arrived. After an error the channel must be started again. */
int dma_reader_read(struct dma_reader *dma_reader, struct error *err);
/* Marks as lost what has been converted since that error, up to the end of a scan. */
void dma_reader_mark_lost(struct dma_reader *dma_reader);

#endif
