// SPDX-License-Identifier: MIT
/* [BOARD.meters.NAME]. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define FIELD(member) .offset = offsetof(struct meter_settings, member)

static struct meter_settings *meter_in(const struct key_use *use)
{
	return use->target;
}

/* A line that was refused leaves @line NULL, and is no further fault. */
static int find_line(const struct board_settings *board, const char *name,
		     const struct line_settings **line, struct error *err)
{
	struct suggestion nearest = { .word = name };

	for (unsigned i = 0; i < board->line_count; i++) {
		suggest(&nearest, board->lines[i].name);
		if (parse_is(name, board->lines[i].name))
			*line = &board->lines[i];
	}
	if (*line || board->lines_refused)
		return 0;
	return error_set(err, EINVAL, "'%.40s' is not a named digital line of this board%s", name,
			 suggestion_text(&nearest, "'"));
}

static int set_count(const struct key_use *use, struct error *err)
{
	struct meter_settings *const meter = meter_in(use);
	const int counter = parse_indexed(use->entry->value, "counter", COUNTERS);

	meter->kind = counter < 0 ? METER_PULSES : METER_COUNTER;
	if (counter < 0)
		return find_line(use->board, use->entry->value, meter->line, err);
	meter->counter = (unsigned)counter;
	if (!use->board->model.counters)
		return error_set(err, EINVAL, "this board has no counters");
	if (use->board->metered_counters & BIT(counter))
		return error_set(err, EINVAL, "counter%d has a meter already", counter);
	return 0;
}

static int set_encoder(const struct key_use *use, struct error *err)
{
	struct meter_settings *const meter = meter_in(use);
	char buffer[MAX_INI_LINE + 1];
	const char *names[2];
	char *rest = buffer;
	int rc;

	snprintf(buffer, sizeof(buffer), "%s", use->entry->value);
	for (char *comma = strchr(buffer, ','); comma; comma = strchr(comma, ','))
		*comma = ' ';
	names[0] = parse_word(&rest);
	names[1] = parse_word(&rest);
	if (!names[1] || *rest || parse_is(names[0], names[1]))
		return error_set(err, EINVAL, "give two different lines, such as enc_a enc_b");
	meter->kind = METER_ENCODER;
	rc = find_line(use->board, names[0], &meter->line[0], err);
	return rc ? rc : find_line(use->board, names[1], &meter->line[1], err);
}

static int set_on_time(const struct key_use *use, struct error *err)
{
	meter_in(use)->kind = METER_ON_TIME;
	return find_line(use->board, use->entry->value, meter_in(use)->line, err);
}

static void print_source(const struct key_use *use, struct text *out)
{
	const struct meter_settings *const meter = meter_in(use);

	if (strcmp(use->key->name, meter_kind_names[meter->kind]) != 0)
		return;
	if (meter->kind == METER_COUNTER)
		text_printf(out, "counter%u", meter->counter);
	for (unsigned i = 0; i < 2 && meter->line[i]; i++)
		text_printf(out, "%s%s", i ? " " : "", meter->line[i]->name);
}

/* A number, or a fraction such as 1/3600. */
static int set_scale(const struct key_use *use, struct error *err)
{
	double *const scale = meter_in(use)->scale;
	char buffer[MAX_INI_LINE + 1];
	char *rest = buffer;
	int rc;

	snprintf(buffer, sizeof(buffer), "%s", use->entry->value);
	scale[1] = 1;
	rc = parse_real(parse_trim(strsep(&rest, "/")), &scale[0], err);
	if (!rc && rest)
		rc = parse_real(parse_trim(rest), &scale[1], err);
	if (!rc && (scale[1] <= 0 || distance(scale[0] / scale[1], 0) < 1e-9 ||
		    distance(scale[0] / scale[1], 0) > 1e9))
		return error_set(err, ERANGE,
				 "the scale lies between 1e-9 and 1e9, and may be negative");
	return rc;
}

