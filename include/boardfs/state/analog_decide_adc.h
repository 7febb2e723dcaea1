/* SPDX-License-Identifier: MIT */
/* The converter's settings: thresholds, and the channels, rate and trigger of a capture. */
#ifndef BOARDFS_STATE_ANALOG_DECIDE_ADC_H
#define BOARDFS_STATE_ANALOG_DECIDE_ADC_H

#include "boardfs/state/draft.h"

/* A NULL @level turns the threshold off. A negative @hysteresis asks for the default. */
int ain_set_threshold(struct draft *draft, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis);
int adc_set_scan(struct draft *draft, unsigned first, unsigned last);
int adc_set_rate(struct draft *draft, double hz);
int adc_set_trigger(struct draft *draft, enum adc_trigger trigger);

#endif
