// SPDX-License-Identifier: MIT
/* [BOARD.lines.NAME] for an analog channel. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "internal.h"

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
	if (review->board->model.analog_registers)
		return REGISTER_STEP;
	return (double)(review->highest - review->lowest) / ANALOG_CODES;
}

static struct level_text text_of(const struct review *review, double volts)
{
	return analog_text(&review->board->model, volts);
}

/* The key that gives the two levels of a scale, and what messages call them. */
static const char *scale_key(const struct model *model)
{
	return model->analog_registers ? "raw" : "volts";
}

static const char *level_noun(const struct model *model)
{
	return model->analog_registers ? "register value" : "voltage";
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
					 "%s%u spans %s to %s; give two %ss within that",
					 analog_line_kind(line), line->channel,
					 text_of(review, review->lowest).text,
					 text_of(review, review->highest).text,
					 level_noun(&review->board->model));
	if (review->board->model.analog_registers &&
	    abs(line->volts[1] - line->volts[0]) < FEWEST_STEPS * REGISTER_STEP)
		return error_set(err, ERANGE, "the two values must be at least %d apart",
				 FEWEST_STEPS);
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

/* Without a scale, a line is in volts, or has the value of its register. */
static void take_volts(const struct review *review)
{
	const struct model *const model = &review->board->model;
	struct analog_line *const line = review->line;

	line->volts[0] = review->lowest;
	line->volts[1] = review->highest;
	for (unsigned i = 0; i < 2; i++)
		line->range[i] = analog_millionths(model, line->volts[i]);
	if (!*line->unit && !model->analog_registers)
		line->unit[0] = 'V';
}

