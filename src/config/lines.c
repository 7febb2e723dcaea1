// SPDX-License-Identifier: MIT
/* [BOARD.lines.NAME] for a digital line, and [BOARD.access]. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

struct reading {
	struct board_settings *board;
	struct line_settings line;
};

static struct line_settings *line_of(void *target)
{
	return &((struct reading *)target)->line;
}

static int set_line(void *target, const struct ini_entry *entry, struct error *err)
{
	const struct board_settings *const board = ((struct reading *)target)->board;
	const int pin = address_find_pin(board, entry->value, err);
	const unsigned port = (unsigned)pin / 8;
	const unsigned bit = (unsigned)pin % 8;

	if (pin < 0)
		return pin;
	for (unsigned i = 0; i < board->line_count; i++)
		if (board->lines[i].port == port && board->lines[i].bit == bit)
			return error_set(err, EINVAL, "%s already has the name '%s'", entry->value,
					 board->lines[i].name);
	line_of(target)->port = port;
	line_of(target)->bit = bit;
	return 0;
}

static int set_active_low(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &line_of(target)->active_low, err);
}

static int parse_logical(const char *s, const char *nothing, int *value, struct error *err)
{
	return parse_is(s, nothing) ? 0 : value_choice(s, on_off_names, value, err);
}

static int set_initial(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_logical(entry->value, "none", &line_of(target)->initial, err);
}

static int set_safe(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_logical(entry->value, "hold", &line_of(target)->safe, err);
}

static int set_edge(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, edge_names, &line_of(target)->edge, err);
}

static int set_debounce(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_time(entry->value, 0, 10 * SEC, &line_of(target)->debounce, err);
}

static int set_names(const struct ini_entry *entry, const char **names, struct error *err)
{
	*names = entry->value;
	if (!entry->value[strspn(entry->value, " \t,")])
		return error_set(err, EINVAL, "give one or more names of lines");
	return 0;
}

static int set_excludes(void *target, const struct ini_entry *entry, struct error *err)
{
	return set_names(entry, &line_of(target)->excluded, err);
}

static int set_requires(void *target, const struct ini_entry *entry, struct error *err)
{
	return set_names(entry, &line_of(target)->required, err);
}

static int set_dead_time(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_time(entry->value, 0, 3600 * SEC, &line_of(target)->dead_time, err);
}

static int set_max_on(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_time(entry->value, MSEC, 24 * 3600 * SEC, &line_of(target)->max_on, err);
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

static const struct key line_keys[] = {
	{ "line", set_line },
	{ "active_low", set_active_low },
	{ "initial", set_initial },
	{ "safe", set_safe },
	{ "edge", set_edge },
	{ "debounce", set_debounce },
	{ "excludes", set_excludes },
	{ "dead_time", set_dead_time },
	{ "requires", set_requires },
	{ "max_on", set_max_on },
	{ "group", set_group },
	{ "mode", set_mode },
	{ 0 },
};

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
	if (!*name || *name == '-' || strlen(name) > MAX_NAME ||
	    name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")])
		diag_error(
			diag, section->line,
			"a line's name is 1 to %d letters, digits, _ and -, and does not begin with -",
			MAX_NAME);
	else if (is_reserved(name))
		diag_error(diag, section->line,
			   "'%s' already means something in event records; choose another name",
			   name);
}

void config_read_line(struct board_settings *board, const char *name,
		      const struct ini_section *section, struct diag *diag)
{
	struct reading reading = {
		.board = board, .line = { .source_line = section->line, .initial = -1, .safe = -1 }
	};
	const unsigned errors = diag->errors;
	struct line_settings *lines;

	check_name(name, section, diag);
	if (section_is_analog(section)) {
		config_read_analog_line(board, name, section, diag);
		return;
	}
	for (unsigned i = 0; i < section->count; i++) {
		struct suggestion nearest = { .word = section->entries[i].key };

		if (!keys_apply(line_keys, &reading, &section->entries[i], diag))
			keys_unknown(line_keys, &nearest, &section->entries[i], diag);
	}
	if (!ini_find(section, "line"))
		diag_error(diag, section->line, "[%s] needs line = portN/bitN", section->name);
	if (diag->errors != errors)
		return;
	lines = realloc(board->lines, (board->line_count + 1) * sizeof(*lines));
	if (!lines) {
		diag_error(diag, section->line, "out of memory");
		return;
	}
	strncat(reading.line.name, name, MAX_NAME);
	board->shared |= reading.line.access.has_group || (reading.line.access.mode & 0006);
	if (reading.line.edge != EDGE_NONE)
		board->edge_lines[reading.line.port] |= (uint8_t)BIT(reading.line.bit);
	board->named_ports = MAX(board->named_ports, reading.line.port + 1);
	board->lines = lines;
	lines[board->line_count++] = reading.line;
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

		if (parse_rule(&section->entries[i], &board->rules[board->rule_count], &err))
			diag_error(diag, section->entries[i].line, "%s: %s",
				   section->entries[i].key, err.text);
		else
			board->rule_count++;
		board->shared = true;
	}
}
