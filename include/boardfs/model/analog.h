/* SPDX-License-Identifier: MIT */
/* What a description and a state say about analog channels. Volts are microvolts. */
#ifndef BOARDFS_MODEL_ANALOG_H
#define BOARDFS_MODEL_ANALOG_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/model/state.h"

#define ANALOG_CODES	4096
#define MAX_SAMPLE_RATE 100000

int32_t ain_volts(const struct model *model, unsigned code);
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
