// SPDX-License-Identifier: MIT
/* The keys that declare how a board's jumpers are set. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static void *field_of(const void *fields, const struct model_key *key)
{
	return (char *)fields + key->offset;
}

static int parse_irq(const char *s, const struct model *model, int *irq, struct error *err)
{
	struct text levels = { 0 };
	uint64_t level;
	int rc;

	*irq = IRQ_NONE;
	if (parse_is(s, "none") || parse_is(s, "poll"))
		return 0;
	if (!parse_uint(s, 15, &level, err) && (model->irq_levels & BIT(level))) {
		*irq = (int)level;
		return 0;
	}
	describe_irq_levels(model, ", ", &levels);
	rc = error_set(err, EINVAL, "'%.40s' is not one of: %s", s, text_string(&levels));
	text_free(&levels);
	return rc;
}

static int parse_range(const char *s, struct ain_range *range, struct error *err)
{
	static const struct choice prefixes[] = { { "+-", 1 }, { "+/-", 1 }, { "\u00b1", 1 },
						  { "0-", 0 }, { "0 -", 0 }, { "0..", 0 },
						  { 0 } };

	for (const struct choice *prefix = prefixes; prefix->name; prefix++) {
		const char *const volts = s + strnlen(s, strlen(prefix->name));
		int rc;

		if (strncmp(s, prefix->name, strlen(prefix->name)) != 0)
			continue;
		range->bipolar = prefix->value;
		rc = parse_volts(volts + strspn(volts, " "), &range->full_scale, err);
		if (rc || range->full_scale > 0)
			return rc;
	}
	return error_set(err, EINVAL, "'%.40s' is not a range; write it like +-5V or 0-10V", s);
}

static int parse_reference(const char *s, int *microvolts, struct error *err)
{
	int32_t value;
	const int rc = parse_volts(s, &value, err);

	if (!rc && (value >= 0 || value < -10000000))
		return error_set(
			err, ERANGE,
			"the converter inverts its reference, so that lies between -10V and 0V; -5V gives 0 to 5 V");
	*microvolts = value;
	return rc;
}

static int parse_gain(const char *s, int *millionths, struct error *err)
{
	int64_t gain;
	const int rc = parse_fraction(s, &gain, err);

	if (!rc && gain < 500000)
		return error_set(err, ERANGE, "the gain is 0.5 to 1000");
	*millionths = (int)gain;
	return rc;
}

static int parse_oscillator(const char *s, int *hz, struct error *err)
{
	double rate = 0;
	const int rc = parse_rate(s, &rate, err);

	if (!rc && (rate < 1e3 || rate > 10e6))
		return error_set(err, ERANGE, "an 8254's clock is 1kHz to 10MHz");
	*hz = rc ? 0 : (int)round_nearest(rate);
	return rc;
}

static int set_key(void *fields, const struct model *model, const struct model_key *key,
		   const char *value, struct error *err)
{
	int *const field = field_of(fields, key);

	switch (key->kind) {
	case KEY_CHOICE:
		return value_choice(value, key->choices, field, err);
	case KEY_IRQ:
		return parse_irq(value, model, field, err);
	case KEY_BYTE:
		*field = parse_byte(value, err);
		return MIN(*field, 0);
	case KEY_RANGE:
		return parse_range(value, field_of(fields, key), err);
	case KEY_RATE:
		return parse_oscillator(value, field, err);
	case KEY_TEXT:
		*(const char **)field_of(fields, key) = value;
		return 0;
	case KEY_LINES:
		return line_list_parse(value, field_of(fields, key), err);
	case KEY_GAIN:
		return parse_gain(value, field, err);
	case KEY_REFERENCE:
		*field = 0;
		return parse_is(value, "internal") ? 0 : parse_reference(value, field, err);
	default:
		return parse_reference(value, field, err);
	}
}

static bool is_number(const struct model_key *key)
{
	return key->kind != KEY_RANGE && key->kind != KEY_TEXT && key->kind != KEY_LINES;
}

/* A number without a default is -1 until it is given; anything else is empty. */
static void set_defaults(void *fields, const struct model *model, const struct model_key *keys)
{
	struct error unused;

	for (const struct model_key *key = keys; key && key->name; key++) {
		if (key->factory)
			set_key(fields, model, key, key->factory, &unused);
		else if (is_number(key))
			*(int *)field_of(fields, key) = -1;
	}
}

bool jumpers_factory(struct board_settings *board)
{
	const struct model *const model = board->entry->model;
	struct jumpers *const jumpers = calloc(1, MAX(model->jumpers_size, sizeof(*jumpers)));

	if (!jumpers)
		return false;
	board->model = *model;
	board->model.name = board->entry->name;
	board->jumpers = jumpers;
	board->sim->board = board->entry->sim;
	for (unsigned port = 0; port < model->ports; port++)
		jumpers->pull[port] = model->port[port].factory_pull;
	for (unsigned i = 0; i < COUNTERS && model->counter; i++)
		jumpers->clock[i] = (int)model->counter[i].factory_clock;
	set_defaults(jumpers, model, model->keys);
	set_defaults(board->sim, model, sim_keys(board->entry->sim));
	return true;
}

/* N for a key "@folderN/@file", else -1. */
static int unit_of(const char *key, const char *folder, unsigned count, const char *file)
{
	const char *const slash = strchr(key, '/');
	char name[16];

	if (!slash || strcmp(slash + 1, file) != 0)
		return -1;
	snprintf(name, sizeof(name), "%.*s", (int)(slash - key), key);
	return parse_indexed(name, folder, count);
}

