// SPDX-License-Identifier: MIT
/* What the files of src/capture share. */
#ifndef BOARDFS_CAPTURE_INTERNAL_H
#define BOARDFS_CAPTURE_INTERNAL_H

#include "boardfs/capture/capture.h"

/* Consecutive samples. The first was taken at @time, by the clock. */
struct sample_run {
	const uint16_t *codes;
	unsigned count; /* 1 to SAMPLES_KEPT */
	int64_t time;
	int64_t spacing;
};

/* Stores a run from @index on. Samples between the head and @index are lost. */
void samples_put(struct samples *samples, uint64_t index, struct sample_run run);
/* Advances the head to @index, if it is behind, and marks the samples in between as lost. */
void samples_lose(struct samples *samples, uint64_t index, int64_t time);

#endif
