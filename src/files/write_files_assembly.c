// SPDX-License-Identifier: MIT
/* From writes to lines. Nothing here knows what a line means. */
#include "boardfs/files/write_files_assembly.h"

#include <errno.h>
#include <string.h>

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool has_word(const char *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (!is_blank(data[i]) && data[i] != '\r')
			return true;
	return false;
}

static size_t first_line_length(const char *data, size_t size)
{
	const char *const newline = memchr(data, '\n', size);

	return newline ? (size_t)(newline - data) : size;
}

static size_t last_line_length(const char *data, size_t size)
{
	const char *const newline = memrchr(data, '\n', size);

	return newline ? size - (size_t)(newline - data) - 1 : size;
}

static bool is_utf16(const char *data, size_t size)
{
	return memchr(data, '\0', size) || (size >= 2 && !memcmp(data, "\xff\xfe", 2));
}

static bool was_cut(const struct assembly *assembly)
{
	return assembly->state == OPEN_LINE_WAITING || assembly->state == OPEN_LINE_REST_REFUSED;
}

static bool continues(const struct assembly *assembly, const char *data, size_t size)
{
	const struct text *const line = &assembly->line;
	const size_t compared =
		MIN(first_line_length(data, size), sizeof(assembly->refused_rest) - 1);

	if (!line->length)
		return false;
	if (assembly->state == OPEN_LINE_WAITING)
		return true;
	/* The caller was told of a short write and tries the rest again: 56 of a refused 256. */
	if (assembly->state == OPEN_LINE_REST_REFUSED)
		return strlen(assembly->refused_rest) == compared &&
		       !memcmp(assembly->refused_rest, data, compared);
	return !size || is_blank(line->data[line->length - 1]) || is_blank(data[0]);
}

int assembly_divide(const struct assembly *assembly, const char *data, size_t size,
		    struct portion *portion, struct error *err)
{
	size_t length = size;
	size_t open_length;

	/* C programs often write a string's NUL, or its whole buffer. */
	while (length && !data[length - 1])
		length--;
	*portion = (struct portion){ .data = data, .continues = continues(assembly, data, length) };
	if (length == size && (size >= assembly->cut_size || assembly->split))
		portion->waiting = last_line_length(data, length);
	portion->ready = length - portion->waiting;
	open_length = portion->waiting;

	if (portion->continues && portion->waiting && !portion->ready)
		open_length += assembly->line.length;
	else if (portion->continues)
		/* A blank or a newline must not toggle or pulse a second time. */
		portion->joins =
			was_cut(assembly) || has_word(data, first_line_length(data, length));
	portion->may_be_blank = portion->waiting || assembly->state == OPEN_LINE_APPLIED ||
				assembly->state == OPEN_LINE_WAITING ||
				(!length && assembly->begun);

	if (is_utf16(data, length))
		return error_set(
			err, EINVAL,
			"values are plain text, with no zero byte inside; is this UTF-16?");
	if (open_length > MAX_LINE)
		return error_set(err, EINVAL, "a line may be %d bytes long", MAX_LINE);
	return 0;
}

static enum open_line state_after(const struct assembly *assembly, const struct portion *portion)
{
	if (!portion->waiting)
		return OPEN_LINE_APPLIED;
	/* However many they are, blanks add nothing to a line that has been applied. */
	if (!portion->ready && portion->continues && assembly->state == OPEN_LINE_APPLIED &&
	    !has_word(portion->data, portion->waiting))
		return OPEN_LINE_APPLIED;
	return OPEN_LINE_WAITING;
}

void assembly_advance(struct assembly *assembly, const struct portion *portion, bool accepted)
{
	const size_t size = portion->ready + portion->waiting;
	const size_t last = last_line_length(portion->data, size);
	struct text *const line = &assembly->line;

	assembly->begun |= accepted;
	if (!accepted && portion->continues && was_cut(assembly)) {
		const size_t kept = MIN(first_line_length(portion->data, size),
					sizeof(assembly->refused_rest) - 1);

		memcpy(assembly->refused_rest, portion->data, kept);
		assembly->refused_rest[kept] = '\0';
		assembly->state = OPEN_LINE_REST_REFUSED;
		return;
	}
	if (last < size || !portion->continues)
		text_clear(line);
	/* Refused words are kept, or those that follow them would be taken for a whole line. */
	if (!accepted && (last < size || portion->waiting || memchr(portion->data, '\0', size)))
		text_clear(line);
	else if (last && line->length <= MAX_LINE)
		text_add(line, portion->data + size - last, last);

	if (!line->length && !line->failed)
		assembly->state = OPEN_LINE_NONE;
	else
		assembly->state = accepted ? state_after(assembly, portion) : OPEN_LINE_REFUSED;
}
