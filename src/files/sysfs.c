// SPDX-License-Identifier: MIT
/* gpio/: the board's pins, laid out as /sys/class/gpio is. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static const struct port_pins *pins_of(const struct request *rq)
{
	return &rq->board->state->port[rq->unit].pins;
}

static bool has(unsigned mask, unsigned bit)
{
	return mask >> bit & 1;
}

/* The kernel takes a number in any of C's forms, a leading 0 for octal included. */
static int parse_long(const char *line, long *value, struct error *err)
{
	char *end;

	errno = 0;
	*value = strtol(line, &end, 0);
	return *end || errno ? error_set(err, EINVAL, "'%.40s' is not a number", line) : 0;
}

/* Letter case matters, as it does in sysfs. */
static int parse_exact(const char *line, const struct choice *choices, struct error *err)
{
	const int value = parse_choice(line, choices, err);

	if (value >= 0 && strcmp(line, choice_name(choices, value)) != 0)
		return error_set(err, EINVAL, "write it as %s", choice_name(choices, value));
	return value;
}

static int show_value(const struct request *rq, struct text *out)
{
	const int level = waiting_read(rq->handle);

	return show_number(out, level < 0 ? level : level != has(pins_of(rq)->inverted, rq->index));
}

static int store_value(const struct edit *edit, char *line)
{
	const bool inverted = has(edit->draft->state->port[edit->unit].pins.inverted, edit->index);
	long value;
	const int rc = parse_long(line, &value, edit->err);

	return rc ? rc
		  : port_write(edit->draft, edit->unit, (uint8_t)BIT(edit->index),
			       (value != 0) != inverted ? 0xff : 0);
}

enum {
	IN,
	OUT,
	LOW,
	HIGH
};

static const struct choice directions[] = {
	{ "in", IN }, { "out", OUT }, { "low", LOW }, { "high", HIGH }, { 0 }
};

static int show_direction(const struct request *rq, struct text *out)
{
	return show_word(out,
			 has(rq->board->state->port[rq->unit].outputs, rq->index) ? "out" : "in");
}

static int store_direction(const struct edit *edit, char *line)
{
	const int word = parse_exact(line, directions, edit->err);

	return word < 0 ? word
			: pin_set_direction(edit->draft, edit->unit, edit->index, word != IN,
					    word == HIGH);
}

static int store_same_direction(const struct edit *edit, char *line)
{
	const int word = parse_exact(line, directions, edit->err);

	if (word >= 0 &&
	    (word != IN) != has(edit->draft->state->port[edit->unit].outputs, edit->index))
		return error_set(
			edit->err, EACCES,
			"this pin has permissions of its own, which do not include its direction; use port%u/direction",
			edit->unit);
	return store_direction(edit, line);
}

static int show_edge(const struct request *rq, struct text *out)
{
	return show_word(out,
			 choice_name(edge_names,
				     has(pins_of(rq)->rising, rq->index) * EDGE_RISING |
					     has(pins_of(rq)->falling, rq->index) * EDGE_FALLING));
}

static int store_edge(const struct edit *edit, char *line)
{
	const int edge = parse_exact(line, edge_names, edit->err);

	return edge < 0 ? edge
			: pin_set_edge(edit->draft, edit->unit, edit->index, (enum edge)edge);
}

static int show_active_low(const struct request *rq, struct text *out)
{
	return show_number(out, has(pins_of(rq)->inverted, rq->index));
}

static int store_active_low(const struct edit *edit, char *line)
{
	uint8_t *const inverted = &edit->draft->state->port[edit->unit].pins.inverted;
	long value;
	const int rc = parse_long(line, &value, edit->err);

	*inverted = merge_bits(*inverted, BIT(edit->index), value ? 0xff : 0);
	return rc;
}

static int show_device(const struct request *rq, struct text *out)
{
	text_printf(out, "../gpiochip%u", rq->board->settings->gpio_base);
	return 0;
}

static int show_subsystem(const struct request *rq, struct text *out)
{
	(void)rq;
	text_puts(out, "..");
	return 0;
}

/* The mount stands for the device that the chip belongs to. */
static int show_chip_device(const struct request *rq, struct text *out)
{
	(void)rq;
	text_puts(out, "../..");
	return 0;
}

static int show_uevent(const struct request *rq, struct text *out)
{
	(void)rq, (void)out;
	return 0;
}

