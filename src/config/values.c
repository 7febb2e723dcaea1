// SPDX-License-Identifier: MIT
/* Users, groups, modes, addresses and paths, and the answers that the machine gave for them. */
#include <grp.h>
#include <inttypes.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "internal.h"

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

int value_choice(const char *s, const struct choice *choices, int *value, struct error *err)
{
	const int choice = parse_choice(s, choices, err);

	if (choice >= 0)
		*value = choice;
	return MIN(choice, 0);
}

static const char *lowered(const char *s, char copy[static 64])
{
	snprintf(copy, 64, "%s", s);
	for (char *c = copy; *c; c++)
		*c = fold_case(*c);
	return copy;
}

static bool numeric_id(const char *s, uint64_t *id)
{
	struct error unused;

	return !parse_uint(s, UINT32_MAX - 1, id, &unused);
}

/* Fills in the user's id and that of the user's own group. */
static bool find_user(const char *s, uint32_t ids[static 2])
{
	uint64_t id;
	const bool numeric = numeric_id(s, &id);
	const struct passwd *user = numeric ? getpwuid((uid_t)id) : getpwnam(s);
	char lower[64];

	if (!user && !numeric)
		user = getpwnam(lowered(s, lower));
	if (!user && !numeric)
		return false;
	ids[0] = user ? user->pw_uid : (uid_t)id;
	ids[1] = user ? user->pw_gid : (gid_t)id;
	lookup_note("user", s, ids, 2 * sizeof(*ids));
	return true;
}

int value_user(const char *s, struct access *ids, struct error *err)
{
	uint32_t found[2];

	if (!lookup_recall("user", s, found, sizeof(found)) && !find_user(s, found))
		return error_set(err, EINVAL, "there is no user '%.40s' on this system", s);
	ids->owner = found[0];
	ids->group = found[1];
	return 0;
}

int value_group(const char *s, gid_t *group, struct error *err)
{
	const struct group *found;
	char lower[64];
	uint64_t id;

	if (numeric_id(s, &id)) {
		*group = (gid_t)id;
		return 0;
	}
	if (lookup_recall("group", s, group, sizeof(*group)))
		return 0;
	found = getgrnam(s);
	if (!found)
		found = getgrnam(lowered(s, lower));
	if (!found)
		return error_set(
			err, EINVAL,
			"there is no group '%.40s' on this system; create it with groupadd", s);
	*group = found->gr_gid;
	lookup_note("group", s, group, sizeof(*group));
	return 0;
}

int value_mode(const char *s, mode_t *mode, struct error *err)
{
	const size_t digits = strspn(s, "01234567");

	if (s[digits] || digits < 3 || digits > 4 || (digits == 4 && s[0] != '0'))
		return error_set(err, EINVAL,
				 "'%.40s' is not a mode; write it in octal, such as 0660", s);
	*mode = (mode_t)strtoul(s, NULL, 8);
	return 0;
}

int value_unit(const char *s, char unit[static MAX_UNIT + 1], struct error *err)
{
	char escaped[4 * MAX_UNIT + 8];

	escape(escaped, sizeof(escaped), s);
	if (strlen(s) > MAX_UNIT || strpbrk(s, " ;#") || strcmp(escaped, s) != 0)
		return error_set(
			err, EINVAL,
			"a unit is up to %d bytes of printable text without blanks, ; or #, such as l/min",
			MAX_UNIT);
	snprintf(unit, MAX_UNIT + 1, "%s", s);
	return 0;
}

int value_name(const char *name, const char *what, struct error *err)
{
	if (!*name || *name == '-' || strlen(name) > MAX_NAME ||
	    name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")])
		return error_set(
			err, EINVAL,
			"a %s's name is 1 to %d ASCII letters, digits, _ and -, and does not begin with -",
			what, MAX_NAME);
	return 0;
}

static bool selectable(const struct model *model, unsigned long base)
{
	return base >= model->base_first && base <= model->base_last && !(base % model->base_step);
}

int value_base(const char *s, const struct model *model, unsigned *base, struct error *err)
{
	const bool prefix = !strncasecmp(s, "0x", 2) || !strncasecmp(s, "&h", 2);
	const char *const digits = s + (prefix ? 2 : 0);
	const size_t length = strspn(digits, "0123456789abcdefABCDEF");
	const char *const suffix = digits + length + strspn(digits + length, " ");
	const bool marked = prefix || parse_is(suffix, "h") || parse_is(suffix, "hex");
	const unsigned long hex = strtoul(digits, NULL, 16);
	const unsigned long decimal =
		!marked && strspn(digits, "0123456789") == length ? strtoul(digits, NULL, 10) : 0;

	if (!length || (*suffix && (prefix || !marked)))
		return error_set(
			err, EINVAL,
			"'%.40s' is not an address; write it like 0x300, 300h, &H300 or 768", s);
	if (selectable(model, hex) && selectable(model, decimal))
		return error_set(
			err, EINVAL,
			"'%.40s' could be 0x%lx (as hex) or 0x%lx (as decimal); write one of those",
			s, hex, decimal);
	if (!selectable(model, hex) && !selectable(model, decimal))
		return error_set(
			err, ERANGE,
			"this board's switches cannot select %.40s; they go from 0x%x to 0x%x in steps of 0x%x",
			s, model->base_first, model->base_last, model->base_step);
	*base = (unsigned)(selectable(model, hex) ? hex : decimal);
	return 0;
}

/* Resolves links as far as the path exists. Unlike stat, this does not wait on a mount's daemon. */
static void append_component(char *path, const char *name)
{
	const size_t length = strlen(path);
	char resolved[PATH_MAX];

	if (!*name || !strcmp(name, "."))
		return;
	if (!strcmp(name, "..")) {
		if (length)
			*strrchr(path, '/') = '\0';
		return;
	}
	snprintf(path + length, PATH_MAX - length, "/%s", name);
	if (realpath(path, resolved))
		snprintf(path, PATH_MAX, "%s", resolved[1] ? resolved : "");
}

bool path_resolve(const char *name, const char *folder, char resolved[static PATH_MAX])
{
	char *whole;

	memset(resolved, 0, PATH_MAX);
	if (lookup_recall("path", name, resolved, PATH_MAX))
		return true;
	if (asprintf(&whole, "%s/%s", name[0] == '/' ? "" : folder, name) < 0)
		return false;
	for (char *rest = whole; rest;)
		append_component(resolved, strsep(&rest, "/"));
	free(whole);
	lookup_note("path", name, resolved, strlen(resolved) + 1);
	return true;
}

int value_path(const struct ini_entry *entry, const char *folder, char **path, struct error *err)
{
	char resolved[PATH_MAX];
	char *copy;

	if (entry->cut)
		return error_set(
			err, EINVAL,
			"a # or ; follows '%.60s' directly; put a blank before a comment, or quote the path",
			entry->value);
	if (entry->value[0] == '~' || strchr(entry->value, '$'))
		return error_set(err, EINVAL, "~ and $ are not expanded; write the path in full");
	if (!path_resolve(entry->value, folder, resolved))
		return error_set(err, ENOMEM, "out of memory");
	if (!*resolved || strlen(resolved) > PATH_MAX - 256)
		return error_set(err, EINVAL,
				 *resolved ? "the path is too long"
					   : "it cannot be the root folder");
	copy = strdup(resolved);
	if (!copy)
		return error_set(err, ENOMEM, "out of memory");
	free(*path);
	*path = copy;
	return 0;
}
