// SPDX-License-Identifier: MIT
#include "boardfs/config/ini_config_encoding.h"

#include <string.h>

static void add_utf8(struct text *out, uint32_t code)
{
	static const unsigned char leads[] = { 0, 0, 0xc0, 0xe0, 0xf0 };
	const size_t length = 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
	char bytes[4];

	for (size_t i = length - 1; i; i--, code >>= 6)
		bytes[i] = (char)(0x80 | (code & 0x3f));
	bytes[0] = (char)(leads[length] | code);
	text_add(out, bytes, length);
}

static void from_utf16(const unsigned char *bytes, size_t size, bool big_endian, struct text *out)
{
	uint32_t high = 0;

	for (size_t i = 0; i + 1 < size; i += 2) {
		const uint32_t unit = (uint32_t)bytes[i + !big_endian] << 8 | bytes[i + big_endian];

		/* A lone half of a pair stays as it is, and is refused later as invalid UTF-8. */
		if (high && unit >> 10 == 0xdc00 >> 10) {
			add_utf8(out, 0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ff)));
		} else {
			if (high)
				add_utf8(out, high);
			if (unit >> 10 != 0xd800 >> 10)
				add_utf8(out, unit);
		}
		high = unit >> 10 == 0xd800 >> 10 ? unit : 0;
	}
}

/* What word processors and web pages put in place of plain characters; -1 to keep, 0 to drop. */
static int plain_form(uint32_t code)
{
	switch (code) {
	case 0x1a: /* the end-of-file mark of DOS */
	case 0x200b:
	case 0xfeff:
		return 0;
	case '\t':
	case '\f':
	case 0xa0:
	case 0x2009:
	case 0x202f:
	case 0x3000:
		return ' ';
	case 0x2018:
	case 0x2019:
		return '\'';
	case 0x201c:
	case 0x201d:
		return '"';
	case 0x2010:
	case 0x2011:
	case 0x2013:
	case 0x2212:
		return '-';
	default:
		return -1;
	}
}

static void normalise(const char *from, struct text *out)
{
	while (*from) {
		uint32_t code;
		const size_t length = utf8_decode(from, &code);
		const int plain = length ? plain_form(code) : -1;

		if (*from == '\r') {
			/* A file that went through two conversions has CR CR LF. */
			if (from[1] != '\n' && strncmp(from, "\r\r\n", 3) != 0)
				text_add(out, "\n", 1);
		} else if (plain > 0) {
			add_utf8(out, (uint32_t)plain);
		} else if (plain < 0) {
			text_add(out, from, MAX(length, 1));
		}
		from += MAX(length, 1);
	}
}

bool ini_decode(const unsigned char *bytes, size_t size, struct text *out, struct diag *diag)
{
	/* Without a byte-order mark, UTF-16 shows by the zero half of its first character. */
	const bool little =
		size >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]));
	const bool big =
		size >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1]));
	struct text utf8 = { 0 };
	bool ok = false;

	if (little || big)
		from_utf16(bytes, size, big, &utf8);
	else if (size)
		text_add(&utf8, (const char *)bytes, size);
	normalise(text_string(&utf8), out);
	if (utf8.failed || out->failed)
		diag_error(diag, 0, "out of memory");
	else if (strlen(text_string(&utf8)) != utf8.length)
		diag_error(
			diag, 0,
			"this has zero bytes, so it is not text in UTF-8 or UTF-16; save it as UTF-8");
	else if ((little || big) && size % 2)
		diag_error(diag, 0, "this UTF-16 text ends in half a character; save it as UTF-8");
	else
		ok = true;
	text_free(&utf8);
	return ok;
}
