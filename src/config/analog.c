// SPDX-License-Identifier: MIT
#include "boardfs/config/analog.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "boardfs/config/analog_config_analog_check.h"
#include "boardfs/config/keys.h"
#include "boardfs/state/analog.h"
#include "boardfs/util/parse_base_quantity.h"

#define SHORTEST_AVERAGE (10 * MSEC)
#define LONGEST_AVERAGE	 (10 * SEC)

struct reading {
	const struct board_settings *board;
	struct analog_line line;
};

struct pair {
	char text[128];
	const char *word[2];
};

static struct analog_line *line_of(void *target)
{
	return &((struct reading *)target)->line;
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

static int set_line(void *target, const struct ini_entry *entry, struct error *err)
{
	const struct board_settings *const board = ((struct reading *)target)->board;
	struct analog_line *const line = line_of(target);
	const unsigned count = line->output ? board->model.aouts : board->model.ains;
	const char *const kind = analog_line_kind(line);
	const int channel = parse_indexed(entry->value, kind, count);
	const struct analog_line *other;

	if (!count)
		return error_set(err, EINVAL, "a %s has no analog %s", board->model.name,
				 line->output ? "outputs" : "inputs");
	if (channel < 0)
		return error_set(err, EINVAL,
				 "'%.40s' is not a channel of this board; they go from %s0 to %s%u",
				 entry->value, kind, kind, count - 1);
	line->channel = (unsigned)channel;
	other = analog_line_at(board, line->output, line->channel);
	if (other)
		return error_set(err, EINVAL, "%s already has the name '%s'", entry->value,
				 other->name);
	return 0;
}

static int parse_two_volts(const char *s, int32_t volts[static 2], struct error *err)
{
	struct pair pair;
	int rc;

	if (split(s, &pair) != 2)
		return error_set(err, EINVAL, "give two voltages, such as 1 5");
	rc = parse_volts(pair.word[0], &volts[0], err);
	return rc ? rc : parse_volts(pair.word[1], &volts[1], err);
}

static int set_volts(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_two_volts(entry->value, line_of(target)->volts, err);
}

static int set_range(void *target, const struct ini_entry *entry, struct error *err)
{
	int64_t *const range = line_of(target)->range;
	struct pair pair;
	int rc;

	if (split(entry->value, &pair) != 2)
		return error_set(err, EINVAL, "give two plain numbers, such as 0 250");
	rc = parse_number(pair.word[0], &range[0], err);
	return rc ? rc : parse_number(pair.word[1], &range[1], err);
}

/* A unit is shown in listings of KEY=VALUE words, in logs and on terminals. */
static int set_unit(void *target, const struct ini_entry *entry, struct error *err)
{
	char escaped[4 * MAX_UNIT + 8];

	escape(escaped, sizeof(escaped), entry->value);
	if (strlen(entry->value) > MAX_UNIT || strpbrk(entry->value, " ;#") ||
	    strcmp(escaped, entry->value) != 0)
		return error_set(
			err, EINVAL,
			"a unit is up to %d bytes of printable text without blanks, ; or #, such as l/min",
			MAX_UNIT);
	snprintf(line_of(target)->unit, MAX_UNIT + 1, "%s", entry->value);
	return 0;
}

static int set_average(void *target, const struct ini_entry *entry, struct error *err)
{
	if (parse_is(entry->value, "off"))
		return 0;
	return parse_time(entry->value, SHORTEST_AVERAGE, LONGEST_AVERAGE,
			  &line_of(target)->average, err);
}

static int set_valid(void *target, const struct ini_entry *entry, struct error *err)
{
	line_of(target)->has_valid = true;
	return parse_two_volts(entry->value, line_of(target)->valid, err);
}

static int parse_optional(const char *s, const char *nothing, struct optional_value *optional,
			  struct error *err)
{
	optional->given = !parse_is(s, nothing);
	return optional->given ? parse_number(s, &optional->value, err) : 0;
}

static int set_threshold(void *target, const struct ini_entry *entry, struct error *err)
{
	const enum threshold_kind kind = strcmp(entry->key, "above") ? BELOW : ABOVE;
	struct analog_line *const line = line_of(target);
	struct pair pair;
	const unsigned count = split(entry->value, &pair);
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

static int set_initial(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_optional(entry->value, "none", &line_of(target)->initial, err);
}

static int set_safe(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_optional(entry->value, "hold", &line_of(target)->safe, err);
}

static int set_group(void *target, const struct ini_entry *entry, struct error *err)
{
	line_of(target)->access.has_group = true;
	return value_group(entry->value, &line_of(target)->access.group, err);
}

static int set_mode(void *target, const struct ini_entry *entry, struct error *err)
{
	line_of(target)->access.has_mode = true;
	return value_mode(entry->value, &line_of(target)->access.mode, err);
}

static const struct key input_keys[] = {
	{ "line", set_line },
	{ "volts", set_volts },
	{ "range", set_range },
	{ "unit", set_unit },
	{ "average", set_average },
	{ "valid", set_valid },
	{ "above", set_threshold },
	{ "below", set_threshold },
	{ "group", set_group },
	{ "mode", set_mode },
	{ 0 },
};

static const struct key output_keys[] = {
	{ "line", set_line },	{ "volts", set_volts },	    { "range", set_range },
	{ "unit", set_unit },	{ "initial", set_initial }, { "safe", set_safe },
	{ "group", set_group }, { "mode", set_mode },	    { 0 },
};

/* The nearest spelling would mislead, since such a key mostly belongs to another kind of line. */
static void refuse_key(const struct key *keys, const struct ini_entry *entry, struct diag *diag)
{
	struct text names = { 0 };

	for (const struct key *key = keys; key->name; key++)
		text_printf(&names, "%s%s", key == keys ? "" : ", ", key->name);
	diag_error(diag, entry->line, "an analog %s has no key '%s'; it has %s",
		   keys == output_keys ? "output" : "input", entry->key, text_string(&names));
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
	board->shared |= line->access.has_group || (line->access.mode & 0006);
	if (line->threshold[ABOVE].given || line->threshold[BELOW].given)
		board->threshold_lines |= BIT(line->channel);
	board->analog_lines = lines;
	lines[board->analog_line_count++] = *line;
	return true;
}

void config_read_analog_line(struct board_settings *board, const char *name,
			     const struct ini_section *section, struct diag *diag)
{
	struct reading reading = { .board = board,
				   .line = { .source_line = section->line,
					     .output = names_channel(section, "aout"),
					     .hysteresis = { -1, -1 } } };
	const struct key *const keys = reading.line.output ? output_keys : input_keys;
	const unsigned errors = diag->errors;

	strncat(reading.line.name, name, MAX_NAME);
	for (unsigned i = 0; i < section->count; i++)
		if (!keys_apply(keys, &reading, &section->entries[i], diag))
			refuse_key(keys, &section->entries[i], diag);
	if (diag->errors == errors)
		analog_line_complete(board, &reading.line, section, diag);
	if (diag->errors == errors && !add_line(board, &reading.line))
		diag_error(diag, section->line, "out of memory");
}

static void add_pair(const char *key, int64_t first, int64_t second, struct text *out)
{
	text_printf(out, "%s = ", key);
	text_decimal(out, first, 6);
	text_puts(out, " ");
	text_decimal(out, second, 6);
	text_puts(out, "\n");
}

static void add_optional(const char *key, struct optional_value optional, const char *nothing,
			 struct text *out)
{
	text_printf(out, "%s = %s", key, optional.given ? "" : nothing);
	if (optional.given)
		text_decimal(out, optional.value, 6);
	text_puts(out, "\n");
}

void describe_analog_line(const struct analog_line *line, struct text *out)
{
	text_printf(out, "line = %s%u\n", analog_line_kind(line), line->channel);
	add_pair("volts", line->volts[0], line->volts[1], out);
	add_pair("range", line->range[0], line->range[1], out);
	if (*line->unit)
		text_printf(out, "unit = %s\n", line->unit);
	if (line->output) {
		add_optional("initial", line->initial, "none", out);
		add_optional("safe", line->safe, "hold", out);
	}
	if (line->average) {
		text_puts(out, "average = ");
		text_decimal(out, line->average, 6);
		text_puts(out, "ms\n");
	}
	if (line->has_valid)
		add_pair("valid", line->valid[0], line->valid[1], out);
	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++)
		if (line->threshold[kind].given)
			add_pair(threshold_name(kind), line->threshold[kind].value,
				 line->hysteresis[kind], out);
}