static int declare_pull(struct jumpers *jumpers, const struct model *model, unsigned port,
			const char *value, struct error *err)
{
	char words[256];
	int rc;

	snprintf(words, sizeof(words), "%s", value);
	rc = parse_pull(words, &jumpers->pull[port], err);
	return rc ? rc : model_allows_pull(model, port, jumpers->pull[port], err);
}

static int declare_clock(struct jumpers *jumpers, const struct model *model, unsigned counter,
			 const char *value, struct error *err)
{
	int clock = parse_choice(value, clock_names, err);

	/* Counter 2's clock pin may be wired to OUT1; the start-up write checks that. */
	if (clock < 0 ||
	    (counter == 2 && clock == CLOCK_CASCADE && !model->counter[counter].clocks))
		return MIN(clock, 0);
	if (model_allows_clock(model, counter, (enum counter_clock)clock, err))
		return -EOPNOTSUPP;
	jumpers->clock[counter] = clock;
	return 0;
}

/* Returns 1 if the entry is one of @keys, else 0, or an error. */
static int declare_key(void *fields, const struct model *model, const struct model_key *keys,
		       const struct ini_entry *entry, struct error *err)
{
	for (const struct model_key *key = keys; key && key->name; key++) {
		if (!strcmp(key->name, entry->key)) {
			const int rc = set_key(fields, model, key, entry->value, err);

			return rc ? rc : 1;
		}
	}
	return 0;
}

int jumpers_declare(struct board_settings *board, const struct ini_entry *entry, struct error *err)
{
	const struct model *const model = &board->model;
	struct jumpers *const jumpers = board->jumpers;
	const int port = unit_of(entry->key, "port", model->ports, "pull");
	const int clock = unit_of(entry->key, "counter", COUNTERS, "clock");
	const int gate = unit_of(entry->key, "counter", COUNTERS, "gate");
	int rc = declare_key(jumpers, model, model->keys, entry, err);

	if (!rc)
		rc = declare_key(board->sim, model, sim_keys(board->entry->sim), entry, err);
	if (rc)
		return rc;
	if (port >= 0)
		return declare_pull(jumpers, model, (unsigned)port, entry->value, err);
	if (!model->counter)
		return 0;
	if (clock >= 0 && model->counter[clock].clock_jumper)
		return declare_clock(jumpers, model, (unsigned)clock, entry->value, err);
	if (gate >= 0 && model->counter[gate].gate_jumper)
		return value_choice(entry->value, gate_names, &jumpers->gate_cascade, err);
	return 0;
}

int jumpers_finish(struct board_settings *board, struct error *err)
{
	const struct model_ops *const model_ops = board->model.ops;
	int *const irq = board->jumpers->irq;
	const int rc =
		model_ops->describe ? model_ops->describe(&board->model, board->jumpers, err) : 0;

	board->jumpers_move = board->simulated || board->model.sets_pads;
	for (int i = 0; i < MAX_IRQS; i++)
		if (irq[i] == IRQ_UNSET)
			irq[i] = board->simulated ? IRQ_UNNUMBERED + i : IRQ_NONE;
	return rc;
}

static const char *text_of(const void *fields, const struct model_key *key)
{
	return *(const char *const *)field_of(fields, key);
}

static bool is_given(const void *fields, const struct model_key *key)
{
	if (key->kind == KEY_TEXT)
		return text_of(fields, key);
	return key->kind == KEY_LINES ||
	       *(const int *)field_of(fields, key) >= (key->kind == KEY_RANGE);
}

static void describe_value(const void *fields, const struct model_key *key, struct text *out)
{
	const int value = is_number(key) ? *(const int *)field_of(fields, key) : 0;

	if (key->kind == KEY_CHOICE)
		text_puts(out, choice_name(key->choices, value));
	else if (key->kind == KEY_RANGE)
		describe_range(*(const struct ain_range *)field_of(fields, key), out);
	else if (key->kind == KEY_IRQ)
		text_printf(out,
			    value == IRQ_NONE	      ? "none"
			    : value >= IRQ_UNNUMBERED ? "simulated"
						      : "%d",
			    value);
	else if (key->kind == KEY_RATE)
		text_printf(out, "%dHz", value);
	else if (key->kind == KEY_TEXT)
		text_printf(out, strpbrk(text_of(fields, key), "#;") ? "\"%s\"" : "%s",
			    text_of(fields, key));
	else if (key->kind == KEY_LINES)
		line_list_describe(field_of(fields, key), out);
	else if (key->kind == KEY_BYTE)
		text_printf(out, "0x%02x", value);
	else if (!value)
		text_puts(out, "internal");
	else
		text_decimal(out, value, 6);
}

static void describe_keys(const void *fields, const struct model_key *keys, struct text *out)
{
	for (const struct model_key *key = keys; key && key->name; key++) {
		if (!key->factory && !is_given(fields, key))
			continue;
		text_printf(out, "%s = ", key->name);
		describe_value(fields, key, out);
		text_puts(out, "\n");
	}
}

void jumpers_describe(const struct board_settings *board, struct text *out)
{
	describe_keys(board->jumpers, board->model.keys, out);
	describe_keys(board->sim, sim_keys(board->entry->sim), out);
}
