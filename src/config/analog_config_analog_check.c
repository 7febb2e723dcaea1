// SPDX-License-Identifier: MIT
#include "boardfs/config/analog_config_analog_check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/state/analog.h"

/* This also keeps the value of any voltage within 64 bits. */
#define FEWEST_STEPS 10
#define ONE	     1000000

struct review {
	const struct board_settings *board;
	struct analog_line *line;
	const struct ini_section *section;
	struct diag *diag;
	int32_t lowest; /* the converter's span */
	int32_t highest;
};

static void refuse(const struct review *review, const char *key, const struct error *err)
{
	const struct ini_entry *const entry = ini_find(review->section, key);

	diag_error(review->diag, entry ? entry->line : review->section->line, "%s: %s", key,
		   err->text);
}

static double volts_per_step(const struct review *review)
{
	return (double)(review->highest - review->lowest) / ANALOG_CODES;
}

static double value_per_step(const struct review *review)
{
	const struct analog_line *const line = review->line;

	return volts_per_step(review) * (double)llabs(line->range[1] - line->range[0]) /
	       abs(line->volts[1] - line->volts[0]);
}

static int check_volts(const struct review *review, struct error *err)
{
	const struct analog_line *const line = review->line;

	for (unsigned i = 0; i < 2; i++)
		if (line->volts[i] < review->lowest || line->volts[i] > review->highest)
			return error_set(err, ERANGE,
					 "%s%u spans %g V to %g V; give two voltages within that",
					 analog_line_kind(line), line->channel,
					 review->lowest / 1e6, review->highest / 1e6);
	if (abs(line->volts[1] - line->volts[0]) < FEWEST_STEPS * volts_per_step(review))
		return error_set(
			err, ERANGE,
			"the two voltages must be at least %d steps of the converter apart, which is %.3g V",
			FEWEST_STEPS, FEWEST_STEPS * volts_per_step(review) / 1e6);
	return 0;
}

static int check_range(const struct review *review, struct error *err)
{
	if (review->line->range[0] == review->line->range[1])
		return error_set(err, EINVAL, "the two values must differ");
	if (value_per_step(review) < 1)
		return error_set(
			err, ERANGE,
			"a step of the converter would be less than 0.000001; use a smaller unit");
	return 0;
}

/* Without a scale, a line is in volts. */
static void take_volts(const struct review *review)
{
	struct analog_line *const line = review->line;

	line->range[0] = line->volts[0] = review->lowest;
	line->range[1] = line->volts[1] = review->highest;
	if (!*line->unit)
		line->unit[0] = 'V';
}

static bool complete_scale(const struct review *review)
{
	const bool has_volts = ini_find(review->section, "volts");
	const bool has_range = ini_find(review->section, "range");
	struct analog_line *const line = review->line;
	const char *wrong = NULL;
	struct error err;

	if (!has_volts && !has_range)
		take_volts(review);
	if (has_volts != has_range) {
		error_set(&err, EINVAL, "a scale needs both volts and range");
		wrong = has_volts ? "volts" : "range";
	} else if (!has_volts && strcmp(line->unit, "V") != 0) {
		error_set(&err, EINVAL, "without volts and range, the line is in V");
		wrong = "unit";
	} else if (check_volts(review, &err)) {
		wrong = "volts";
	} else if (check_range(review, &err)) {
		wrong = "range";
	}
	if (wrong) {
		refuse(review, wrong, &err);
		return false;
	}
	/* Enough digits to tell every step from the next, and no more. */
	line->resolution = ONE;
	while ((double)line->resolution > value_per_step(review))
		line->resolution /= 10;
	return true;
}

static int check_valid(const struct analog_line *line, struct error *err)
{
	if (line->valid[0] >= line->valid[1])
		return error_set(err, EINVAL, "give a lower voltage and then a higher one");
	if (line->valid[0] >= MAX(line->volts[0], line->volts[1]) ||
	    line->valid[1] <= MIN(line->volts[0], line->volts[1]))
		return error_set(err, ERANGE,
				 "nothing from %g V to %g V would be valid; give it in volts",
				 line->volts[0] / 1e6, line->volts[1] / 1e6);
	return 0;
}

