// SPDX-License-Identifier: MIT
/* Analog channels and named analog lines: scaling, scans and thresholds. */
#include <inttypes.h>
#include <stdio.h>

#include "internal.h"

struct level_text analog_text(const struct model *model, double volts)
{
	struct level_text level;

	if (model->analog_registers)
		snprintf(level.text, sizeof(level.text), "%g", volts / REGISTER_STEP);
	else
		snprintf(level.text, sizeof(level.text), "%g V", volts / 1e6);
	return level;
}

int analog_parse(const struct model *model, const char *s, int32_t *volts, struct error *err)
{
	int64_t millionths = 0;
	int rc;

	if (!model->analog_registers)
		return parse_volts(s, volts, err);
	rc = parse_number(s, &millionths, err);
	if (!rc && (millionths < INT16_MIN * INT64_C(1000000) ||
		    millionths > UINT16_MAX * INT64_C(1000000)))
		return error_set(err, ERANGE, "%.40s does not fit a register of 16 bits", s);
	*volts = (int32_t)(millionths / (1000000 / REGISTER_STEP));
	return rc;
}

/* A converter's span ends one step beyond its last code. */
int32_t ain_highest(const struct model *model)
{
	return model->ain_range.full_scale - (model->analog_registers ? REGISTER_STEP : 0);
}

int32_t aout_lowest(const struct model *model)
{
	return model->signed_aouts ? -REGISTER_SPAN / 2 : 0;
}

int32_t aout_highest(const struct model *model, unsigned channel)
{
	return aout_lowest(model) + model->aout_span[channel] -
	       (model->analog_registers ? REGISTER_STEP : 0);
}

int32_t ain_volts(const struct model *model, unsigned code)
{
	const struct ain_range range = model->ain_range;
	const double steps = range.bipolar ? 2.0 * code - analog_codes(model) : code;

	return (int32_t)round_nearest(steps * range.full_scale / analog_codes(model));
}

int32_t ain_mean_volts(const struct model *model, unsigned sum, unsigned count)
{
	const int32_t lowest = ain_volts(model, 0);
	const double span = model->ain_range.full_scale - lowest;

	return (int32_t)round_nearest(lowest + span * sum / count / analog_codes(model));
}

int32_t aout_volts(const struct model *model, unsigned channel, unsigned code)
{
	const double steps = model->signed_aouts ? (int16_t)code : (int)code;

	return (int32_t)round_nearest(steps * model->aout_span[channel] / analog_codes(model));
}

