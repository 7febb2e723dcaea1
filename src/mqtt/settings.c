// SPDX-License-Identifier: MIT
/* Reading mqtt.ini. */
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define MAX_PASSWORD 1024
#define SEPARATORS   " ,"

bool name_is_valid(const char *name)
{
	return *name && strlen(name) <= MAX_NAME &&
	       !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")];
}

bool takes_commands(const struct mount *board, const char *line)
{
	char names[MAX_INI_LINE + 1];
	char *rest = names;

	snprintf(names, sizeof(names), "%s", board->commands);
	while (rest && *line)
		if (!strcmp(strsep(&rest, SEPARATORS), line))
			return true;
	return false;
}

/* Reads up to @limit bytes, and adds a NUL. Free *@bytes always. */
static int read_file(const char *path, size_t limit, char **bytes, struct error *err)
{
	FILE *const file = fopen(path, "re");
	size_t size;
	int errnum;

	*bytes = need(calloc(1, limit + 2));
	if (!file)
		return error_set(err, errno, "cannot read %s: %s", path, strerror(errno));
	size = fread(*bytes, 1, limit + 1, file);
	errnum = ferror(file) ? errno : 0;
	fclose(file);
	if (errnum)
		return error_set(err, errnum, "cannot read %s: %s", path, strerror(errnum));
	if (size > limit)
		return error_set(err, EFBIG, "%s is too long: the limit is %zu bytes", path, limit);
	return (int)size;
}

/* Links are not followed here, since a mount may be hanging. */
static int set_path(const char *value, const char *file, char **path, struct error *err)
{
	const char *const slash = strrchr(file, '/');
	const int folder = slash && *value != '/' ? (int)(slash + 1 - file) : 0;

	if (*value == '~' || strchr(value, '$'))
		return error_set(err, EINVAL, "~ and $ are not expanded; write the path in full");
	if (asprintf(path, "%.*s%s", folder, file, value) < 0)
		need(NULL);
	return 0;
}

static int set_readable(const char *value, const char *file, char **path, struct error *err)
{
	const int rc = set_path(value, file, path, err);

	if (!rc && access(*path, R_OK))
		return error_set(err, errno, "cannot read %s: %s", *path, strerror(errno));
	return rc;
}

static int set_password(const char *value, const char *file, char **password, struct error *err)
{
	char *path = NULL;
	int rc = set_path(value, file, &path, err);
	size_t length;

	if (!rc)
		rc = read_file(path, MAX_PASSWORD, password, err);
	free(path);
	if (rc < 0)
		return rc;
	length = strcspn(*password, "\r\n");
	if (!length || length + strspn(*password + length, "\r\n") != (size_t)rc)
		return error_set(err, EINVAL, "the file must hold the password on one line");
	(*password)[length] = '\0';
	return 0;
}

static int set_prefix(const char *value, const char **prefix, struct error *err)
{
	const size_t length = strlen(value);

	*prefix = value;
	if (length > MAX_PREFIX || strpbrk(value, "+# ") || strchr("$/", *value) ||
	    value[length - 1] == '/' || mosquitto_validate_utf8(value, (int)length))
		return error_set(
			err, EINVAL,
			"give up to %d bytes without +, # or blanks, such as boardfs/rig1; it may not begin with $ or /, or end with /",
			MAX_PREFIX);
	return 0;
}

static int set_port(const char *value, int *port, struct error *err)
{
	uint64_t number;

	if (parse_uint(value, UINT16_MAX, &number, err) || !number)
		return error_set(err, EINVAL, "give a number from 1 to 65535");
	*port = (int)number;
	return 0;
}

static int set_commands(char *value, struct mount *board, struct error *err)
{
	char names[MAX_INI_LINE + 1];

	for (char *c = value; *c; c++)
		*c = fold_case(*c);
	board->commands = value;
	snprintf(names, sizeof(names), "%s", value);
	for (char *rest = names; rest;) {
		const char *const name = strsep(&rest, SEPARATORS);

		if (*name && !name_is_valid(name))
			return error_set(err, EINVAL, "'%.40s' is not a line's name", name);
	}
	return 0;
}

