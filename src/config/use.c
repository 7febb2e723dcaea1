// SPDX-License-Identifier: MIT
/* Which lines of a chip a board may take: those that its key lists, or else its named lines. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define NOT_A_LIST "'%.40s' is not a list of lines such as 2-27,70-75 or GPIO17,GPIO27"

/* Takes a decimal number, and the blanks around it. */
static bool take_number(const char **s, unsigned long *number)
{
	const char *const digits = *s + strspn(*s, " \t");
	const size_t length = strspn(digits, "0123456789");

	*number = strtoul(digits, NULL, 10);
	*s = digits + length + strspn(digits + length, " \t");
	return length;
}

static bool take_range(const char **s, unsigned long *first, unsigned long *last)
{
	if (!take_number(s, first))
		return false;
	*last = *first;
	if (**s != '-')
		return true;
	++*s;
	return take_number(s, last) && *first <= *last;
}

/* An item is a line's number, a range of them, or a name. */
static int add_item(const struct board_settings *board, const char *item, struct gpio_lines *lines,
		    struct error *err)
{
	const char *rest = item;
	unsigned long first = 0;
	unsigned long last = 0;

	if (item[strspn(item, "0123456789- ")]) {
		struct error why;
		const int line = address_find_any_pin(board, item, &why);

		if (line < 0)
			return error_set(err, -line, NOT_A_LIST ": %s", item, why.text);
		first = last = (unsigned)line;
	} else if (!take_range(&rest, &first, &last) || *rest) {
		return error_set(err, EINVAL, NOT_A_LIST, item);
	}
	if (last >= GPIO_MAX_LINES)
		return error_set(err, ERANGE, "boardfs can use lines 0 to %d of a chip",
				 GPIO_MAX_LINES - 1);
	while (first <= last)
		gpio_lines_put(lines, (unsigned)first++, true);
	return 0;
}

static bool add_listed(const struct board_settings *board, const struct ini_entry *entry,
		       struct gpio_lines *lines, struct diag *diag)
{
	char list[MAX_INI_LINE + 1];
	struct error err;

	snprintf(list, sizeof(list), "%s", entry->value);
	for (char *rest = list; rest;) {
		if (add_item(board, parse_trim(strsep(&rest, ",")), lines, &err)) {
			diag_error(diag, entry->line, "%s: %s", entry->key, err.text);
			return false;
		}
	}
	return true;
}

/* A name that is not found is reported with its own section, unless no line is left to use. */
static bool add_named(const struct board_settings *board, const struct ini_file *ini,
		      struct gpio_lines *lines, struct diag *diag)
{
	const struct ini_entry *unknown = NULL;
	bool found = false;
	struct error err;

	for (unsigned i = 0; i < ini->count; i++) {
		const struct ini_section *const section = &ini->sections[i];
		const struct ini_entry *const line =
			line_section_name(board, section) ? ini_find(section, "line") : NULL;
		const int pin = line ? address_find_any_pin(board, line->value, &err) : -1;

		if (pin >= 0 && pin < GPIO_MAX_LINES)
			gpio_lines_put(lines, (unsigned)pin, true);
		else if (line && pin < 0)
			unknown = line;
		found |= pin >= 0;
	}
	if (unknown && !found)
		diag_error(diag, unknown->line, "line: %s", err.text);
	return found || !unknown;
}

bool config_read_use(struct board_settings *board, const struct ini_file *ini,
		     const struct ini_section *section, struct diag *diag)
{
	for (const struct key *key = board->model.keys; key->name; key++) {
		void *const lines = (char *)board->jumpers + key->offset;
		const struct ini_entry *const entry = ini_find(section, key->name);

		if (key->kind == KEY_LINES)
			return entry ? !entry->broken && add_listed(board, entry, lines, diag)
				     : add_named(board, ini, lines, diag);
	}
	return true;
}
