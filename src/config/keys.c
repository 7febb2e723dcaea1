// SPDX-License-Identifier: MIT
/* Tables of keys: how each kind of value is parsed, printed and listed. */
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static int int_of(const struct key_use *use)
{
	return *(const int *)key_field(use);
}

static bool is_unset_word(const struct key_use *use)
{
	return use->key->unset && parse_is(use->entry->value, use->key->unset);
}

static void print_unset(const struct key_use *use, struct text *out)
{
	text_puts(out, use->key->unset ? use->key->unset : "");
}

static int set_choice(const struct key_use *use, struct error *err)
{
	int *const field = key_field(use);

	if (!is_unset_word(use))
		return value_choice(use->entry->value, use->key->choices, field, err);
	*field = -1;
	return 0;
}

static void print_choice(const struct key_use *use, struct text *out)
{
	if (int_of(use) < 0)
		print_unset(use, out);
	else
		text_puts(out, choice_name(use->key->choices, int_of(use)));
}

static int set_time(const struct key_use *use, struct error *err)
{
	if (is_unset_word(use))
		return 0;
	return parse_time(use->entry->value, use->key->min, use->key->max, key_field(use), err);
}

static void print_time(const struct key_use *use, struct text *out)
{
	const int64_t time = *(const int64_t *)key_field(use);

	if (time < use->key->min) {
		print_unset(use, out);
		return;
	}
	text_decimal(out, time, 6);
	text_puts(out, "ms");
}

static int set_size(const struct key_use *use, struct error *err)
{
	int64_t size;
	const int rc = parse_size(use->entry->value, use->key->min, use->key->max, &size, err);

	if (!rc)
		*(int64_t *)key_field(use) = size;
	return rc;
}

static void print_size(const struct key_use *use, struct text *out)
{
	text_decimal(out, *(const int64_t *)key_field(use), 0);
}

static int set_count(const struct key_use *use, struct error *err)
{
	uint64_t value = 0;
	const int rc = parse_uint(use->entry->value, (uint64_t)use->key->max, &value, err);

	*(unsigned *)key_field(use) = (unsigned)value;
	return rc || value ? rc : error_set(err, ERANGE, "it must be 1 or more");
}

static void print_count(const struct key_use *use, struct text *out)
{
	text_decimal(out, *(const unsigned *)key_field(use), 0);
}

static int set_byte(const struct key_use *use, struct error *err)
{
	*(int *)key_field(use) = parse_byte(use->entry->value, err);
	return MIN(int_of(use), 0);
}

static void print_byte(const struct key_use *use, struct text *out)
{
	if (int_of(use) >= 0)
		text_printf(out, "0x%02x", int_of(use));
}

static int set_text(const struct key_use *use, struct error *err)
{
	(void)err;
	*(const char **)key_field(use) = use->entry->value;
	return 0;
}

void print_value(const char *text, struct text *out)
{
	const char *const quote = strchr(text, '"') ? "'" : "\"";

	if (strpbrk(text, "#;") || *text == '"' || *text == '\'')
		text_printf(out, "%s%s%s", quote, text, quote);
	else
		text_puts(out, text);
}

static void print_text(const struct key_use *use, struct text *out)
{
	const char *const text = *(const char **)key_field(use);

	if (text)
		print_value(text, out);
}

static int set_path(const struct key_use *use, struct error *err)
{
	return value_path(use->entry, use->folder, key_field(use), err);
}

void print_user(uid_t uid, const char *fallback, struct text *out)
{
	const struct passwd *const user = getpwuid(uid);

	if (user || fallback)
		text_puts(out, user ? user->pw_name : fallback);
	else
		text_decimal(out, uid, 0);
}

void print_group(gid_t gid, struct text *out)
{
	const struct group *const group = getgrgid(gid);

	if (group)
		text_puts(out, group->gr_name);
	else
		text_decimal(out, gid, 0);
}

static int set_group(const struct key_use *use, struct error *err)
{
	return value_group(use->entry->value, key_field(use), err);
}

static void print_group_key(const struct key_use *use, struct text *out)
{
	const gid_t gid = *(const gid_t *)key_field(use);

	if (gid != NO_GROUP)
		print_group(gid, out);
}

static int set_mode(const struct key_use *use, struct error *err)
{
	return value_mode(use->entry->value, key_field(use), err);
}

static void print_mode(const struct key_use *use, struct text *out)
{
	const mode_t mode = *(const mode_t *)key_field(use);

	if (mode != NO_MODE)
		text_printf(out, "%04o", mode);
}