static bool complete_scale(const struct review *review)
{
	const struct model *const model = &review->board->model;
	const bool has_volts = ini_find(review->section, scale_key(model));
	const bool has_range = ini_find(review->section, "range");
	struct analog_line *const line = review->line;
	const char *wrong = NULL;
	struct error err;

	if (!has_volts && !has_range)
		take_volts(review);
	if (has_volts != has_range) {
		error_set(&err, EINVAL, "a scale needs both %s and range", scale_key(model));
		wrong = has_volts ? scale_key(model) : "range";
	} else if (!has_volts && !model->analog_registers && strcmp(line->unit, "V") != 0) {
		error_set(&err, EINVAL, "without volts and range, the line is in V");
		wrong = "unit";
	} else if (check_volts(review, &err)) {
		wrong = scale_key(model);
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

static int check_valid(const struct review *review, struct error *err)
{
	const struct model *const model = &review->board->model;
	const struct analog_line *const line = review->line;

	if (line->valid[0] >= line->valid[1])
		return error_set(err, EINVAL, "give a lower %s and then a higher one",
				 level_noun(model));
	if (line->valid[0] >= MAX(line->volts[0], line->volts[1]) ||
	    line->valid[1] <= MIN(line->volts[0], line->volts[1]))
		return error_set(err, ERANGE, "nothing from %s to %s would be valid; give it in %s",
				 text_of(review, line->volts[0]).text,
				 text_of(review, line->volts[1]).text,
				 model->analog_registers ? "register values" : "volts");
	return 0;
}

/* The line must be able to pass a threshold, and to come back far enough to pass it again. */
static int complete_threshold(const struct review *review, enum threshold_kind kind,
			      struct error *err)
{
	struct analog_line *const line = review->line;
	const int32_t top =
		ain_volts(&review->board->model, analog_codes(&review->board->model) - 1);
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

	if (line->fault_events && !line->has_valid) {
		error_set(&err, EINVAL, "it needs valid, the voltages that a working sensor gives");
		refuse(review, "fault_events", &err);
	}
	if (line->has_valid && check_valid(review, &err)) {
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
	snprintf(paths[2], sizeof(paths[2]), "lines/%.*s", MAX_NAME, review->line->name);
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

/* Fills in the defaults and the resolution, and reports each setting that cannot work. */
static void analog_line_complete(const struct board_settings *board, struct analog_line *line,
				 const struct ini_section *section, struct diag *diag)
{
	const struct model *const model = &board->model;
	const struct review review = {
		.board = board,
		.line = line,
		.section = section,
		.diag = diag,
		.lowest = line->output ? aout_lowest(model) : ain_volts(model, 0),
		.highest = line->output ? aout_highest(model, line->channel) : ain_highest(model),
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

#define SHORTEST_AVERAGE (10 * MSEC)
#define LONGEST_AVERAGE	 (10 * SEC)

struct pair {
	char text[128];
	const char *word[2];
};

#define FIELD(member) .offset = offsetof(struct analog_line, member)

static struct analog_line *line_of(const struct key_use *use)
{
	return use->target;
}

/* Returns the number of values in @s, or 3 for too many. */
static unsigned split(const char *s, struct pair *pair)
{
	char *rest = pair->text;
	const int length = snprintf(pair->text, sizeof(pair->text), "%s", s);

	pair->word[0] = parse_measure(&rest);
	pair->word[1] = parse_measure(&rest);
	if (*rest || length >= (int)sizeof(pair->text))
		return 3;
	return *pair->word[1] ? 2 : 1;
}

static int set_line(const struct key_use *use, struct error *err)
{
	const struct board_settings *const board = use->board;
	struct analog_line *const line = line_of(use);
	const unsigned count = line->output ? board->model.aouts : board->model.ains;
	const char *const kind = analog_line_kind(line);
	const int channel = parse_indexed(use->entry->value, kind, count);
	const struct analog_line *other;

	if (!count)
		return error_set(err, EINVAL, "a %s has no analog %s", board->model.name,
				 line->output ? "outputs" : "inputs");
	if (channel < 0)
		return error_set(err, EINVAL,
				 "'%.40s' is not a channel of this board; they go from %s0 to %s%u",
				 use->entry->value, kind, kind, count - 1);
	line->channel = (unsigned)channel;
	other = analog_line_at(board, line->output, line->channel);
	if (other)
		return error_set(err, EINVAL, "%s already has the name '%s'", use->entry->value,
				 other->name);
	return 0;
}

static int parse_two_volts(const struct key_use *use, int32_t volts[static 2], struct error *err)
{
	const struct model *const model = &use->board->model;
	struct pair pair;
	int rc;

	if (split(use->entry->value, &pair) != 2)
		return error_set(err, EINVAL, "give two %ss, such as %s", level_noun(model),
				 model->analog_registers ? "4000 20000" : "1 5");
	rc = analog_parse(model, pair.word[0], &volts[0], err);
	return rc ? rc : analog_parse(model, pair.word[1], &volts[1], err);
}

static int set_volts(const struct key_use *use, struct error *err)
{
	const char *const key = scale_key(&use->board->model);

	if (strcmp(use->key->name, key) != 0)
		return error_set(err, EINVAL, "on this board, a scale is given by %s and range",
				 key);
	return parse_two_volts(use, line_of(use)->volts, err);
}

static int set_range(const struct key_use *use, struct error *err)
{
	int64_t *const range = line_of(use)->range;
	struct pair pair;
	int rc;

	if (split(use->entry->value, &pair) != 2)
		return error_set(err, EINVAL, "give two plain numbers, such as 0 250");
	rc = parse_number(pair.word[0], &range[0], err);
	return rc ? rc : parse_number(pair.word[1], &range[1], err);
}

static int set_unit(const struct key_use *use, struct error *err)
{
	return value_unit(use->entry->value, line_of(use)->unit, err);
}

static int set_valid(const struct key_use *use, struct error *err)
{
	line_of(use)->has_valid = true;
	return parse_two_volts(use, line_of(use)->valid, err);
}

static int parse_optional(const char *s, const char *nothing, struct optional_value *optional,
			  struct error *err)
{
	optional->given = !parse_is(s, nothing);
	return optional->given ? parse_number(s, &optional->value, err) : 0;
}

static int set_threshold(const struct key_use *use, struct error *err)
{
	const enum threshold_kind kind = strcmp(use->entry->key, "above") ? BELOW : ABOVE;
	struct analog_line *const line = line_of(use);
	struct pair pair;
	const unsigned count = split(use->entry->value, &pair);
	int rc;

	if (count > 2)
		return error_set(err, EINVAL,
				 "give a value and optionally its hysteresis, such as 200 5");
	rc = parse_optional(pair.word[0], "off", &line->threshold[kind], err);
	if (rc || count == 1)
		return rc;
	rc = parse_number(pair.word[1], &line->hysteresis[kind], err);
	if (!rc && line->hysteresis[kind] < 0)
		return error_set(err, ERANGE, "the hysteresis cannot be negative");
	return rc;
}

static int set_optional(const struct key_use *use, struct error *err)
{
	return parse_optional(use->entry->value, use->key->unset, key_field(use), err);
}

static void print_optional(const struct key_use *use, struct text *out)
{
	const struct optional_value *const optional = key_field(use);

	if (optional->given)
		text_decimal(out, optional->value, 6);
	else
		text_puts(out, use->key->unset);
}

static void print_pair(int64_t first, int64_t second, struct text *out)
{
	text_decimal(out, first, 6);
	text_puts(out, " ");
	text_decimal(out, second, 6);
}

static void print_levels(const struct key_use *use, const int32_t *volts, struct text *out)
{
	const struct model *const model = &use->board->model;

	print_pair(analog_millionths(model, volts[0]), analog_millionths(model, volts[1]), out);
}

static void print_line(const struct key_use *use, struct text *out)
{
	text_printf(out, "%s%u", analog_line_kind(line_of(use)), line_of(use)->channel);
}

static void print_volts(const struct key_use *use, struct text *out)
{
	if (!strcmp(use->key->name, scale_key(&use->board->model)))
		print_levels(use, line_of(use)->volts, out);
}

static void print_range(const struct key_use *use, struct text *out)
{
	print_pair(line_of(use)->range[0], line_of(use)->range[1], out);
}

static void print_unit(const struct key_use *use, struct text *out)
{
	text_puts(out, line_of(use)->unit);
}

static void print_valid(const struct key_use *use, struct text *out)
{
	if (line_of(use)->has_valid)
		print_levels(use, line_of(use)->valid, out);
}

static void print_threshold(const struct key_use *use, struct text *out)
{
	const enum threshold_kind kind = strcmp(use->key->name, "above") ? BELOW : ABOVE;
	const struct analog_line *const line = line_of(use);

	if (line->threshold[kind].given)
		print_pair(line->threshold[kind].value, line->hysteresis[kind], out);
}

#define SCALE_KEYS \
	{ .name = "line", .parse = set_line, .print = print_line }, \
		{ .name = "volts", .parse = set_volts, .print = print_volts }, \
		{ .name = "raw", .parse = set_volts, .print = print_volts }, \
		{ .name = "range", .parse = set_range, .print = print_range }, \
	{ \
		.name = "unit", .parse = set_unit, .print = print_unit \
	}

const struct key analog_input_keys[] = {
	SCALE_KEYS,
	{ .name = "average",
	  .kind = KEY_TIME,
	  FIELD(average),
	  .min = SHORTEST_AVERAGE,
	  .max = LONGEST_AVERAGE,
	  .unset = "off",
	  .default_value = "off",
	  .quiet = true },
	{ .name = "valid", .parse = set_valid, .print = print_valid },
	{ .name = "fault_events",
	  .kind = KEY_CHOICE,
	  FIELD(fault_events),
	  .choices = yes_no_names,
	  .default_value = "no",
	  .quiet = true },
	{ .name = "above", .parse = set_threshold, .print = print_threshold },
	{ .name = "below", .parse = set_threshold, .print = print_threshold },
	LINE_ACCESS_KEYS(struct analog_line),
	{ 0 },
};

static const struct key analog_output_keys[] = {
	SCALE_KEYS,
	{ .name = "initial",
	  FIELD(initial),
	  .unset = "none",
	  .parse = set_optional,
	  .print = print_optional },
	{ .name = "safe",
	  FIELD(safe),
	  .unset = "hold",
	  .parse = set_optional,
	  .print = print_optional },
	LINE_ACCESS_KEYS(struct analog_line),
	{ 0 },
};

void config_print_analog_line(const struct board_settings *board, const struct analog_line *line,
			      struct text *out)
{
	keys_print(line->output ? analog_output_keys : analog_input_keys,
		   (struct key_use){ .target = (void *)line, .board = board }, out);
}

/* The nearest spelling would mislead, since such a key mostly belongs to another kind of line. */
static void refuse_key(const struct model *model, const struct key *keys,
		       const struct ini_entry *entry, struct diag *diag)
{
	struct text names = { 0 };

	for (const struct key *key = keys; key->name; key++)
		if (key->parse != set_volts || !strcmp(key->name, scale_key(model)))
			text_printf(&names, "%s%s", key == keys ? "" : ", ", key->name);
	diag_error(diag, entry->line, "an analog %s has no key '%s'; it has %s",
		   keys == analog_output_keys ? "output" : "input", entry->key,
		   text_string(&names));
	text_free(&names);
}

static bool names_channel(const struct ini_section *section, const char *kind)
{
	const struct ini_entry *const entry = ini_find(section, "line");

	return entry && !strncasecmp(entry->value, kind, strlen(kind));
}

bool section_is_analog(const struct ini_section *section)
{
	return names_channel(section, "ain") || names_channel(section, "aout");
}

static bool add_line(struct board_settings *board, const struct analog_line *line)
{
	struct analog_line *const lines =
		realloc(board->analog_lines, (board->analog_line_count + 1) * sizeof(*lines));

	if (!lines)
		return false;
	board->shared |= line_access_is_shared(line->access);
	if (line->threshold[ABOVE].given || line->threshold[BELOW].given || line->fault_events)
		board->threshold_lines |= BIT(line->channel);
	board->analog_lines = lines;
	lines[board->analog_line_count++] = *line;
	return true;
}

void config_read_analog_line(struct board_settings *board, const char *name,
			     const struct ini_section *section, struct diag *diag)
{
	struct analog_line line = { .source_line = section->line,
				    .output = names_channel(section, "aout"),
				    .hysteresis = { -1, -1 } };
	const struct key_use use = { .target = &line, .board = board };
	const struct key *const keys = line.output ? analog_output_keys : analog_input_keys;
	const unsigned errors = diag->errors;

	keys_set_defaults(keys, use);
	strncat(line.name, name, MAX_NAME);
	for (unsigned i = 0; i < section->count; i++)
		if (!keys_apply(keys, use, &section->entries[i], diag))
			refuse_key(&board->model, keys, &section->entries[i], diag);
	if (diag->errors == errors)
		analog_line_complete(board, &line, section, diag);
	if (diag->errors == errors && !add_line(board, &line))
		diag_error(diag, section->line, "out of memory");
}
