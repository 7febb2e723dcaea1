// SPDX-License-Identifier: MIT
#include "boardfs/config/keys_config_line_list.h"

#include <stdlib.h>
#include <string.h>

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

int line_list_parse(const char *s, struct gpio_lines *lines, struct error *err)
{
	const char *rest = s;

	do {
		unsigned long first;
		unsigned long last;

		if (!take_range(&rest, &first, &last) || (*rest && *rest != ','))
			return error_set(err, EINVAL,
					 "'%.40s' is not a list of lines; write it like 2-27,70-75",
					 s);
		if (last >= GPIO_MAX_LINES)
			return error_set(err, ERANGE, "boardfs can use lines 0 to %d of a chip",
					 GPIO_MAX_LINES - 1);
		while (first <= last)
			gpio_lines_put(lines, (unsigned)first++, true);
	} while (*rest++);
	return 0;
}

void line_list_describe(const struct gpio_lines *lines, struct text *out)
{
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
