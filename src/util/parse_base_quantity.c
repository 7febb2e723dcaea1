// SPDX-License-Identifier: MIT
#include "boardfs/util/parse_base_quantity.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "boardfs/util/parse.h"

struct unit {
	const char *name;
	double scale;
};

struct quantity {
	const char *example;
	struct unit units[12];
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
	if (digits[0] == '0' && isdigit((unsigned char)digits[1]))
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
		.example = "250ms or 2.5s",
		.units = { { "", 1e9 },
			   { "ns", 1 },
			   { "us", 1e3 },
			   { "\u00b5s", 1e3 },
			   { "\u03bcs", 1e3 },
			   { "ms", 1e6 },
			   { "s", 1e9 },
			   { "sec", 1e9 },
			   { "min", 60e9 },
			   { "h", 3600e9 } },
	};

	return parse_within(s, &kind, min, max, ns, err);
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
