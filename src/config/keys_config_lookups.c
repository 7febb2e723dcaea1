// SPDX-License-Identifier: MIT
#include "boardfs/config/keys_config_lookups.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Each answer is a line: a hash of the question, "=", and its bytes in hex. */
static struct text *current;

struct question {
	char text[20];
};

static struct question question_of(const char *kind, const char *name)
{
	struct question question;

	snprintf(question.text, sizeof(question.text), "\n%016" PRIx64 "=",
		 hash_string(hash_string(hash_string(0, kind), " "), name));
	return question;
}

void lookups_use(struct text *answers)
{
	current = answers;
}

bool lookup_recall(const char *kind, const char *name, void *answer, size_t size)
{
	const struct question question = question_of(kind, name);
	const char *hex = current ? strstr(text_string(current), question.text) : NULL;
	size_t length;

	if (!hex)
		return false;
	hex += strlen(question.text);
	length = strcspn(hex, "\n") / 2;
	if (length > size)
		return false;
	for (size_t i = 0; i < length; i++)
		((unsigned char *)answer)[i] = (unsigned char)strtoul(
			(const char[]){ hex[2 * i], hex[2 * i + 1], '\0' }, NULL, 16);
	return true;
}

void lookup_note(const char *kind, const char *name, const void *answer, size_t size)
{
	if (!current)
		return;
	text_puts(current, question_of(kind, name).text);
	for (size_t i = 0; i < size; i++)
		text_printf(current, "%02x", ((const unsigned char *)answer)[i]);
}
