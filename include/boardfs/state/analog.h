/* SPDX-License-Identifier: MIT */
/* What a description and a state say about analog channels. Volts are microvolts. */
#ifndef BOARDFS_STATE_ANALOG_H
#define BOARDFS_STATE_ANALOG_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/state/state.h"

#define ANALOG_CODES	4096
#define MAX_SAMPLE_RATE 100000
/* In steps: twice the converter's own error of one step either way. */
#define USUAL_HYSTERESIS 4

/* The lowest and the highest code also stand for every voltage beyond them. */
static inline bool ain_clips(unsigned code)
{
	return code == 0 || code == ANALOG_CODES - 1;
}

static inline const char *threshold_name(enum threshold_kind kind)
{
	return kind == ABOVE ? "above" : "below";
}

/* Whether a value that is @excess more than a threshold trips it, or arms a @tripped one again. */
static inline bool threshold_flips(enum threshold_kind kind, int64_t excess, int64_t hysteresis,
				   bool tripped)
{
	const int64_t beyond = kind == ABOVE ? excess : -excess;

	return tripped ? beyond <= -hysteresis : beyond > 0;
}

int32_t ain_volts(const struct model *model, unsigned code);
/* The mean of @count conversions whose codes add up to @sum. */
int32_t ain_mean_volts(const struct model *model, unsigned sum, unsigned count);
int32_t aout_volts(const struct model *model, unsigned channel, unsigned code);
/* Returns the code that is nearest to @volts. */
int aout_code(const struct model *model, unsigned channel, int32_t volts, struct error *err);

void adc_reset_scan(struct board_state *state);
/* Nanoseconds from one conversion to the next. */
int64_t adc_period(const struct board_state *state);
unsigned adc_scan_length(const struct board_state *state);
unsigned adc_scan_channel(const struct board_state *state, unsigned column);
bool adc_scans(const struct board_state *state, unsigned channel);
/* -EBUSY if a running capture keeps @channel from being converted. */
int adc_check_reachable(const struct board_state *state, unsigned channel, struct error *err);

#endif
