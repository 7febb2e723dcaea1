// SPDX-License-Identifier: MIT
#include "boardfs/state/analog.h"

#include "boardfs/state/model_model_divisor.h"

#define DEFAULT_SAMPLE_RATE 1000

int32_t ain_volts(const struct model *model, unsigned code)
{
	const struct ain_range range = model->ain_range;
	const double steps = range.bipolar ? 2.0 * code - ANALOG_CODES : code;

	return (int32_t)round_nearest(steps * range.full_scale / ANALOG_CODES);
}

int32_t ain_mean_volts(const struct model *model, unsigned sum, unsigned count)
{
	const int32_t lowest = ain_volts(model, 0);
	const double span = model->ain_range.full_scale - lowest;

	return (int32_t)round_nearest(lowest + span * sum / count / ANALOG_CODES);
}

int32_t aout_volts(const struct model *model, unsigned channel, unsigned code)
{
	return (int32_t)round_nearest((double)code * model->aout_span[channel] / ANALOG_CODES);
}

int aout_code(const struct model *model, unsigned channel, int32_t volts, struct error *err)
{
	const int32_t top = model->aout_span[channel];
	const int64_t code = round_nearest((double)volts * ANALOG_CODES / top);

	if (volts < 0 || volts > top)
		return error_set(err, ERANGE, "aout%u gives 0 V to %g V", channel, top / 1e6);
	return (int)MIN(code, ANALOG_CODES - 1);
}

void adc_reset_scan(struct board_state *state)
{
	state->scan.first = state->scan.last = 0;
	split_divisor((double)state->model->pacer_hz / DEFAULT_SAMPLE_RATE, 2,
		      state->scan.pacer_divisor);
}

int64_t adc_period(const struct board_state *state)
{
	const uint32_t *const divisor = state->scan.pacer_divisor;

	return SEC / state->model->pacer_hz * divisor[0] * divisor[1];
}

unsigned adc_scan_length(const struct board_state *state)
{
	return (state->scan.last + state->model->ains - state->scan.first) % state->model->ains + 1;
}

unsigned adc_scan_channel(const struct board_state *state, unsigned column)
{
	return (state->scan.first + column) % state->model->ains;
}

bool adc_scans(const struct board_state *state, unsigned channel)
{
	return (channel + state->model->ains - state->scan.first) % state->model->ains <
	       adc_scan_length(state);
}

int adc_check_reachable(const struct board_state *state, unsigned channel, struct error *err)
{
	if (!state->capturing || adc_scans(state, channel))
		return 0;
	return error_set(
		err, EBUSY,
		"adc/stream is open and does not scan ain%u; close it, or widen adc/channels",
		channel);
}
