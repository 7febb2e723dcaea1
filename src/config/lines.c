// SPDX-License-Identifier: MIT
/* [BOARD.lines.NAME] for a digital line, and [BOARD.access]. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define FIELD(member) .offset = offsetof(struct line_settings, member)

static struct line_settings *line_of(const struct key_use *use)
{
	return use->target;
}

static int set_line(const struct key_use *use, struct error *err)
{
	const struct board_settings *const board = use->board;
	const int pin = address_find_pin(board, use->entry->value, err);
	const unsigned port = (unsigned)pin / 8;
	const unsigned bit = (unsigned)pin % 8;

	if (pin < 0)
		return pin;
	for (unsigned i = 0; i < board->line_count; i++)
		if (board->lines[i].port == port && board->lines[i].bit == bit)
			return error_set(err, EINVAL, "%s already has the name '%s'",
					 use->entry->value, board->lines[i].name);
	line_of(use)->port = port;
	line_of(use)->bit = bit;
	return 0;
}

static void print_line(const struct key_use *use, struct text *out)
{
	text_printf(out, "port%u/bit%u", line_of(use)->port, line_of(use)->bit);
}

static int set_pad(const struct key_use *use, struct error *err)
{
	if (use->board->model.sets_pads)
		return value_choice(use->entry->value, use->key->choices, key_field(use), err);
	if (use->key->choices == drive_names)
		return error_set(err, EOPNOTSUPP, "the outputs of a %s have one fixed drive",
				 use->board->model.name);
	return error_set(
		err, EOPNOTSUPP,
		"software cannot set the pulls of a %s; declare the fitted ones in [%s], like port0/pull = up",
		use->board->model.name, use->board->name);
}

/* config_link_rules() looks the names up, once all lines are known. */
static int set_names(const struct key_use *use, struct error *err)
{
	const char *const names = use->entry->value;

	*(const char **)key_field(use) = names;
	if (!names[strspn(names, " \t,")])
		return error_set(err, EINVAL, "give one or more names of lines");
	return 0;
}

/* An exclusion is shown on both of its lines. */
static void print_names(const struct key_use *use, struct text *out)
{
	char text[RULE_TEXT_SIZE];

	for_each_rule(rule, use->board) {
		if (rule->line != line_of(use) ||
		    strcmp(choice_name(rule_names, (int)rule->kind), use->key->name) != 0)
			continue;
		rule_text(use->board, rule, text);
		text_printf(out, "%s%s", out->length ? " " : "", text);
	}
}

const struct key line_keys[] = {
	{ .name = "line",
	  .synonyms = "pin gpio bit channel offset",
	  .parse = set_line,
	  .print = print_line },
	{ .name = "active_low",
	  .synonyms = "invert inverted inverse invert_logic negate",
	  .kind = KEY_CHOICE,
	  FIELD(active_low),
	  .choices = yes_no_names,
	  .default_value = "no" },
	{ .name = "initial",
	  .synonyms = "default init initial_value initial_state value start direction",
	  .kind = KEY_CHOICE,
	  FIELD(initial),
	  .choices = on_off_names,
	  .unset = "none" },
	{ .name = "safe",
	  .synonyms = "failsafe fail_safe safe_value safe_state",
	  .kind = KEY_CHOICE,
	  FIELD(safe),
	  .choices = on_off_names,
	  .unset = "hold" },
	{ .name = "pull",
	  .synonyms = "bias pullup pull_up pulldown pull_down pull_up_down resistor",
	  .kind = KEY_CHOICE,
	  FIELD(pull),
	  .choices = pull_names,
	  .parse = set_pad },
	{ .name = "drive",
	  .synonyms = "open_drain opendrain open_source",
	  .kind = KEY_CHOICE,
	  FIELD(drive),
	  .choices = drive_names,
	  .parse = set_pad },
	{ .name = "edge",
	  .synonyms = "interrupt trigger event",
	  .kind = KEY_CHOICE,
	  FIELD(edge),
	  .choices = edge_names,
	  .default_value = "none" },
	{ .name = "debounce",
	  .synonyms = "bounce bouncetime bounce_time debounce_ms filter",
	  .kind = KEY_TIME,
	  FIELD(debounce),
	  .max = 10 * SEC },
	{ .name = "excludes",
	  .synonyms = "interlock conflicts",
	  FIELD(excluded),
	  .parse = set_names,
	  .print = print_names },
	{ .name = "dead_time",
	  .kind = KEY_TIME,
	  FIELD(dead_time),
	  .max = 3600 * SEC,
	  .default_value = "0ms",
	  .quiet = true },
	{ .name = "requires",
	  .synonyms = "needs depends",
	  FIELD(required),
	  .parse = set_names,
	  .print = print_names },
	{ .name = "max_on",
	  .synonyms = "auto_off max_time max_on_time",
	  .kind = KEY_TIME,
	  FIELD(max_on),
	  .min = MSEC,
	  .max = 24 * 3600 * SEC },
	{ .name = "min_off",
	  .kind = KEY_TIME,
	  FIELD(min_off),
	  .min = MSEC,
	  .max = 24 * 3600 * SEC },
	{ .name = "trip_delay",
	  .kind = KEY_TIME,
	  FIELD(trip_delay),
	  .max = 3600 * SEC,
	  .default_value = "0ms",
	  .quiet = true },
	{ .name = "latch",
	  .kind = KEY_CHOICE,
	  FIELD(latch),
	  .choices = yes_no_names,
	  .default_value = "no",
	  .quiet = true },
	LINE_ACCESS_KEYS(struct line_settings),
	{ 0 },
};