static void print_scale(const struct key_use *use, struct text *out)
{
	const double *const scale = meter_in(use)->scale;

	text_printf(out, "%.15g", scale[0]);
	if (scale[1] != 1)
		text_printf(out, "/%.15g", scale[1]);
}

static int set_unit(const struct key_use *use, struct error *err)
{
	return value_unit(use->entry->value, meter_in(use)->unit, err);
}

static void print_unit(const struct key_use *use, struct text *out)
{
	print_value(meter_in(use)->unit, out);
}

const struct key meter_keys[] = {
	{ .name = "count",
	  .synonyms = "counter pulses",
	  .parse = set_count,
	  .print = print_source },
	{ .name = "encoder",
	  .synonyms = "quadrature",
	  .parse = set_encoder,
	  .print = print_source },
	{ .name = "on_time",
	  .synonyms = "runtime hours",
	  .parse = set_on_time,
	  .print = print_source },
	{ .name = "scale",
	  .synonyms = "factor multiply",
	  .default_value = "1",
	  .parse = set_scale,
	  .print = print_scale },
	{ .name = "unit", .parse = set_unit, .print = print_unit },
	{ .name = "rate_per",
	  .kind = KEY_TIME,
	  FIELD(rate_per),
	  .min = MSEC,
	  .max = 24 * 3600 * SEC,
	  .default_value = "1000ms" },
	{ .name = "persist",
	  .kind = KEY_CHOICE,
	  FIELD(persist),
	  .choices = yes_no_names,
	  .default_value = "yes" },
	LINE_ACCESS_KEYS(struct meter_settings),
	{ 0 },
};

void config_print_meter(const struct meter_settings *meter, struct text *out)
{
	keys_print(meter_keys, (struct key_use){ .target = (void *)meter }, out);
}

static bool add_meter(struct board_settings *board, const struct meter_settings *meter)
{
	struct meter_settings *const meters =
		realloc(board->meters, (board->meter_count + 1) * sizeof(*meters));

	if (!meters)
		return false;
	board->meters = meters;
	meters[board->meter_count++] = *meter;
	board->shared |= line_access_is_shared(meter->access);
	if (meter->kind == METER_COUNTER)
		board->metered_counters |= BIT(meter->counter);
	for (unsigned i = 0; i < 2 && meter->line[i]; i++)
		board->metered_lines[meter->line[i]->port] |= (uint8_t)BIT(meter->line[i]->bit);
	return true;
}

void config_read_meter(struct board_settings *board, const struct key_home *homes,
		       const struct ini_section *section, struct diag *diag)
{
	const char *const name = section->name + strlen(board->name) + strlen(METERS_INFIX);
	struct meter_settings meter = { .source_line = section->line };
	const struct key_use use = { .target = &meter, .board = board, .homes = homes };
	const int sources = !!ini_find(section, "count") + !!ini_find(section, "encoder") +
			    !!ini_find(section, "on_time");
	const unsigned errors = diag->errors;
	struct error err;

	if (value_name(name, "meter", &err))
		diag_error(diag, section->line, "%s", err.text);
	else if (board->meter_count == MAX_METERS)
		diag_error(diag, section->line, "too many meters: the limit is %d for each board",
			   MAX_METERS);
	strncat(meter.name, name, MAX_NAME);
	keys_set_defaults(meter_keys, use);
	section_apply(meter_keys, use, section, diag);
	/* An unknown key may be the missing one, misspelt. */
	if (sources > 1 || (!sources && diag->errors == errors))
		diag_error(diag, section->line, "[%s] needs one of count, encoder and on_time",
			   section->name);
	if (diag->errors != errors || (meter.kind != METER_COUNTER && !meter.line[0]) ||
	    (meter.kind == METER_ENCODER && !meter.line[1]))
		board->meters_refused = true;
	else if (!add_meter(board, &meter))
		diag_error(diag, section->line, "out of memory");
}
