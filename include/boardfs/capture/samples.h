/* SPDX-License-Identifier: MIT */
/*
 * The latest samples of a capture, numbered from its first conversion. One producer puts them,
 * perhaps from a thread of its own, and never waits for those who get them.
 */
#ifndef BOARDFS_CAPTURE_SAMPLES_H
#define BOARDFS_CAPTURE_SAMPLES_H

#include <stdatomic.h>

#include "boardfs/state/state.h"
#include "boardfs/util/error_base_error.h"

/* 1.3 s at full speed. */
#define SAMPLES_KEPT 131072U
#define SAMPLE_LOST  0xffffU

struct samples {
	enum adc_trigger trigger;
	int64_t period;
	unsigned length;      /* of the scan */
	int column[MAX_AINS]; /* of each channel; -1 outside the scan */

	_Atomic uint16_t *codes;
	_Atomic int64_t *times;	  /* only where the pacer does not fix them */
	int64_t epoch;		  /* the first of those, by the clock */
	_Atomic uint64_t claimed; /* slots below this index may have been overwritten */
	_Atomic uint64_t head;	  /* samples below this index are complete */
};

/* Consecutive samples. The first was taken at @time, by the clock. */
struct sample_run {
	const uint16_t *codes;
	unsigned count; /* 1 to SAMPLES_KEPT */
	int64_t time;
	int64_t spacing;
};

/* For the scan in @state. Follow with samples_close() always. */
int samples_open(struct samples *samples, const struct board_state *state, struct error *err);
void samples_close(struct samples *samples);

static inline uint64_t samples_head(const struct samples *samples)
{
	return atomic_load_explicit(&samples->head, memory_order_acquire);
}

/* Stores a run from @index on. Samples between the head and @index are lost. */
void samples_put(struct samples *samples, uint64_t index, struct sample_run run);
/* Moves the head on to @index, if it is not there yet, over lost samples. */
void samples_lose(struct samples *samples, uint64_t index, int64_t time);

/* Copies codes from below the head. One that was missed or overwritten is SAMPLE_LOST. */
void samples_get(const struct samples *samples, uint64_t index, uint16_t *codes, unsigned count);
/* A sample's time since the first, or -1 if that is no longer known. */
int64_t samples_time(const struct samples *samples, uint64_t index);

#endif