/* The line must be able to pass a threshold, and to come back far enough to pass it again. */
static int complete_threshold(const struct review *review, enum threshold_kind kind,
			      struct error *err)
{
	struct analog_line *const line = review->line;
	const int32_t top = ain_volts(&review->board->model, ANALOG_CODES - 1);
	const int64_t ends[] = {
		analog_line_value(line, line->has_valid ? MAX(line->valid[0], review->lowest)
							: review->lowest),
		analog_line_value(line, line->has_valid ? MIN(line->valid[1], top) : top),
	};
	const int64_t least = MIN(ends[0], ends[1]);
	const int64_t most = MAX(ends[0], ends[1]);
	const int64_t level = line->threshold[kind].value;

	if (line->hysteresis[kind] < 0)
		line->hysteresis[kind] = round_nearest(USUAL_HYSTERESIS * value_per_step(review));
	if (level <= least || level >= most)
		return error_set(
			err, ERANGE, "%s reads from %.15g to %.15g, so it cannot pass %.15g",
			line->name, (double)least / 1e6, (double)most / 1e6, (double)level / 1e6);
	if (line->hysteresis[kind] > (kind == ABOVE ? level - least : most - level))
		return error_set(
			err, ERANGE,
			"%s reads from %.15g to %.15g, so it cannot come back by a hysteresis of %.15g",
			line->name, (double)least / 1e6, (double)most / 1e6,
			(double)line->hysteresis[kind] / 1e6);
	return 0;
}

static void complete_input(const struct review *review)
{
	const struct analog_line *const line = review->line;
	struct error err;

	if (line->has_valid && check_valid(line, &err)) {
		refuse(review, "valid", &err);
		return;
	}
	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++)
		if (line->threshold[kind].given && complete_threshold(review, kind, &err))
			refuse(review, threshold_name(kind), &err);
}

/* With two start-up values, the output would pass through the one on its way to the other. */
static int check_only_initial(const struct review *review, struct error *err)
{
	const struct board_settings *const board = review->board;
	char paths[3][MAX_NAME + 8];

	snprintf(paths[0], sizeof(paths[0]), "aout%u/raw", review->line->channel);
	snprintf(paths[1], sizeof(paths[1]), "aout%u/voltage", review->line->channel);
	snprintf(paths[2], sizeof(paths[2]), "lines/%s", review->line->name);
	for (unsigned i = 0; i < board->write_count; i++)
		for (unsigned j = 0; j < ARRAY_SIZE(paths); j++)
			if (!strcmp(board->writes[i].path, paths[j]))
				return error_set(err, EINVAL,
						 "%s sets the same output; give only one",
						 paths[j]);
	return 0;
}

static void check_output(const struct review *review)
{
	const struct model *const model = &review->board->model;
	const struct analog_line *const line = review->line;
	struct error err;

	if (line->initial.given && (analog_line_code(model, line, line->initial.value, &err) < 0 ||
				    check_only_initial(review, &err)))
		refuse(review, "initial", &err);
	if (line->safe.given && analog_line_code(model, line, line->safe.value, &err) < 0)
		refuse(review, "safe", &err);
}

void analog_line_complete(const struct board_settings *board, struct analog_line *line,
			  const struct ini_section *section, struct diag *diag)
{
	const struct model *const model = &board->model;
	const struct review review = {
		.board = board,
		.line = line,
		.section = section,
		.diag = diag,
		.lowest = line->output ? 0 : ain_volts(model, 0),
		.highest = line->output ? model->aout_span[line->channel]
					: model->ain_range.full_scale,
	};

	if (review.highest <= review.lowest) {
		diag_error(diag, section->line,
			   "%s%u has no span to scale; correct the board's own keys first",
			   analog_line_kind(line), line->channel);
		return;
	}
	if (!complete_scale(&review))
		return;
	if (line->output)
		check_output(&review);
	else
		complete_input(&review);
}
