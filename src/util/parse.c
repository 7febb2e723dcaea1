// SPDX-License-Identifier: MIT
/* Parsing words, whole numbers and numbers with units. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "boardfs/util/text.h"

static bool blank(char c)
{
	return c == ' ' || c == '\t' || c == '\r';
}

char *parse_trim(char *s)
{
	char *end = s + strlen(s);

	while (blank(*s))
		s++;
	while (end > s && blank(end[-1]))
		*--end = '\0';
	return s;
}

char *parse_word(char **line)
{
	char *word = *line;
	char *end;

	while (blank(*word))
		word++;
	for (end = word; *end && !blank(*end); end++)
		;
	while (blank(*end))
		*end++ = '\0';
	*line = end;
	return *word ? word : NULL;
}

char *parse_measure(char **line)
{
	char *const start = *line + strspn(*line, " \t");
	char *end = start + strcspn(start, " \t");
	char *const next = end + strspn(end, " \t");

	if (end > start && isdigit((unsigned char)end[-1]) && isalpha((unsigned char)*next))
		end = next + strcspn(next, " \t");
	while (blank(*end))
		*end++ = '\0';
	*line = end;
	return start;
}

bool parse_is(const char *s, const char *word)
{
	for (; *s && fold_case(*s) == fold_case(*word); s++)
		word++;
	return !*s && !*word;
}

int parse_indexed(const char *s, const char *prefix, unsigned count)
{
	const size_t length = strlen(prefix);
	unsigned index = 0;

	if (strncasecmp(s, prefix, length) != 0)
		return -1;
	s += length;
	if (!*s || (s[0] == '0' && s[1]))
		return -1;
	for (; *s >= '0' && *s <= '9' && index < count; s++)
		index = index * 10 + (unsigned)(*s - '0');
	return !*s && index < count ? (int)index : -1;
}

static unsigned digit_value(char c)
{
	if (c >= '0' && c <= '9')
		return (unsigned)(c - '0');
	c |= 0x20;
	return c >= 'a' && c <= 'f' ? (unsigned)(c - 'a' + 10) : 16;
}

int parse_uint(const char *s, uint64_t max, uint64_t *value, struct error *err)
{
	const bool negative = *s == '-';
	const char *digits = s + (negative || *s == '+');
	const int prefix = digits[0] == '0' ? digits[1] | 0x20 : 0;
	const unsigned radix = prefix == 'x' ? 16 : prefix == 'b' ? 2 : 10;
	const char *p;
	bool huge = false;

	*value = 0;
	digits += radix == 10 ? 0 : 2;
	for (p = digits; digit_value(*p) < radix; p++) {
		huge |= *value >> 59 != 0;
		*value = *value * radix + digit_value(*p);
	}
	if (*p || p == digits)
		return error_set(err, EINVAL,
				 "'%.40s' is not a whole number; write it as 12, 0x0c or 0b1100",
				 s);
	if (radix == 10 && digits[0] == '0' && *value > 1)
		return error_set(
			err, EINVAL,
			"'%.40s' could be decimal, octal or binary; drop the leading zero, or start with 0x or 0b",
			s);
	if (huge || *value > max || (negative && *value))
		return error_set(err, ERANGE, "%.40s is out of range; use 0 to %" PRIu64, s, max);
	return 0;
}

int parse_byte(const char *s, struct error *err)
{
	uint64_t value;
	const int rc = parse_uint(s, UINT8_MAX, &value, err);

	return rc ? rc : (int)value;
}

static int find_choice(const char *s, const struct choice *choices)
{
	for (; choices->name; choices++)
		if (parse_is(s, choices->name))
			return choices->value;
	return -1;
}

/* "high" and "low" are left out: on an active-low line they could mean the pin or the value. */
const struct choice on_off_names[] = { { "off", 0 },   { "on", 1 },   { "0", 0 }, { "1", 1 },
				       { "false", 0 }, { "true", 1 }, { 0 } };

int parse_bit(const char *s, struct error *err)
{
	static const struct choice levels[] = { { "low", 0 }, { "high", 1 }, { 0 } };
	const int word = MAX(find_choice(s, on_off_names), find_choice(s, levels));
	uint64_t value;
	int rc;

	if (word >= 0)
		return word;
	rc = parse_uint(s, 1, &value, err);
	if (rc)
		return error_set(
			err, -rc,
			"'%.40s' is not a level; use 0, 1, on, off, true, false, high or low", s);
	return (int)value;
}

