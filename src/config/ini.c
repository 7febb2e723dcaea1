// SPDX-License-Identifier: MIT
/* From the bytes that an editor saved to sections of keys and values. */
#include <ini.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "internal.h"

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

/*
 * Turns UTF-8 or UTF-16, with any line ends, into UTF-8 with newlines, plain blanks and plain
 * quotes. Returns false if it is not text at all.
 */
static bool ini_decode(const unsigned char *bytes, size_t size, struct text *out, struct diag *diag)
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

/*
 * inih splits keys from values. As distributions build it, it would take an indented line for a
 * continuation, cut section names at 49 bytes, skip empty sections, keep # comments and report only
 * the first bad line. So it is handed one clean line at a time.
 */

/* More than 64 boards with a name for every pin and channel. */
#define MAX_SECTIONS 40000
#define MAX_ENTRIES  512

struct parser {
	struct ini_file *ini;
	struct diag *diag;
	void *names; /* of the sections so far, for tsearch() */
	unsigned line;
	bool cut;
	bool skipping; /* the entries of a section that was refused */
	bool fatal;
};

static char *lower_copy(const char *s)
{
	char *const copy = strdup(s);

	for (char *c = copy; c && *c; c++)
		*c = fold_case(*c);
	return copy;
}

static void give_up(struct parser *parser, const char *why, int limit)
{
	diag_error(parser->diag, parser->line, limit ? "%s: the limit is %d" : "%s", why, limit);
	parser->fatal = true;
}

const struct ini_entry *ini_find(const struct ini_section *section, const char *key)
{
	for (unsigned i = 0; i < section->count; i++)
		if (parse_is(section->entries[i].key, key))
			return &section->entries[i];
	return NULL;
}

static bool is_quote(char c)
{
	return c == '"' || c == '\'';
}

static char *unquote(char *s)
{
	const size_t length = strlen(s);

	if (length < 2 || !is_quote(s[0]) || s[length - 1] != s[0])
		return s;
	s[length - 1] = '\0';
	return parse_trim(s + 1);
}

static void add_entry(struct parser *parser, struct ini_section *section, const char *key,
		      const char *value, bool broken)
{
	const struct ini_entry *const earlier = ini_find(section, key);
	struct ini_entry *entries;

	if (earlier) {
		diag_error(parser->diag, parser->line, "'%s' is repeated; it is also on line %u",
			   earlier->key, earlier->line);
		return;
	}
	if (section->count == MAX_ENTRIES) {
		give_up(parser, "too many keys in one section", MAX_ENTRIES);
		return;
	}
	entries = realloc(section->entries, (section->count + 1) * sizeof(*entries));
	if (entries) {
		section->entries = entries;
		entries[section->count++] = (struct ini_entry){ .key = lower_copy(key),
								.value = strdup(value),
								.line = parser->line,
								.cut = parser->cut,
								.broken = broken };
	}
	if (!entries || !entries[section->count - 1].key || !entries[section->count - 1].value)
		give_up(parser, "out of memory", 0);
}

static int take_pair(void *context, const char *section, const char *name, const char *raw)
{
	struct parser *const parser = context;
	char key_buffer[MAX_INI_LINE + 1] = "";
	char value_buffer[MAX_INI_LINE + 1] = "";
	const unsigned errors = parser->diag->errors;
	const char *key;
	char *value;

	(void)section;
	strncat(key_buffer, name, MAX_INI_LINE);
	strncat(value_buffer, raw ? raw : "", MAX_INI_LINE);
	for (char *c = strchr(value_buffer, '\1'); c; c = strchr(c, '\1'))
		*c = ';';
	key = unquote(key_buffer);
	value = unquote(value_buffer);
	if (value == value_buffer && is_quote(*value))
		diag_error(parser->diag, parser->line,
			   "the quote that opens the value of '%s' does not close it", key);
	else if (!*value || !*key)
		diag_error(parser->diag, parser->line,
			   *key ? "'%s' has no value" : "a value has no key%s", key);
	else if (!parser->ini->count && !parser->skipping)
		diag_error(parser->diag, parser->line, "'%s' comes before any [section]", key);
	if (*key && parser->ini->count && !parser->skipping)
		add_entry(parser, &parser->ini->sections[parser->ini->count - 1], key, value,
			  parser->diag->errors != errors);
	return 1;
}

const struct ini_section *ini_find_section(const struct ini_file *ini, const char *name)
{
	for (unsigned i = 0; i < ini->count; i++)
		if (parse_is(ini->sections[i].name, name))
			return &ini->sections[i];
	return NULL;
}

static int compare_names(const void *a, const void *b)
{
	return strcasecmp(a, b);
}

static void keep_name(void *name)
{
	(void)name;
}

