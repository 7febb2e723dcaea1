/* SPDX-License-Identifier: MIT */
/*
 * Values as users type them. Letter case never matters and the locale is never consulted.
 * Parsers give -EINVAL for malformed text and -ERANGE for a well-formed value out of range.
 */
#ifndef BOARDFS_UTIL_PARSE_H
#define BOARDFS_UTIL_PARSE_H

#include "boardfs/util/error_base_error.h"

/* A word and what it stands for. Tables end with a NULL name; a value's first name is its own. */
struct choice {
	const char *name;
	int value;
};

struct pull {
	uint8_t up;
	uint8_t down;
};

/* Collects the known word that is nearest to @word. */
struct suggestion {
	const char *word;
	char best[64];
	size_t distance;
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
/* N for "@prefix" followed by N below @count; otherwise -1. */
int parse_indexed(const char *s, const char *prefix, unsigned count);

/* Decimal, 0x or 0b. */
int parse_uint(const char *s, uint64_t max, uint64_t *value, struct error *err);
/* Each returns the value itself, or an error. */
int parse_byte(const char *s, struct error *err);
int parse_bit(const char *s, struct error *err);
int parse_choice(const char *s, const struct choice *choices, struct error *err);
const char *choice_name(const struct choice *choices, int value);

/* Steps *@word past a leading "bit3=", and then sets @mask to that line. */
int parse_lines_prefix(char **word, unsigned *mask, struct error *err);
/* Applies words such as "up" and "bit3=down" to @pull. */
int parse_pull(char *line, struct pull *pull, struct error *err);

void suggest(struct suggestion *suggestion, const char *candidate);

#endif
