// SPDX-License-Identifier: MIT
/* Reading a board's files, and finding its lines and meters in info. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define MAX_INFO  ((size_t)1024 * 1024)
#define MAX_ITEMS (8 * MAX_PORTS + MAX_AINS + MAX_AOUTS + 3 * MAX_METERS)

int read_line(int fd, char *line, size_t size)
{
	const ssize_t length = pread(fd, line, size, 0);
	const int rc = length < 0 ? -errno : length && line[length - 1] == '\n' ? 0 : -EBADMSG;

	line[rc ? 0 : length - 1] = '\0';
	return rc;
}

int read_line_at(int root, const char *path, char *line, size_t size)
{
	const int fd = openat(root, path, O_RDONLY | O_CLOEXEC);
	int rc;

	*line = '\0';
	if (fd < 0)
		return -errno;
	rc = read_line(fd, line, size);
	close(fd);
	return rc;
}

static int read_info(int root, struct text *info, struct error *err)
{
	const int fd = openat(root, "info", O_RDONLY | O_CLOEXEC);
	ssize_t length = -1;
	char part[8192];
	int errnum;

	while (fd >= 0 && info->length <= MAX_INFO && (length = read(fd, part, sizeof(part))) > 0)
		text_add(info, part, (size_t)length);
	errnum = length < 0 ? errno : length ? EFBIG : info->failed ? ENOMEM : 0;
	if (fd >= 0)
		close(fd);
	return errnum ? error_set(err, errnum, "cannot read info: %s", strerror(errnum)) : 0;
}

/* What follows @prefix in @s, or NULL. */
static char *after(char *s, const char *prefix)
{
	return strncmp(s, prefix, strlen(prefix)) ? NULL : s + strlen(prefix);
}

/* Every reload starts a new worker, so its number shows a change of permissions too. */
static void keep_layout_lines(char *info, struct text *out)
{
	while (info) {
		char *const line = strsep(&info, "\n");

		if (after(line, "lines/") || after(line, "meters/") || after(line, "model=") ||
		    after(line, "limits/") || after(line, "worker="))
			text_printf(out, "%s\n", line);
	}
}

/* @file is NULL for a line. */
static void add_item(struct layout *layout, enum item_kind kind, const char *name, const char *file,
		     const char *unit)
{
	struct item *item;

	layout->items = need(realloc(layout->items, (layout->count + 1) * sizeof(*item)));
	item = &layout->items[layout->count++];
	*item = (struct item){ .kind = kind, .fd = -1 };
	snprintf(item->name, sizeof(item->name), "%s", name);
	snprintf(item->unit, sizeof(item->unit), "%s", unit);
	if (file)
		snprintf(item->path, sizeof(item->path), "meters/%s/%s", name, file);
	else
		snprintf(item->path, sizeof(item->path), "lines/%s", name);
}

static void add_meter(struct layout *layout, const char *name, const char *unit, const char *per)
{
	static const struct choice periods[] = {
		{ "s", 1 }, { "min", 60 }, { "h", 3600 }, { "d", 86400 }, { 0 },
	};
	const double seconds = strtod(per, NULL);
	char rate_unit[sizeof(layout->items->unit)];

	snprintf(rate_unit, sizeof(rate_unit), "%.*s/%.20ss", MAX_UNIT, *unit ? unit : "1", per);
	for (const struct choice *period = periods; period->name; period++)
		if (seconds == period->value)
			snprintf(rate_unit, sizeof(rate_unit), "%.*s/%s", MAX_UNIT,
				 *unit ? unit : "1", period->name);
	add_item(layout, ITEM_TOTAL, name, "total", unit);
	add_item(layout, ITEM_RATE, name, "rate", rate_unit);
	add_item(layout, ITEM_MISSED, name, "missed", "");
}

/* An analog output's line is followed by one like "limits/aout0=0 100". */
static void set_limits(struct layout *layout, const char *min, const char *max)
{
	if (!layout->count)
		return;
	layout->items[layout->count - 1].min = strtod(min, NULL);
	layout->items[layout->count - 1].max = strtod(max, NULL);
}

/* @line is like "lines/level=ain3 unit=cm" or "meters/water=pulses rate_per=60 unit=l". */
static int parse_entry(struct layout *layout, char *line, struct error *err)
{
	char *const key = strsep(&line, "=");
	char *const meter = after(key, "meters/");
	char *const name = meter ? meter : after(key, "lines/");
	char *const source = line ? parse_word(&line) : NULL;
	const char *unit = "";
	const char *per = "1";

	if (source && !strcmp(key, "model"))
		snprintf(layout->model, sizeof(layout->model), "%s", source);
	if (source && after(key, "limits/"))
		set_limits(layout, source, line);
	if (!name || !source)
		return 0;
	if (!name_is_valid(name))
		return error_set(err, EBADMSG, "info has the bad name '%.40s'", name);
	if (layout->count + (meter ? 3 : 1) > MAX_ITEMS)
		return error_set(err, E2BIG, "too many values: the limit is %d", MAX_ITEMS);
	for (char *word; (word = parse_word(&line));) {
		unit = after(word, "unit=") ? after(word, "unit=") : unit;
		per = after(word, "rate_per=") ? after(word, "rate_per=") : per;
	}
	if (meter)
		add_meter(layout, name, unit, per);
	else if (after(source, "port"))
		add_item(layout, ITEM_DIGITAL, name, NULL, "");
	else
		add_item(layout, after(source, "aout") ? ITEM_AOUT : ITEM_AIN, name, NULL, unit);
	return 0;
}

static int parse_layout(struct layout *layout, struct error *err)
{
	char *const copy = need(strdup(text_string(&layout->source)));
	int rc = 0;

	for (char *rest = copy; rest && !rc;)
		rc = parse_entry(layout, strsep(&rest, "\n"), err);
	free(copy);
	return rc;
}

int layout_read(int root, const struct layout *old, struct layout *new, struct error *err)
{
	struct text info = { 0 };
	int rc = read_info(root, &info, err);

	*new = (struct layout){ 0 };
	keep_layout_lines(info.data, &new->source);
	text_free(&info);
	if (new->source.failed)
		need(NULL);
	if (!rc && strcmp(text_string(&old->source), text_string(&new->source)) != 0) {
		rc = parse_layout(new, err);
		if (!rc)
			return 1;
	}
	layout_free(new);
	return rc;
}

void layout_free(struct layout *layout)
{
	text_free(&layout->source);
	free(layout->items);
	*layout = (struct layout){ 0 };
}
