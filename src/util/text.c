// SPDX-License-Identifier: MIT
/* Text buffers, number formatting and escaping. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/util/text.h"

void text_free(struct text *text)
{
	free(text->data);
	*text = (struct text){ 0 };
}

void text_clear(struct text *text)
{
	text->length = 0;
	text->failed = false;
	if (text->data)
		text->data[0] = '\0';
}

const char *text_string(const struct text *text)
{
	return text->data ? text->data : "";
}

static bool reserve(struct text *text, size_t more)
{
	const size_t needed = text->length + more + 1;
	size_t capacity = MAX(text->capacity, 64);
	char *data;

	if (text->failed || needed <= text->capacity)
		return !text->failed;
	while (capacity < needed)
		capacity *= 2;
	data = realloc(text->data, capacity);
	if (!data) {
		text->failed = true;
		return false;
	}
	text->data = data;
	text->capacity = capacity;
	return true;
}

void text_add(struct text *text, const char *bytes, size_t length)
{
	if (!reserve(text, length))
		return;
	memcpy(text->data + text->length, bytes, length);
	text->length += length;
	text->data[text->length] = '\0';
}

void text_puts(struct text *text, const char *string)
{
	text_add(text, string, strlen(string));
}

void text_printf(struct text *text, const char *format, ...)
{
	size_t needed = 32;

	while (reserve(text, needed)) {
		const size_t room = text->capacity - text->length;
		va_list args;
		int length;

		va_start(args, format);
		length = vsnprintf(text->data + text->length, room, format, args);
		va_end(args);
		text->failed = length < 0;
		needed = (size_t)length;
		if (needed < room) {
			text->length += needed;
			return;
		}
	}
}

/* This avoids printf(), since a capture formats 200,000 numbers a second. */
static char *put_digits(char *to, uint64_t value, unsigned decimals)
{
	char digits[48];
	char *const end = digits + sizeof(digits);
	char *p = end;

	for (; decimals && value % 10 == 0; decimals--)
		value /= 10;
	for (unsigned i = 0; i < decimals; i++, value /= 10)
		*--p = (char)('0' + value % 10);
	if (decimals)
		*--p = '.';
	do {
		*--p = (char)('0' + value % 10);
		value /= 10;
	} while (value);
	return mempcpy(to, p, (size_t)(end - p));
}

char *put_fixed(char *to, int64_t value, unsigned decimals)
{
	if (value < 0)
		*to++ = '-';
	return put_digits(to, value < 0 ? -(uint64_t)value : (uint64_t)value, decimals);
}

void text_decimal(struct text *text, int64_t value, unsigned decimals)
{
	char digits[48];

	text_add(text, digits, (size_t)(put_fixed(digits, value, decimals) - digits));
}

void text_real(struct text *text, double value)
{
	const double size = distance(value, 0);

	if (size < 1e9)
		text_decimal(text, round_nearest(value * 1e6), 6);
	else if (size < 1e12)
		text_decimal(text, round_nearest(value * 1e3), 3);
	else
		text_printf(text, "%.0f", value);
}

void text_number_line(struct text *text, uint64_t value)
{
	char digits[24];

	text_add(text, digits, (size_t)(stpcpy(put_digits(digits, value, 0), "\n") - digits));
}

char *put_decimal(char *to, uint64_t value, unsigned min_digits)
{
	char digits[20];
	size_t count = 0;

	for (; value || count < min_digits; value /= 10)
		digits[count++] = (char)('0' + value % 10);
	while (count)
		*to++ = digits[--count];
	*to = '\0';
	return to;
}

char *put_byte(char *to, const char *prefix, uint8_t value)
{
	static const char hex[] = "0123456789abcdef";

	return stpcpy(stpcpy(to, prefix),
		      (char[]){ '0', 'x', hex[value >> 4], hex[value & 15], '\0' });
}

size_t utf8_decode(const char *s, uint32_t *code)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)s;
	size_t length;

	*code = bytes[0];
	if (*code < 0x80)
		return 1;
	if (*code < 0xc0 || *code > 0xf4)
		return 0;
	length = 2U + (*code >= 0xe0) + (*code >= 0xf0);
	*code &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (bytes[i] & 0x3fU);
	}
	if (*code < smallest[length] || *code > 0x10ffff || (*code >= 0xd800 && *code < 0xe000))
		return 0;
	return length;
}

/* Control characters, line separators and the marks that reorder text are not printable. */
static bool printable(uint32_t code)
{
	return code >= 0x20 && !(code >= 0x7f && code < 0xa0) &&
	       !(code >= 0x200b && code <= 0x200f) && !(code >= 0x2028 && code <= 0x202e) &&
	       !(code >= 0x2066 && code <= 0x2069);
}

void escape(char *to, size_t size, const char *from)
{
	size_t used = 0;

	while (*from && used + 4 < size) {
		uint32_t code;
		const size_t length = utf8_decode(from, &code);

		if (length && printable(code)) {
			memcpy(to + used, from, length);
			used += length;
			from += length;
		} else {
			snprintf(to + used, size - used, "\\x%02x", (unsigned char)*from++);
			used += 4;
		}
	}
	to[used] = '\0';
}

uint64_t hash_string(uint64_t seed, const char *string)
{
	uint64_t hash = seed ? seed : UINT64_C(0xcbf29ce484222325);

	do
		hash = (hash ^ (unsigned char)*string) * UINT64_C(0x100000001b3);
	while (*string++);
	return hash;
}

struct bit_list bit_list(uint8_t mask)
{
	struct bit_list list;
	char *to = stpcpy(list.text, mask & (mask - 1) ? "bits" : "bit");
	char separator = ' ';

	for (unsigned bit = 0; bit < 8; bit++) {
		const bool first = !(mask << 1 >> bit & 1);
		const bool last = !(mask >> 1 >> bit & 1);

		if (!(mask >> bit & 1) || !(first || last))
			continue;
		*to++ = (char)(first ? separator : '-');
		*to++ = (char)('0' + bit);
		separator = ',';
	}
	*to = '\0';
	return list;
}
