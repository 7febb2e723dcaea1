// SPDX-License-Identifier: MIT
/* Building and parsing text. */
#ifndef BOARDFS_UTIL_TEXT_H
#define BOARDFS_UTIL_TEXT_H

#include "boardfs/util/base.h"

/*
 * text.c: a growing text buffer. After a failed allocation it ignores additions and sets @failed.
 */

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
/* Adds @value with up to six decimals, and fewer from 1e9 on. */
void text_real(struct text *text, double value);
/* Adds one whole number and a newline. */
void text_number_line(struct text *text, uint64_t value);

struct bit_list {
	char text[sizeof("bits 0-1,3-4,6-7")];
};

/* Names the bits of @mask for a message: "bit 3" or "bits 0,2-7". */
struct bit_list bit_list(uint8_t mask);

/*
 * These are faster than printf(), for event records. Each returns the end of what it wrote, like
 * stpcpy(). The caller provides the room.
 */
char *put_decimal(char *to, uint64_t value, unsigned min_digits);
char *put_byte(char *to, const char *prefix, uint8_t value);
/* As text_decimal(). It adds no NUL. */
char *put_fixed(char *to, int64_t value, unsigned decimals);

/* The length of the valid UTF-8 character at @s, which is stored in @code; 0 if there is none. */
size_t utf8_decode(const char *s, uint32_t *code);
/* Copies @from, with anything that a terminal or a log could act on written as \xNN. */
void escape(char *to, size_t size, const char *from);
/* FNV-1a of a string, continuing from @seed (0 to begin). Saved state depends on its values. */
uint64_t hash_string(uint64_t seed, const char *string);

/*
 * parse.c: values as users type them. Letter case does not matter and the locale is not consulted.
 * Parsers give -EINVAL for malformed text and -ERANGE for a well-formed value out of range.
 */

/*
 * A word and its value. Tables end with a NULL name. If a value has several names, the first is the
 * one that is printed.
 */
struct choice {
	const char *name;
	int value;
};

extern const struct choice on_off_names[];

struct pull {
	uint8_t up;
	uint8_t down;
};

/* Finds the known word of which @word is most likely a misspelling, if there is one. */
struct suggestion {
	const char *word;
	char best[64];
	size_t distance;
	char text[96];
};

static inline char fold_case(char c)
{
	return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Cuts blanks from both ends, in place. */
char *parse_trim(char *s);
/* Cuts off and returns the first word of *@line, or NULL at its end. */
char *parse_word(char **line);
/* The same for a number, with its unit even if a blank comes between. Never NULL. */
char *parse_measure(char **line);
bool parse_is(const char *s, const char *word);
/* If @s is @prefix followed by a number below @count, returns that number. Otherwise -1. */
int parse_indexed(const char *s, const char *prefix, unsigned count);

/* Decimal, 0x or 0b. */
int parse_uint(const char *s, uint64_t max, uint64_t *value, struct error *err);
/* Each returns the value itself, or an error. */
int parse_byte(const char *s, struct error *err);
int parse_bit(const char *s, struct error *err);
int parse_choice(const char *s, const struct choice *choices, struct error *err);
const char *choice_name(const struct choice *choices, int value);

/* If *@word begins with a prefix such as "bit3=", skips it and sets @mask to that bit. */
int parse_lines_prefix(char **word, unsigned *mask, struct error *err);
/* Applies words such as "up" and "bit3=down" to @pull. */
int parse_pull(char *line, struct pull *pull, struct error *err);

/* Removes the blanks around each of the @signs, so that "bit3 = out" is one word. */
void parse_join(char *line, const char *signs);

/* Suggests @candidate if its spelling is close to the word, and closer than the best so far. */
void suggest(struct suggestion *suggestion, const char *candidate);
/* Suggests @candidate if the word is one of @synonyms, which are separated by blanks. */
void suggest_synonym(struct suggestion *suggestion, const char *candidate, const char *synonyms);
/* Gives "; did you mean WORD?" with @quote around the word, or "" without a suggestion. */
const char *suggestion_text(struct suggestion *suggestion, const char *quote);

/* error.c: faults in a configuration file, printed as FILE:LINE: cause. */

#define DIAG_MAX_SHOWN 200

struct diag {
	const char *file; /* NULL: count, but print nothing */
	unsigned errors;
	bool show_warnings;
	int fd; /* where to print, if not to standard error */
};

/* A @line of 0 means the file as a whole. */
void diag_error(struct diag *diag, unsigned line, const char *format, ...) PRINTF(3, 4);
void diag_warning(struct diag *diag, unsigned line, const char *format, ...) PRINTF(3, 4);
/* For what the user should know, though it is no fault. */
void diag_note(const struct diag *diag, const char *format, ...) PRINTF(2, 3);

/* Decimal numbers with units. */

/* Whether @s is a number without a unit. */
bool parse_is_bare(const char *s);
/* Without a unit, numbers are seconds, hertz, volts and bytes. */
int parse_time(const char *s, int64_t min, int64_t max, int64_t *ns, struct error *err);
int parse_rate(const char *s, double *hz, struct error *err);
int parse_volts(const char *s, int32_t *microvolts, struct error *err);
int parse_size(const char *s, int64_t min, int64_t max, int64_t *bytes, struct error *err);
/* A decimal fraction without a unit, in millionths. */
int parse_fraction(const char *s, int64_t *millionths, struct error *err);
/* The same with a sign, up to 1e9. */
int parse_number(const char *s, int64_t *millionths, struct error *err);
/* A number with a sign and any decimals, up to 1e15 either way. */
int parse_real(const char *s, double *value, struct error *err);

#endif