const char *choice_name(const struct choice *choices, int value)
{
	for (; choices->name; choices++)
		if (choices->value == value)
			return choices->name;
	return "none";
}

int parse_choice(const char *s, const struct choice *choices, struct error *err)
{
	struct text known = { 0 };
	int rc = find_choice(s, choices);

	if (rc >= 0)
		return rc;
	for (const struct choice *c = choices; c->name; c++)
		if (choice_name(choices, c->value) == c->name)
			text_printf(&known, "%s%s", c == choices ? "" : ", ", c->name);
	rc = error_set(err, EINVAL, "'%.40s' is not one of: %s", s, text_string(&known));
	text_free(&known);
	return rc;
}

void parse_join(char *line, const char *signs)
{
	char *to = line;

	for (const char *from = line; *from; from++) {
		const char next = from[strspn(from, " \t")];

		if (!blank(*from) ||
		    !((next && strchr(signs, next)) || (to > line && strchr(signs, to[-1]))))
			*to++ = *from;
	}
	*to = '\0';
}

int parse_lines_prefix(char **word, unsigned *mask, struct error *err)
{
	char *const equals = strchr(*word, '=');
	int bit;

	if (!equals)
		return 0;
	*equals = '\0';
	bit = parse_indexed(*word, "bit", 8);
	if (bit < 0)
		return error_set(err, EINVAL, "'%.40s' is not a line; use bit0 to bit7", *word);
	*mask = BIT(bit);
	*word = equals + 1;
	return 0;
}

int parse_pull(char *line, struct pull *pull, struct error *err)
{
	static const struct choice pulls[] = { { "none", 0 }, { "up", 1 }, { "down", 2 }, { 0 } };
	char *word;

	parse_join(line, "=");
	while ((word = parse_word(&line))) {
		unsigned mask = 0xff;
		int kind = parse_lines_prefix(&word, &mask, err);

		if (!kind)
			kind = parse_choice(word, pulls, err);
		if (kind < 0)
			return kind;
		pull->up = merge_bits(pull->up, mask, kind == 1 ? 0xff : 0);
		pull->down = merge_bits(pull->down, mask, kind == 2 ? 0xff : 0);
	}
	return 0;
}

/* Insertions, deletions, replacements and swaps of neighbours, over the first 63 characters. */
static size_t edit_distance(const char *a, const char *b)
{
	const size_t rows = strnlen(a, 63);
	const size_t columns = strnlen(b, 63);
	size_t last_three[3][64] = { 0 };

	for (size_t i = 0; i <= rows; i++) {
		size_t *const row = last_three[i % 3];
		const size_t *const above = last_three[(i + 2) % 3];

		for (size_t j = 0; j <= columns; j++) {
			if (!i || !j) {
				row[j] = i + j;
				continue;
			}
			row[j] = MIN(above[j - 1] + (fold_case(a[i - 1]) != fold_case(b[j - 1])),
				     MIN(above[j], row[j - 1]) + 1);
			if (i > 1 && j > 1 && fold_case(a[i - 1]) == fold_case(b[j - 2]) &&
			    fold_case(a[i - 2]) == fold_case(b[j - 1]))
				row[j] = MIN(row[j], last_three[(i + 1) % 3][j - 2] + 1);
		}
	}
	return last_three[rows % 3][columns];
}

static void take_suggestion(struct suggestion *suggestion, const char *candidate, size_t edits)
{
	if (suggestion->best[0] && edits >= suggestion->distance)
		return;
	snprintf(suggestion->best, sizeof(suggestion->best), "%s", candidate);
	suggestion->distance = edits;
}

void suggest(struct suggestion *suggestion, const char *candidate)
{
	const size_t length = strlen(suggestion->word);
	const size_t edits = edit_distance(suggestion->word, candidate);

	if (edits <= (length < 3 ? 0U : length < 8 ? 1U : 2U))
		take_suggestion(suggestion, candidate, edits);
}