static int set_broker_key(struct broker_settings *broker, const struct ini_entry *entry,
			  const char *file, struct error *err)
{
	const char *const key = entry->key;
	const char *const value = entry->value;

	if (!strcmp(key, "port"))
		return set_port(value, &broker->port, err);
	if (!strcmp(key, "prefix"))
		return set_prefix(value, &broker->prefix, err);
	if (!strcmp(key, "discovery"))
		return parse_is(value, "off") ? 0 : set_prefix(value, &broker->discovery, err);
	if (!strcmp(key, "password_file"))
		return set_password(value, file, &broker->password, err);
	if (!strcmp(key, "ca_file"))
		return set_readable(value, file, &broker->ca_file, err);
	if (!strcmp(key, "cert_file"))
		return set_readable(value, file, &broker->cert_file, err);
	if (!strcmp(key, "key_file"))
		return set_readable(value, file, &broker->key_file, err);
	if (!strcmp(key, "host"))
		broker->host = value;
	else if (!strcmp(key, "user"))
		broker->user = value;
	else
		return error_set(
			err, EINVAL,
			"[broker] takes only host, port, prefix, discovery, user, password_file, ca_file, cert_file and key_file");
	return 0;
}

static int set_board_key(struct mount *board, const struct ini_entry *entry, const char *file,
			 struct error *err)
{
	if (!strcmp(entry->key, "mount"))
		return set_path(entry->value, file, &board->path, err);
	if (!strcmp(entry->key, "commands"))
		return set_commands(entry->value, board, err);
	if (!strcmp(entry->key, "interval"))
		return parse_time(entry->value, 50 * MSEC, 3600 * SEC, &board->interval, err);
	return error_set(err, EINVAL, "a board takes only mount, commands and interval");
}

/* @board is NULL for [broker]. */
static void read_keys(struct bridge *bridge, struct mount *board, const struct ini_section *section,
		      struct diag *diag)
{
	for (unsigned i = 0; i < section->count; i++) {
		const struct ini_entry *const entry = &section->entries[i];
		struct error err;
		int rc;

		if (entry->broken)
			continue;
		if (entry->cut)
			rc = error_set(&err, EINVAL,
				       "put a blank before a comment, or quote the value");
		else if (board)
			rc = set_board_key(board, entry, diag->file, &err);
		else
			rc = set_broker_key(&bridge->settings, entry, diag->file, &err);
		if (rc)
			diag_error(diag, entry->line, "%s: %s", entry->key, err.text);
	}
}

static void require(const struct ini_section *section, const char *key, struct diag *diag)
{
	if (!ini_find(section, key))
		diag_error(diag, section->line, "[%s] needs the key %s", section->name, key);
}

static void read_broker(struct bridge *bridge, const struct ini_section *section, struct diag *diag)
{
	bridge->settings.host = "localhost";
	bridge->settings.port = ini_find(section, "ca_file") ? 8883 : 1883;
	read_keys(bridge, NULL, section, diag);
	require(section, "prefix", diag);
	if (ini_find(section, "password_file"))
		require(section, "user", diag);
	if (ini_find(section, "cert_file") || ini_find(section, "key_file")) {
		require(section, "ca_file", diag);
		require(section, "cert_file", diag);
		require(section, "key_file", diag);
	}
}

static void read_board(struct bridge *bridge, const struct ini_section *section, struct diag *diag)
{
	struct mount *const board = &bridge->boards[bridge->count];

	if (!name_is_valid(section->name)) {
		diag_error(diag, section->line,
			   "a board's name is 1 to %d ASCII letters, digits, _ and -", MAX_NAME);
		return;
	}
	if (bridge->count == MAX_BOARDS) {
		diag_error(diag, section->line, "too many boards: the limit is %d", MAX_BOARDS);
		return;
	}
	bridge->count++;
	*board = (struct mount){
		.bridge = bridge, .name = section->name, .commands = "", .interval = SEC
	};
	read_keys(bridge, board, section, diag);
	require(section, "mount", diag);
}

bool settings_load(struct bridge *bridge, const char *path)
{
	struct diag diag = { .file = path };
	struct error err;
	char *bytes;
	const int size = read_file(path, (size_t)INI_MAX_BYTES, &bytes, &err);
	const bool parsed = size >= 0 && ini_file_parse(&bridge->ini, (unsigned char *)bytes,
							(size_t)size, &diag);

	free(bytes);
	if (size < 0)
		say("%s", err.text);
	if (!parsed)
		return false;
	for (unsigned i = 0; i < bridge->ini.count; i++) {
		const struct ini_section *const section = &bridge->ini.sections[i];

		if (!strcmp(section->name, "broker"))
			read_broker(bridge, section, &diag);
		else
			read_board(bridge, section, &diag);
	}
	if (!bridge->settings.host)
		diag_error(&diag, 0, "there is no [broker] section");
	if (!bridge->count)
		diag_error(&diag, 0, "no board is configured");
	return !diag.errors;
}
