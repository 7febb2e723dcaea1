// SPDX-License-Identifier: MIT
#include "boardfs/state/analog_decide_adc.h"

#include "boardfs/state/analog.h"
#include "boardfs/state/model_model_divisor.h"
#include "boardfs/state/state_model_source.h"

int ain_set_threshold(struct draft *draft, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis)
{
	struct threshold *const threshold = &ain_of(draft->state, channel)->threshold[kind];
	const int32_t lowest = ain_volts(draft->state->model, 0);
	const int32_t highest = draft->state->model->ain_range.full_scale;

	if (level && (*level < lowest || *level > highest))
		return error_set(draft->err, ERANGE, "the input range is %g V to %g V",
				 lowest / 1e6, highest / 1e6);
	if (level && adc_check_reachable(draft->state, channel, draft->err))
		return -EBUSY;
	threshold->set = level != NULL;
	threshold->tripped = false;
	if (level) {
		threshold->level = *level;
		threshold->hysteresis = hysteresis;
		sources_put(&draft->state->sources, SOURCE_AIN + channel, true);
	} else if (!ain_has_thresholds(draft->state, channel)) {
		sources_put(&draft->state->sources, SOURCE_AIN + channel, false);
	}
	draft->orders.listen = true;
	return 0;
}

static int check_idle(struct draft *draft)
{
	return draft->state->capturing
		       ? error_set(draft->err, EBUSY,
				   "adc/stream is open; close it to change the scan")
		       : 0;
}

int adc_set_scan(struct draft *draft, unsigned first, unsigned last)
{
	if (check_idle(draft))
		return -EBUSY;
	draft->state->scan.first = (uint8_t)first;
	draft->state->scan.last = (uint8_t)last;
	return 0;
}

int adc_set_rate(struct draft *draft, double hz)
{
	const double clock = draft->state->model->pacer_hz;
	const double slowest = clock / 65536 / 65536;

	if (hz > MAX_SAMPLE_RATE || hz < slowest)
		return error_set(draft->err, ERANGE, "the rate is %.3g to %d conversions a second",
				 slowest, MAX_SAMPLE_RATE);
	if (check_idle(draft))
		return -EBUSY;
	split_divisor(clock / hz, 2, draft->state->scan.pacer_divisor);
	return 0;
}

int adc_set_trigger(struct draft *draft, enum adc_trigger trigger)
{
	if (check_idle(draft))
		return -EBUSY;
	draft->state->scan.trigger = (uint8_t)trigger;
	return 0;
}
