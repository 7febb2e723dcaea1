/* SPDX-License-Identifier: MIT */
/* A growing text buffer. After a failed allocation it ignores additions and sets @failed. */
#ifndef BOARDFS_UTIL_TEXT_H
#define BOARDFS_UTIL_TEXT_H

#include "boardfs/util/base.h"

struct text {
	char *data; /* NUL-terminated once anything was added */
	size_t length;
	size_t capacity;
	bool failed;
};

void text_free(struct text *text);
void text_clear(struct text *text);
/* The contents; never NULL. */
const char *text_string(const struct text *text);

void text_add(struct text *text, const char *bytes, size_t length);
void text_puts(struct text *text, const char *string);
void text_printf(struct text *text, const char *format, ...) PRINTF(2, 3);
/* Adds @value / 10^@decimals without trailing zeros, whatever the locale. */
void text_decimal(struct text *text, int64_t value, unsigned decimals);
/* Adds one whole number and a newline. */
void text_number_line(struct text *text, uint64_t value);

/*
 * For event records, where printf would be a tenth of the time to a blocked reader. Each returns
 * the end of what it wrote, like stpcpy(); the caller provides the room.
 */
char *put_decimal(char *to, uint64_t value, unsigned min_digits);
char *put_byte(char *to, const char *prefix, uint8_t value);

/* The length of the valid UTF-8 character at @s, which is stored in @code; 0 if there is none. */
size_t utf8_decode(const char *s, uint32_t *code);
/* Copies @from, with anything that a terminal or a log could act on written as \xNN. */
void escape(char *to, size_t size, const char *from);
/* FNV-1a of a string, continuing from @seed (0 to begin). Saved state depends on its values. */
uint64_t hash_string(uint64_t seed, const char *string);

#endif
