/* SPDX-License-Identifier: MIT */
/* A named analog line, and its scale. Volts are microvolts, and values millionths of its unit. */
#ifndef BOARDFS_STATE_ANALOG_MODEL_ANALOG_LINE_H
#define BOARDFS_STATE_ANALOG_MODEL_ANALOG_LINE_H

#include "boardfs/state/state.h"

#define MAX_UNIT 16 /* bytes */

struct optional_value {
	bool given;
	int64_t value;
};

struct analog_line {
	char name[MAX_NAME + 1];
	unsigned source_line;
	bool output;
	unsigned channel;
	int32_t volts[2]; /* stand for the two values of @range */
	int64_t range[2];
	int64_t resolution; /* a power of ten, to which values are rounded */
	char unit[MAX_UNIT + 1];
	struct line_access access;

	/* Inputs. */
	int64_t average;
	bool has_valid;
	int32_t valid[2];
	struct optional_value threshold[2]; /* by enum threshold_kind */
	int64_t hysteresis[2];

	/* Outputs. */
	struct optional_value initial;
	struct optional_value safe;
};

#define for_each_analog_line(line, settings) \
	for (const struct analog_line *(line) = (settings)->analog_lines; \
	     (line) && (line) < (settings)->analog_lines + (settings)->analog_line_count; \
	     (line)++)

/* NULL if the channel has no name. */
const struct analog_line *analog_line_at(const struct board_settings *settings, bool output,
					 unsigned channel);
/* "ain" or "aout". */
const char *analog_line_kind(const struct analog_line *line);
int64_t analog_line_value(const struct analog_line *line, int32_t volts);
bool analog_line_is_valid(const struct analog_line *line, int32_t volts);
/* Returns the code that puts an output nearest to @value, or -ERANGE outside its range. */
int analog_line_code(const struct model *model, const struct analog_line *line, int64_t value,
		     struct error *err);

/* The line on @channel, if its thresholds are enabled and apply to single conversions. */
const struct analog_line *analog_line_compared(const struct board_state *state, unsigned channel);

/* BIT(channel) of the named inputs whose thresholds are enabled. */
unsigned analog_lines_watched(const struct board_state *state);

static inline bool analog_line_is_watched(const struct board_state *state, unsigned channel)
{
	return (state->settings->threshold_lines & BIT(channel)) &&
	       !ain_of(state, channel)->line_muted;
}

#endif