void suggest_synonym(struct suggestion *suggestion, const char *candidate, const char *synonyms)
{
	const size_t length = strlen(suggestion->word);

	for (const char *s = synonyms; s && *s; s += strcspn(s, " "), s += *s == ' ')
		if (strcspn(s, " ") == length && !strncasecmp(s, suggestion->word, length))
			take_suggestion(suggestion, candidate, 0);
}

const char *suggestion_text(struct suggestion *suggestion, const char *quote)
{
	snprintf(suggestion->text, sizeof(suggestion->text), "; did you mean %s%s%s?", quote,
		 suggestion->best, quote);
	return *suggestion->best ? suggestion->text : "";
}

struct unit {
	const char *name;
	double scale;
};

struct quantity {
	const char *example;
	struct unit units[28]; /* the first is that of a bare number */
};

static const char *read_exponent(const char *p, int *exponent)
{
	const char *digits;
	int value = 0;

	if (*p != 'e' && *p != 'E')
		return p;
	digits = p + 1 + (p[1] == '-' || p[1] == '+');
	if (!isdigit((unsigned char)*digits))
		return p;
	for (; isdigit((unsigned char)*digits); digits++)
		value = MIN(value * 10 + (*digits - '0'), 99);
	*exponent += p[1] == '-' ? -value : value;
	return digits;
}

/* Returns what follows the number, or NULL if @s does not begin with one. */
static const char *read_decimal(const char *s, double *value)
{
	const char *p = s + (*s == '-' || *s == '+');
	bool point = false;
	unsigned digits = 0;
	int exponent = 0;
	double power = 1;

	*value = 0;
	for (; isdigit((unsigned char)*p) || (*p == '.' && !point); p++) {
		if (*p == '.') {
			point = true;
			continue;
		}
		*value = *value * 10 + (*p - '0');
		exponent -= point;
		digits++;
	}
	if (!digits || digits > 40)
		return NULL;
	p = read_exponent(p, &exponent);
	for (int i = 0; i < exponent || i < -exponent; i++)
		power *= 10;
	*value = exponent < 0 ? *value / power : *value * power;
	if (*s == '-')
		*value = -*value;
	return p;
}

bool parse_is_bare(const char *s)
{
	double value;
	const char *const unit = read_decimal(s, &value);

	return unit && !*unit;
}

static int parse_quantity(const char *s, const struct quantity *kind, double *value,
			  struct error *err)
{
	const char *digits = s + (*s == '-' || *s == '+');
	const char *unit;
	uint64_t whole;

	*value = 0;
	if (strchr(s, ','))
		return error_set(
			err, EINVAL,
			"'%.40s' has a comma; use a decimal point and no separators, as in %s", s,
			kind->example);
	if (digits[0] == '0' && isdigit((unsigned char)digits[1]) && !strchr(s, ':'))
		return error_set(err, EINVAL,
				 "'%.40s' could be decimal or octal; drop the leading zero", s);
	if (!parse_uint(s, INT64_MAX, &whole, err)) {
		*value = (double)whole * kind->units[0].scale;
		return 0;
	}
	unit = read_decimal(s, value);
	if (unit) {
		unit += strspn(unit, " \t");
		for (const struct unit *u = kind->units; u->name; u++) {
			if (parse_is(unit, u->name)) {
				*value *= u->scale;
				return 0;
			}
		}
	}
	return error_set(err, EINVAL, "'%.40s' is not understood; write it like %s", s,
			 kind->example);
}

/* Writes @value in the largest unit that keeps it whole. */
static void name_limit(char *to, size_t size, int64_t value, const struct quantity *kind)
{
	const struct unit *best = NULL;

	for (const struct unit *u = kind->units + 1; u->name; u++)
		if (!(value % (int64_t)u->scale) && (!best || (value && u->scale > best->scale)))
			best = u;
	if (best)
		snprintf(to, size, "%.0f%s", (double)value / best->scale, best->name);
}

static int parse_within(const char *s, const struct quantity *kind, int64_t min, int64_t max,
			int64_t *result, struct error *err)
{
	char low[32] = "";
	char high[32] = "";
	double value;
	const int rc = parse_quantity(s, kind, &value, err);

	*result = 0;
	if (rc)
		return rc;
	if (value > (double)min - 0.5 && value < (double)max + 0.5) {
		*result = round_nearest(value);
		return 0;
	}
	name_limit(low, sizeof(low), min, kind);
	name_limit(high, sizeof(high), max, kind);
	return error_set(err, ERANGE, "%.40s is out of range; use %s to %s", s, low, high);
}