static bool is_uuid(const char *word)
{
	for (const char *form = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"; *form; form++, word++)
		if (*form == '-' ? *word != '-' : !isxdigit((unsigned char)*word))
			return false;
	return !*word;
}

static const char *skip_alphanumeric(const char *s)
{
	while (isalnum((unsigned char)*s))
		s++;
	return s;
}

static bool is_assignment(const char *word)
{
	const char *const equals = skip_alphanumeric(word);

	return equals > word && *equals == '=' && equals[1] && !*skip_alphanumeric(equals + 1);
}

/* The text is checked as the kernel does it, but no event reaches udev. */
static int store_uevent(const struct edit *edit, char *line)
{
	static const struct choice actions[] = { { "add", 0 },	{ "remove", 1 }, { "change", 2 },
						 { "move", 3 }, { "online", 4 }, { "offline", 5 },
						 { "bind", 6 }, { "unbind", 7 }, { 0 } };
	const char *word;

	if (parse_exact(parse_word(&line), actions, edit->err) < 0)
		return -EINVAL;
	for (bool first = true; (word = parse_word(&line)); first = false)
		if (first ? !is_uuid(word) : !is_assignment(word))
			return error_set(
				edit->err, EINVAL,
				"only a UUID and then KEY=VALUE words may follow the action");
	return 0;
}

#define PIN_FILE (FILE_SYSFS | FILE_EXPORTED)

#define DIRECTION(setter) \
	{ \
		.name = "direction", .show = show_direction, .store = (setter), \
		.flags = PIN_FILE | FILE_HARDWARE | FILE_LOGGED \
	}

const struct file gpio_pin_files[] = {
	DIRECTION(store_direction),
	{ .name = "value",
	  .show = show_value,
	  .store = store_value,
	  .flags = PIN_FILE | FILE_HARDWARE | FILE_LOGGED | FILE_PIN },
	{ .name = "edge",
	  .show = show_edge,
	  .store = store_edge,
	  .flags = PIN_FILE | FILE_WRITES_BOARD | FILE_LOGGED },
	{ .name = "active_low",
	  .show = show_active_low,
	  .store = store_active_low,
	  .flags = PIN_FILE | FILE_LOGGED },
	{ .name = "device", .show = show_device, .flags = PIN_FILE | FILE_LINK },
	{ .name = "subsystem", .show = show_subsystem, .flags = PIN_FILE | FILE_LINK },
	{ .name = "uevent", .show = show_uevent, .store = store_uevent, .flags = PIN_FILE },
	{ 0 },
};

static const struct file same_direction = DIRECTION(store_same_direction);

static void inherit_access(const struct tree *tree, struct node *node)
{
	const struct line_settings *const line =
		line_at(tree->board->settings, node->unit, node->index);
	const struct access *turning;
	char path[TREE_PATH_MAX];

	if (line)
		snprintf(path, sizeof(path), "lines/%s", line->name);
	else
		snprintf(path, sizeof(path), "port%u/bit%u", node->unit, node->index);
	node->access = tree_find(tree, path)->access;
	node->rule_line = 0;
	if (node->file->flags & FILE_LINK) {
		node->access.mode = 0777;
		node->access.read_group = false;
	}
	if (node->file->show != show_direction)
		return;
	snprintf(path, sizeof(path), "port%u/direction", node->unit);
	turning = &tree_find(tree, path)->access;
	node->file = access_admits_more_writers(&node->access, turning) ? &same_direction
									: gpio_pin_files;
}

void gpio_inherit_access(struct tree *tree)
{
	for (struct node *node = tree->nodes; node < tree->nodes + tree->count; node++)
		if (node->file && (node->file->flags & FILE_EXPORTED))
			inherit_access(tree, node);
}

/* As in sysfs, what chmod and chown did lasts for one export. */
static int reset_access(const struct request *rq, const struct post_action *action)
{
	for (struct node *node = rq->tree->nodes; node < rq->tree->nodes + rq->tree->count; node++)
		if (node->file && (node->file->flags & FILE_EXPORTED) &&
		    8 * node->unit + node->index == action->number[0])
			inherit_access(rq->tree, node);
	return 0;
}

static int store_export(const struct edit *edit, char *line)
{
	const struct board_state *const state = edit->draft->state;
	const long base = (long)state->settings->gpio_base;
	const long end = base + 8 * (long)state->model->ports;
	long number;
	unsigned pin;

	if (parse_long(line, &number, edit->err))
		return -EINVAL;
	pin = number >= base && number < end ? (unsigned)(number - base) : MAX_PINS;
	if (pin == MAX_PINS || !has(port_lines(state->model, pin / 8), pin % 8))
		return error_set(edit->err, EINVAL,
				 "this board has no gpio%ld; its numbers lie between %ld and %ld",
				 number, base, end - 1);
	*edit->action = (struct post_action){ .run = reset_access, .number = { pin } };
	return pin_export(edit->draft, pin / 8, pin % 8, edit->index);
}

const struct file gpio_files[] = {
	{ .name = "export",
	  .show = NULL,
	  .store = store_export,
	  .flags = FILE_SYSFS | FILE_EXPORTS | FILE_RUNS_BOARD | FILE_LOGGED,
	  .stage = STAGE_LAST,
	  .index = true },
	{ .name = "unexport",
	  .show = NULL,
	  .store = store_export,
	  .flags = FILE_SYSFS | FILE_EXPORTS | FILE_RUNS_BOARD | FILE_LOGGED,
	  .stage = STAGE_LAST },
	{ 0 },
};

static int show_base(const struct request *rq, struct text *out)
{
	return show_number(out, rq->board->settings->gpio_base);
}

static int show_label(const struct request *rq, struct text *out)
{
	return show_word(out, rq->board->settings->name);
}

static int show_count(const struct request *rq, struct text *out)
{
	return show_number(out, 8 * rq->board->model->ports);
}

const struct file gpio_chip_files[] = {
	{ .name = "base", .show = show_base },
	{ .name = "label", .show = show_label },
	{ .name = "ngpio", .show = show_count },
	{ .name = "device", .show = show_chip_device, .flags = FILE_LINK },
	{ .name = "subsystem", .show = show_subsystem, .flags = FILE_LINK },
	{ .name = "uevent", .show = show_uevent, .store = store_uevent, .flags = FILE_SYSFS },
	{ 0 },
};
