// SPDX-License-Identifier: MIT
#include "boardfs/state/analog_model_analog_line.h"

#include "boardfs/state/analog.h"

const struct analog_line *analog_line_at(const struct board_settings *settings, bool output,
					 unsigned channel)
{
	for_each_analog_line(line, settings)
		if (line->output == output && line->channel == channel)
			return line;
	return NULL;
}

const struct analog_line *analog_line_compared(const struct board_state *state, unsigned channel)
{
	const struct analog_line *line;

	if (!analog_line_is_watched(state, channel))
		return NULL;
	line = analog_line_at(state->settings, false, channel);
	return line->average ? NULL : line;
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

unsigned analog_lines_watched(const struct board_state *state)
{
	unsigned channels = 0;

	for (unsigned channel = 0; channel < state->model->ains; channel++)
		channels |= analog_line_is_watched(state, channel) ? BIT(channel) : 0;
	return channels;
}