int parse_time(const char *s, int64_t min, int64_t max, int64_t *ns, struct error *err)
{
	static const struct quantity kind = {
		.example = "250ms or 2.5s; the units are us, ms, s, min and h",
		.units = { { "", 1e9 },		{ "ns", 1 },	    { "us", 1e3 },
			   { "ms", 1e6 },	{ "s", 1e9 },	    { "min", 60e9 },
			   { "h", 3600e9 },	{ "\u00b5s", 1e3 }, { "\u03bcs", 1e3 },
			   { "nsec", 1 },	{ "usec", 1e3 },    { "msec", 1e6 },
			   { "sec", 1e9 },	{ "secs", 1e9 },    { "second", 1e9 },
			   { "seconds", 1e9 },	{ "mins", 60e9 },   { "minute", 60e9 },
			   { "minutes", 60e9 }, { "hr", 3600e9 },   { "hour", 3600e9 },
			   { "hours", 3600e9 } },
	};
	const int rc = parse_within(s, &kind, min, max, ns, err);
	struct error range;

	if (rc != -ERANGE || !parse_is_bare(s))
		return rc;
	range = *err;
	return error_set(err, ERANGE, "%s. A bare number is seconds; add a unit, as in %.20sms",
			 range.text, s);
}

int parse_size(const char *s, int64_t min, int64_t max, int64_t *bytes, struct error *err)
{
	static const struct quantity kind = {
		.example = "64KiB or 1MiB",
		.units = { { "", 1 },
			   { "B", 1 },
			   { "KiB", 0x1p10 },
			   { "K", 0x1p10 },
			   { "KB", 0x1p10 },
			   { "MiB", 0x1p20 },
			   { "M", 0x1p20 },
			   { "MB", 0x1p20 },
			   { "GiB", 0x1p30 } },
	};

	return parse_within(s, &kind, min, max, bytes, err);
}

int parse_volts(const char *s, int32_t *microvolts, struct error *err)
{
	static const struct quantity kind = {
		.example = "2.5, 2.5V or 250mV",
		.units = { { "", 1e6 }, { "uV", 1 }, { "mV", 1e3 }, { "V", 1e6 } },
	};
	int64_t value;
	const int rc = parse_within(s, &kind, -100000000, 100000000, &value, err);

	*microvolts = (int32_t)value;
	return rc;
}

int parse_fraction(const char *s, int64_t *millionths, struct error *err)
{
	static const struct quantity kind = { .example = "20 or 2.5",
					      .units = { { "", 1e6 }, { "", 1e6 } } };

	return parse_within(s, &kind, 0, 1000000000, millionths, err);
}

int parse_number(const char *s, int64_t *millionths, struct error *err)
{
	static const struct quantity kind = { .example = "20 or -2.5, without a unit",
					      .units = { { "", 1e6 }, { "", 1e6 } } };

	return parse_within(s, &kind, INT64_C(-1000000000000000), INT64_C(1000000000000000),
			    millionths, err);
}

int parse_real(const char *s, double *value, struct error *err)
{
	static const struct quantity kind = { .example = "20 or -2.5, without a unit",
					      .units = { { "", 1 } } };
	const int rc = parse_quantity(s, &kind, value, err);

	if (!rc && distance(*value, 0) > 1e15)
		return error_set(err, ERANGE, "%.40s is out of range; use -1e15 to 1e15", s);
	return rc;
}

int parse_rate(const char *s, double *hz, struct error *err)
{
	static const struct quantity kind = {
		.example = "50, 2.5kHz or 1MHz",
		.units = { { "", 1 }, { "Hz", 1 }, { "kHz", 1e3 }, { "k", 1e3 }, { "MHz", 1e6 } },
	};
	const int rc = parse_quantity(s, &kind, hz, err);

	if (rc)
		return rc;
	/* Case is ignored, so the one spelling that means something else is not guessed at. */
	if (strstr(s, "mHz"))
		return error_set(err, EINVAL,
				 "'%.40s' could be millihertz or megahertz; write 0.001Hz or 1MHz",
				 s);
	if (*hz < 0 || *hz > 1e9)
		return error_set(err, ERANGE, "%.40s is out of range for a rate", s);
	return 0;
}
