// SPDX-License-Identifier: MIT
#include "boardfs/files/tree_files_file.h"

unsigned count_bits(const struct model *model, unsigned port)
{
	(void)model;
	(void)port;
	return 8;
}

int show_number(struct text *out, int64_t value)
{
	if (value < 0)
		return (int)value;
	text_number_line(out, (uint64_t)value);
	return 0;
}

int show_word(struct text *out, const char *word)
{
	text_puts(out, word);
	text_puts(out, "\n");
	return 0;
}

int show_decimal(struct text *out, int64_t value, unsigned decimals)
{
	text_decimal(out, value, decimals);
	return show_word(out, "");
}

int show_hertz(struct text *out, double hz)
{
	return hz < 1 ? show_decimal(out, round_nearest(hz * 1e12), 12)
		      : show_decimal(out, round_nearest(hz * 1e6), 6);
}