void config_print_line(const struct board_settings *board, const struct line_settings *line,
		       struct text *out)
{
	keys_print(line_keys, (struct key_use){ .target = (void *)line, .board = board }, out);
}

/* A line's name is a source in records and lists, so it must not look like another. */
static bool is_reserved(const char *name)
{
	static const char *const numbered[] = { "port", "counter", "ext", "ain" };
	static const char *const words[] = { "ext",   "adc",  "watchdog", "start", "overflow",
					     "board", "none", "lost",	  "missed" };

	for (unsigned i = 0; i < ARRAY_SIZE(numbered); i++)
		if (parse_indexed(name, numbered[i], 100) >= 0)
			return true;
	for (unsigned i = 0; i < ARRAY_SIZE(words); i++)
		if (!strcmp(name, words[i]))
			return true;
	return false;
}

static void check_name(const char *name, const struct ini_section *section, struct diag *diag)
{
	struct error err;

	if (value_name(name, "line", &err))
		diag_error(diag, section->line, "%s", err.text);
	else if (is_reserved(name))
		diag_error(diag, section->line,
			   "'%s' already means something in event records; choose another name",
			   name);
}

const char *line_section_name(const struct board_settings *board, const struct ini_section *section)
{
	const size_t length = strlen(board->name);

	if (strncmp(section->name, board->name, length) != 0 ||
	    strncmp(section->name + length, LINES_INFIX, strlen(LINES_INFIX)) != 0)
		return NULL;
	return section->name + length + strlen(LINES_INFIX);
}

static void warn_of_debounce(const struct line_settings *line, const struct ini_section *section,
			     struct diag *diag)
{
	const struct ini_entry *const entry = ini_find(section, "debounce");

	if (line->debounce >= SEC && parse_is_bare(entry->value))
		diag_warning(diag, entry->line,
			     "debounce: a bare number is seconds; write %sms or %ss", entry->value,
			     entry->value);
}

static void read_digital_line(struct board_settings *board, const char *name,
			      const struct key_home *homes, const struct ini_section *section,
			      struct diag *diag)
{
	struct line_settings line = { .source_line = section->line };
	const struct key_use use = { .target = &line, .board = board, .homes = homes };
	const unsigned errors = diag->errors;
	struct line_settings *lines;

	keys_set_defaults(line_keys, use);
	section_apply(line_keys, use, section, diag);
	if (!ini_find(section, "line"))
		diag_error(diag, section->line, "[%s] needs line = portN/bitN", section->name);
	if (diag->errors != errors)
		return;
	warn_of_debounce(&line, section, diag);
	lines = realloc(board->lines, (board->line_count + 1) * sizeof(*lines));
	if (!lines) {
		diag_error(diag, section->line, "out of memory");
		return;
	}
	strncat(line.name, name, MAX_NAME);
	board->shared |= line_access_is_shared(line.access);
	if (line.edge != EDGE_NONE)
		board->edge_lines[line.port] |= (uint8_t)BIT(line.bit);
	if (board->log_changes == LOG_CHANGES_ALL)
		board->logged_lines[line.port] |= (uint8_t)BIT(line.bit);
	board->named_ports = MAX(board->named_ports, line.port + 1);
	board->lines = lines;
	lines[board->line_count++] = line;
}

static bool has_broken_entry(const struct ini_section *section)
{
	for (unsigned i = 0; i < section->count; i++)
		if (section->entries[i].broken)
			return true;
	return false;
}

void config_read_line(struct board_settings *board, const struct key_home *homes,
		      const struct ini_section *section, struct diag *diag)
{
	const char *const name = line_section_name(board, section);
	const unsigned errors = diag->errors;

	check_name(name, section, diag);
	if (has_broken_entry(section))
		board->lines_refused = true;
	else if (section_is_analog(section))
		config_read_analog_line(board, name, section, diag);
	else
		read_digital_line(board, name, homes, section, diag);
	board->lines_refused |= diag->errors != errors;
}

static int parse_rule(const struct ini_entry *entry, struct access_rule *rule, struct error *err)
{
	char buffer[256];
	char *rest = buffer;
	const char *group;
	const char *mode;
	int rc;

	snprintf(buffer, sizeof(buffer), "%s", entry->value);
	group = parse_word(&rest);
	mode = parse_word(&rest);
	if (!mode || *rest)
		return error_set(err, EINVAL,
				 "a rule is PATTERN = GROUP MODE, such as counter* = lab 0660");
	*rule = (struct access_rule){ .pattern = entry->key, .source_line = entry->line };
	rc = value_group(group, &rule->group, err);
	return rc ? rc : value_mode(mode, &rule->mode, err);
}

void config_read_access(struct board_settings *board, const struct ini_section *section,
			struct diag *diag)
{
	if (section->count > MAX_ACCESS_RULES) {
		diag_error(diag, section->line, "too many access rules: the limit is %d",
			   MAX_ACCESS_RULES);
		return;
	}
	board->rules = calloc(section->count + 1, sizeof(*board->rules));
	if (!board->rules)
		diag_error(diag, section->line, "out of memory");
	for (unsigned i = 0; i < section->count && board->rules; i++) {
		struct error err;

		if (section->entries[i].broken)
			continue;
		if (parse_rule(&section->entries[i], &board->rules[board->rule_count], &err))
			diag_error(diag, section->entries[i].line, "%s: %s",
				   section->entries[i].key, err.text);
		else
			board->rule_count++;
		board->shared = true;
	}
}