static int set_irq(const struct key_use *use, struct error *err)
{
	const char *const s = use->entry->value;
	int *const irq = key_field(use);
	const struct model *const model = &use->board->model;
	struct text levels = { 0 };
	uint64_t level;
	int rc;

	*irq = IRQ_NONE;
	if (parse_is(s, "none") || parse_is(s, "poll"))
		return 0;
	if (parse_is(s, "simulated") && use->board->simulated) {
		*irq = IRQ_UNSET;
		return 0;
	}
	if (!parse_uint(s, 15, &level, err) && (model->irq_levels & BIT(level))) {
		*irq = (int)level;
		return 0;
	}
	describe_irq_levels(model, ", ", &levels);
	rc = error_set(err, EINVAL, "'%.40s' is not one of: %s", s, text_string(&levels));
	text_free(&levels);
	return rc;
}

static void print_irq(const struct key_use *use, struct text *out)
{
	const int irq = int_of(use);

	if (irq == IRQ_NONE || irq >= IRQ_UNNUMBERED)
		text_puts(out, irq == IRQ_NONE ? "none" : "simulated");
	else if (irq > 0)
		text_decimal(out, irq, 0);
}

static int set_range(const struct key_use *use, struct error *err)
{
	const char *const s = use->entry->value;
	struct ain_range *const range = key_field(use);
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

static void print_range(const struct key_use *use, struct text *out)
{
	const struct ain_range *const range = key_field(use);

	if (range->full_scale > 0)
		describe_range(*range, out);
}

static int set_gain(const struct key_use *use, struct error *err)
{
	const char *const s = use->entry->value;
	int *const millionths = key_field(use);
	int64_t gain;
	const int rc = parse_fraction(s, &gain, err);

	if (!rc && gain < 500000)
		return error_set(err, ERANGE, "the gain is 0.5 to 1000");
	*millionths = (int)gain;
	return rc;
}

static int set_volts(const struct key_use *use, struct error *err)
{
	const char *const s = use->entry->value;
	int *const microvolts = key_field(use);
	int32_t value;
	const int rc = parse_volts(s, &value, err);

	if (!rc && (value >= 0 || value < -10000000))
		return error_set(
			err, ERANGE,
			"the converter inverts its reference, so that lies between -10V and 0V; -5V gives 0 to 5 V");
	*microvolts = value;
	return rc;
}

static int set_reference(const struct key_use *use, struct error *err)
{
	*(int *)key_field(use) = 0;
	return parse_is(use->entry->value, "internal") ? 0 : set_volts(use, err);
}

static void print_millionths(const struct key_use *use, struct text *out)
{
	if (int_of(use))
		text_decimal(out, int_of(use), 6);
	else
		text_puts(out, "internal");
}

static int set_rate(const struct key_use *use, struct error *err)
{
	const char *const s = use->entry->value;
	int *const hz = key_field(use);
	double rate = 0;
	const int rc = parse_rate(s, &rate, err);

	if (!rc && (rate < 1e3 || rate > 10e6))
		return error_set(err, ERANGE, "an 8254's clock is 1kHz to 10MHz");
	*hz = rc ? 0 : (int)round_nearest(rate);
	return rc;
}

static void print_rate(const struct key_use *use, struct text *out)
{
	if (int_of(use) >= 0)
		text_printf(out, "%dHz", int_of(use));
}

static void print_lines(const struct key_use *use, struct text *out)
{
	const struct gpio_lines *const lines = key_field(use);
	const char *separator = "";

	for (unsigned line = 0; line < GPIO_MAX_LINES; line++) {
		const unsigned first = line;

		if (!gpio_lines_has(lines, line))
			continue;
		while (line + 1 < GPIO_MAX_LINES && gpio_lines_has(lines, line + 1))
			line++;
		text_printf(out, "%s%u", separator, first);
		if (line > first)
			text_printf(out, "-%u", line);
		separator = ",";
	}
}

static const struct kind {
	int (*parse)(const struct key_use *use, struct error *err);
	void (*print)(const struct key_use *use, struct text *out);
	bool is_int;	  /* its field has the size of an int, and -1 stands for no value */
	const char *form; /* in 'boardfs models' */
} kinds[] = {
	[KEY_CHOICE] = { set_choice, print_choice, true, NULL },
	[KEY_TIME] = { set_time, print_time, false, "TIME" },
	[KEY_SIZE] = { set_size, print_size, false, "SIZE" },
	[KEY_COUNT] = { set_count, print_count, false, "NUMBER" },
	[KEY_BYTE] = { set_byte, print_byte, true, "BYTE" },
	[KEY_TEXT] = { set_text, print_text, false, "NAME" },
	[KEY_PATH] = { set_path, print_text, false, "PATH" },
	[KEY_GROUP] = { set_group, print_group_key, true, "GROUP" },
	[KEY_MODE] = { set_mode, print_mode, true, "MODE" },
	[KEY_IRQ] = { set_irq, print_irq, true, NULL },
	[KEY_RANGE] = { set_range, print_range, false, "+-VOLTS|0-VOLTS" },
	[KEY_GAIN] = { set_gain, print_millionths, true, "NUMBER" },
	[KEY_VOLTS] = { set_volts, print_millionths, true, "-VOLTS" },
	[KEY_REFERENCE] = { set_reference, print_millionths, true, "internal|-VOLTS" },
	[KEY_RATE] = { set_rate, print_rate, true, "RATE" },
	[KEY_LINES] = { NULL, print_lines, false, "FIRST-LAST,..." },
};

_Static_assert(sizeof(gid_t) == sizeof(int) && sizeof(mode_t) == sizeof(int), "see is_int");

static int parse_key(const struct key_use *use, struct error *err)
{
	const struct key *const key = use->key;

	/* config_read_use() reads a list of lines, once the chip is known. */
	if (key->kind == KEY_LINES)
		return 0;
	return (key->parse ? key->parse : kinds[key->kind].parse)(use, err);
}

void keys_set_defaults(const struct key *keys, struct key_use use)
{
	struct error unused;

	for (use.key = keys; use.key && use.key->name; use.key++) {
		use.entry = &(struct ini_entry){ .value = (char *)use.key->default_value };
		if (use.key->default_value)
			parse_key(&use, &unused);
		else if (kinds[use.key->kind].is_int)
			*(int *)key_field(&use) = -1;
	}
}

const struct key *keys_find(const struct key *keys, const char *name)
{
	for (; keys && keys->name; keys++)
		if (!strcmp(keys->name, name))
			return keys;
	return NULL;
}

bool keys_apply(const struct key *keys, struct key_use use, const struct ini_entry *entry,
		struct diag *diag)
{
	struct error err;

	use.key = keys_find(keys, entry->key);
	use.entry = entry;
	if (use.key && !entry->broken && parse_key(&use, &err))
		diag_error(diag, entry->line, "%s: %s", entry->key, err.text);
	return use.key;
}

void keys_suggest(const struct key *keys, struct suggestion *nearest)
{
	for (; keys->name; keys++) {
		suggest(nearest, keys->name);
		suggest_synonym(nearest, keys->name, keys->synonyms);
	}
}

void keys_print(const struct key *keys, struct key_use use, struct text *out)
{
	struct text value = { 0 };

	for (use.key = keys; use.key && use.key->name; use.key++) {
		text_clear(&value);
		(use.key->print ? use.key->print : kinds[use.key->kind].print)(&use, &value);
		if (value.length &&
		    (!use.key->quiet || strcmp(value.data, use.key->default_value) != 0))
			text_printf(out, "%s = %s\n", use.key->name, value.data);
	}
	out->failed |= value.failed;
	text_free(&value);
}

void list_choices(const struct choice *choices, unsigned allowed, struct text *out)
{
	const char *separator = "";

	for (const struct choice *choice = choices; choice->name; choice++) {
		if (choice_name(choices, choice->value) != choice->name ||
		    (allowed && !(allowed & BIT(choice->value))))
			continue;
		text_printf(out, "%s%s", separator, choice->name);
		separator = "|";
	}
}

void list_help(const char *help, const char *default_value, struct text *out)
{
	text_printf(out, "  ; %s", help);
	text_printf(out, default_value ? " (default %s)\n" : "\n", default_value);
}

void keys_list(const struct key *keys, const struct model *model, struct text *out)
{
	for (const struct key *key = keys; key && key->name; key++) {
		text_printf(out, "  %s = ", key->name);
		if (key->kind == KEY_CHOICE)
			list_choices(key->choices, 0, out);
		else if (key->kind == KEY_IRQ)
			describe_irq_levels(model, "|", out);
		else
			text_puts(out, key->form ? key->form : kinds[key->kind].form);
		list_help(key->help, key->default_value, out);
	}
}