int aout_code(const struct model *model, unsigned channel, int32_t volts, struct error *err)
{
	const int32_t top = aout_highest(model, channel);
	const int64_t code =
		round_nearest((double)volts * analog_codes(model) / model->aout_span[channel]);

	if (volts < aout_lowest(model) || volts > top)
		return error_set(err, ERANGE, "aout%u gives %s to %s", channel,
				 analog_text(model, aout_lowest(model)).text,
				 analog_text(model, top).text);
	return (uint16_t)MIN(code, (int64_t)analog_codes(model) - 1);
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

const char *analog_line_kind(const struct analog_line *line)
{
	return line->output ? "aout" : "ain";
}

int64_t analog_line_value(const struct analog_line *line, int32_t volts)
{
	const double share = (double)(volts - line->volts[0]) / (line->volts[1] - line->volts[0]);
	const double value =
		(double)line->range[0] + share * (double)(line->range[1] - line->range[0]);

	return round_nearest(value / (double)line->resolution) * line->resolution;
}

bool analog_line_is_valid(const struct analog_line *line, int32_t volts)
{
	return !line->has_valid || (volts >= line->valid[0] && volts <= line->valid[1]);
}

bool analog_line_clips(const struct model *model, const struct analog_line *line, unsigned code)
{
	return ain_clips(model, code) &&
	       !(line->has_valid && analog_line_is_valid(line, ain_volts(model, code)));
}

int analog_line_code(const struct model *model, const struct analog_line *line, int64_t value,
		     struct error *err)
{
	const int64_t lowest = MIN(line->range[0], line->range[1]);
	const int64_t highest = MAX(line->range[0], line->range[1]);
	const double share =
		(double)(value - line->range[0]) / (double)(line->range[1] - line->range[0]);

	if (value < lowest || value > highest)
		return error_set(err, ERANGE, "%s takes %.15g to %.15g%s%s", line->name,
				 (double)lowest / 1e6, (double)highest / 1e6,
				 *line->unit ? " " : "", line->unit);
	return aout_code(model, line->channel,
			 line->volts[0] +
				 (int32_t)round_nearest(share * (line->volts[1] - line->volts[0])),
			 err);
}

/* The code that is nearest to an end of the range may lie beyond it. It reads as that end. */
int64_t analog_line_output(const struct board_state *state, const struct analog_line *line)
{
	const unsigned code = aout_of(state, line->channel)->code;
	const int64_t value =
		analog_line_value(line, aout_volts(state->model, line->channel, code));
	const int64_t within = MIN(MAX(value, MIN(line->range[0], line->range[1])),
				   MAX(line->range[0], line->range[1]));
	struct error unused;

	return analog_line_code(state->model, line, within, &unused) == (int)code ? within : value;
}

unsigned analog_lines_watched(const struct board_state *state)
{
	unsigned channels = 0;

	for (unsigned channel = 0; channel < state->model->ains; channel++)
		channels |= analog_line_is_watched(state, channel) ? BIT(channel) : 0;
	return channels;
}

int ain_set_threshold(struct draft *draft, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis)
{
	struct threshold *const threshold = &ain_of(draft->state, channel)->threshold[kind];
	const int32_t lowest = ain_volts(draft->state->model, 0);
	const int32_t highest = ain_highest(draft->state->model);

	if (level && (*level < lowest || *level > highest))
		return error_set(draft->err, ERANGE, "the input range is %s to %s",
				 analog_text(draft->state->model, lowest).text,
				 analog_text(draft->state->model, highest).text);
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
	draft->hw.listen = true;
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

int adc_set_lost_as_nan(struct draft *draft, bool nan)
{
	if (check_idle(draft))
		return -EBUSY;
	draft->state->scan.lost_as_nan = nan;
	return 0;
}

int analog_line_write(struct draft *draft, const struct analog_line *line, int64_t value)
{
	const int code = analog_line_code(draft->state->model, line, value, draft->err);
	const unsigned present = aout_of(draft->state, line->channel)->code;

	/* Even outside its range, a line takes the value that it has. */
	if (code < 0 && value != analog_line_output(draft->state, line))
		return code;
	aout_write(draft, line->channel, code < 0 ? present : (unsigned)code);
	return 0;
}

uint64_t analog_line_fingerprint(const struct model *model, const struct analog_line *line)
{
	const struct optional_value *const threshold = line->threshold;
	struct error unused;
	char text[192];

	/* A new name or unit is no reason to move an output. */
	if (line->output)
		snprintf(text, sizeof(text), "aout%u initial %d", line->channel,
			 line->initial.given
				 ? analog_line_code(model, line, line->initial.value, &unused)
				 : -1);
	else
		snprintf(text, sizeof(text),
			 "ain%u %s %d=%" PRId64 " %d=%" PRId64 " above %" PRId64 " below %" PRId64,
			 line->channel, line->name, line->volts[0], line->range[0], line->volts[1],
			 line->range[1],
			 threshold[ABOVE].given ? threshold[ABOVE].value : INT64_MAX,
			 threshold[BELOW].given ? threshold[BELOW].value : INT64_MIN);
	return hash_string(0, text);
}

int analog_line_begin(struct draft *draft, const struct analog_line *line)
{
	struct ain_state *ain;

	if (line->output)
		return line->initial.given ? analog_line_write(draft, line, line->initial.value)
					   : 0;
	ain = ain_of(draft->state, line->channel);
	ain->line_muted = false;
	ain->threshold[ABOVE].line_tripped = ain->threshold[BELOW].line_tripped = false;
	return 0;
}

/* The configuration was refused unless each safe value can be written. */
void analog_lines_make_safe(struct draft *draft)
{
	for_each_analog_line(line, draft->state->settings)
		if (line->safe.given)
			analog_line_write(draft, line, line->safe.value);
}

int analog_lines_watch(struct draft *draft, unsigned channels)
{
	struct board_state *const state = draft->state;

	for (unsigned channel = 0; channel < state->model->ains; channel++)
		if ((channels & BIT(channel)) && adc_check_reachable(state, channel, draft->err))
			return -EBUSY;
	for (unsigned channel = 0; channel < state->model->ains; channel++)
		ain_of(state, channel)->line_muted =
			(state->settings->threshold_lines & ~channels) >> channel & 1;
	draft->hw.listen = true;
	return 0;
}