static void refuse_heading(struct parser *parser)
{
	parser->skipping = true;
	if (!parser->ini->refused_heading)
		parser->ini->refused_heading = parser->line;
}

static void begin_section(struct parser *parser, char *line)
{
	struct ini_file *const ini = parser->ini;
	char *const end = strchr(line, ']');
	struct ini_section *sections;
	const char *name;

	parser->skipping = true;
	if (!end || end[1]) {
		diag_error(parser->diag, parser->line,
			   "a section heading is [name], alone on its line");
		refuse_heading(parser);
		return;
	}
	*end = '\0';
	name = unquote(parse_trim(line + 1));
	if (tfind(name, &parser->names, compare_names)) {
		/* Only the faults that are shown are worth a search. */
		diag_error(parser->diag, parser->line, "[%s] is repeated; it is also on line %u",
			   name,
			   parser->diag->errors < DIAG_MAX_SHOWN ? ini_find_section(ini, name)->line
								 : 0);
		return;
	}
	if (ini->count == MAX_SECTIONS) {
		give_up(parser, "too many sections", MAX_SECTIONS);
		return;
	}
	sections = realloc(ini->sections, (ini->count + 1) * sizeof(*sections));
	if (sections) {
		ini->sections = sections;
		sections[ini->count++] =
			(struct ini_section){ .name = lower_copy(name), .line = parser->line };
	}
	if (!sections || !sections[ini->count - 1].name ||
	    !tsearch(sections[ini->count - 1].name, &parser->names, compare_names))
		give_up(parser, "out of memory", 0);
	parser->skipping = false;
}

/* A quote counts only at the start of a value, so that an apostrophe opens nothing. */
static void cut_comment(struct parser *parser, char *line)
{
	char previous = '=';
	char quote = 0;

	parser->cut = false;
	for (char *c = line; *c; c++) {
		if (quote) {
			quote = *c == quote ? 0 : quote;
		} else if (*c == ';' || *c == '#') {
			parser->cut = c > line && c[-1] != ' ' && !is_quote(c[-1]);
			*c = '\0';
			return;
		} else if (is_quote(*c) && (previous == '=' || previous == ':')) {
			quote = *c;
		}
		previous = *c == ' ' ? previous : *c;
	}
}

static bool is_clean(struct parser *parser, const char *line)
{
	if (strlen(line) > MAX_INI_LINE) {
		diag_error(parser->diag, parser->line,
			   "the line is too long: the limit is %d bytes, not counting comments",
			   MAX_INI_LINE);
		return false;
	}
	while (*line) {
		uint32_t code;
		const size_t length = utf8_decode(line, &code);

		if (!length || code < ' ' || (code >= 0x7f && code < 0xa0)) {
			diag_error(parser->diag, parser->line,
				   length ? "byte 0x%02x is a control character"
					  : "byte 0x%02x is not UTF-8; save the file as UTF-8",
				   (unsigned char)*line);
			return false;
		}
		line += length;
	}
	return true;
}

static void parse_line(struct parser *parser, char *line)
{
	cut_comment(parser, line);
	line = parse_trim(line);
	if (!*line)
		return;
	if (!is_clean(parser, line)) {
		if (*line == '[')
			refuse_heading(parser);
	} else if (*line == '[') {
		begin_section(parser, line);
	} else {
		/* A semicolon that is left is inside quotes, which inih does not know about. */
		for (char *c = strchr(line, ';'); c; c = strchr(c, ';'))
			*c = '\1';
		if (ini_parse_string(line, take_pair, parser))
			diag_error(parser->diag, parser->line,
				   "'%.60s' is neither key = value nor a [section]", line);
	}
}

bool ini_file_parse(struct ini_file *ini, const unsigned char *bytes, size_t size,
		    struct diag *diag)
{
	struct parser parser = { .ini = ini, .diag = diag };
	struct text text = { 0 };
	char *rest;

	*ini = (struct ini_file){ 0 };
	parser.fatal = !ini_decode(bytes, size, &text, diag);
	for (rest = text.data; rest && !parser.fatal;) {
		parser.line++;
		parse_line(&parser, strsep(&rest, "\n"));
	}
	tdestroy(parser.names, keep_name);
	text_free(&text);
	return !parser.fatal;
}

void ini_file_free(struct ini_file *ini)
{
	for (unsigned i = 0; i < ini->count; i++) {
		const struct ini_section *const section = &ini->sections[i];

		for (unsigned j = 0; j < section->count; j++) {
			free(section->entries[j].key);
			free(section->entries[j].value);
		}
		free(section->entries);
		free(section->name);
	}
	free(ini->sections);
	*ini = (struct ini_file){ 0 };
}
