// SPDX-License-Identifier: MIT
/* The saved list of lines that have rules or a safe value. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define SECTION_GUARDS 1

_Static_assert(sizeof(struct guard) == 56, "a saved part may only grow at its end");

static bool is_guarded(const struct board_settings *settings, const struct line_settings *line)
{
	return line->safe >= 0 || (settings->ruled_lines[line->port] & BIT(line->bit));
}

static struct guard guard_of_line(const struct line_settings *line)
{
	struct guard guard = { .index = (uint16_t)(8 * line->port + line->bit),
			       .level = !!line_level(line, line->safe > 0),
			       .value = line->safe > 0 };

	memcpy(guard.name, line->name, sizeof(line->name));
	return guard;
}

static struct guard guard_of_analog_line(const struct model *model, const struct analog_line *line)
{
	struct error unused;
	const int code = analog_line_code(model, line, line->safe.value, &unused);
	struct guard guard = { .index = (uint16_t)line->channel,
			       .analog = true,
			       .level = (uint16_t)MAX(code, 0),
			       .value = line->safe.value };

	memcpy(guard.name, line->name, sizeof(line->name));
	return guard;
}

/* Stores the guarded lines of @settings in @list, unless that is NULL. Returns their number. */
static unsigned collect(const struct board_settings *settings, struct guard *list)
{
	unsigned count = 0;

	for (unsigned i = 0; i < settings->line_count; i++) {
		if (list && is_guarded(settings, &settings->lines[i]))
			list[count] = guard_of_line(&settings->lines[i]);
		count += is_guarded(settings, &settings->lines[i]);
	}
	for_each_analog_line(line, settings) {
		if (list && line->safe.given)
			list[count] = guard_of_analog_line(&settings->model, line);
		count += line->safe.given;
	}
	return count;
}

static bool leaves(const struct guard *guard, const struct board_settings *next)
{
	const struct analog_line *analog;
	const struct line_settings *line;

	if (guard->analog) {
		analog = analog_line_at(next, true, guard->index);
		return !analog || strcmp(analog->name, guard->name) != 0;
	}
	line = line_at(next, guard->index / 8, guard->index % 8);
	return !line || strcmp(line->name, guard->name) != 0;
}

static bool has_pin(const struct model *model, unsigned pin)
{
	return pin / 8 < model->ports && (port_lines(model, pin / 8) & BIT(pin % 8));
}

static bool is_unsafe(const struct guard *guard, const struct port_state *port)
{
	const unsigned wrong = port->level ^ (guard->level ? 0xff : 0);

	return port->outputs & (wrong | port->pulsing | port->unconfirmed) & BIT(guard->index % 8);
}

/* Returns whether the line stays in the list. */
static bool review(struct guard *guard, const struct board_settings *settings,
		   const struct port_state *ports)
{
	guard->name[MAX_NAME] = '\0';
	if (!*guard->name || guard->index >= (guard->analog ? settings->model.aouts : MAX_PINS))
		return false;
	guard->leaving = leaves(guard, settings);
	if (guard->analog || has_pin(&settings->model, guard->index)) {
		guard->unused = false;
		return true;
	}
	guard->unused = guard->unused || is_unsafe(guard, &ports[guard->index / 8]);
	return guard->unused;
}

static struct section section_of(const struct guards *guards)
{
	return (struct section){ .tag = SECTION_GUARDS,
				 .count = (uint16_t)guards->room,
				 .size = sizeof(struct guard),
				 .data = guards->of };
}

static unsigned room_in(struct area area)
{
	const size_t empty = record_space(&(struct section){ 0 }, 1);

	return area.size > empty ? (unsigned)((area.size - empty) / 2 / sizeof(struct guard)) : 0;
}

int guards_load(struct board *board, struct area area, const struct port_state *ports)
{
	struct guards *const guards = &board->outputs->guards;
	const struct board_settings *const previous = area.at || !ports ? NULL : board->previous;
	const unsigned saved = previous ? collect(previous, NULL) : room_in(area);
	unsigned needed = collect(board->settings, NULL);
	struct section section;

	free(guards->of);
	*guards = (struct guards){ .of = calloc(saved + needed + 1, sizeof(struct guard)),
				   .room = saved };
	if (!guards->of)
		return -ENOMEM;
	section = section_of(guards);
	if (previous)
		collect(previous, guards->of);
	else if (area.at && record_load(&area, &section, 1))
		return -EBADMSG;
	for (struct guard *guard = guards->of; guard < guards->of + saved; guard++) {
		if (!review(guard, board->settings, ports))
			*guard = (struct guard){ 0 };
		needed += guard->leaving;
	}
	/* It never shrinks, so a new worker needs no new file. */
	guards->room = MAX(saved, needed);
	return 0;
}

size_t guards_space(const struct board *board)
{
	const struct section section = section_of(&board->outputs->guards);

	return section.count ? record_space(&section, 1) : 0;
}

void guards_save(const struct board *board)
{
	const struct guards *const guards = &board->outputs->guards;
	const struct section section = section_of(guards);

	if (guards->area.at)
		record_save(&guards->area, &section, 1);
}

void guards_renew(struct board *board, bool removed)
{
	struct guards *const guards = &board->outputs->guards;
	unsigned count = 0;

	if (!guards->room)
		return;
	for_each_guard(guard, board) if (guard->leaving) guards->of[count++] = *guard;
	memset(guards->of + count, 0, (guards->room - count) * sizeof(struct guard));
	if (!removed)
		collect(board->settings, guards->of + count);
	guards_save(board);
}

bool board_is_releasing(const struct board *board)
{
	for_each_guard(guard, board) if (guard->leaving) return true;
	return false;
}

bool release_is_needed(const struct board_settings *settings, const struct board_settings *next)
{
	struct guard guard;

	for (unsigned i = 0; i < settings->line_count; i++) {
		guard = guard_of_line(&settings->lines[i]);
		if (is_guarded(settings, &settings->lines[i]) && leaves(&guard, next))
			return true;
	}
	for_each_analog_line(line, settings) {
		guard = guard_of_analog_line(&settings->model, line);
		if (line->safe.given && leaves(&guard, next))
			return true;
	}
	return false;
}

bool board_has_unsafe_line(const struct board *board)
{
	for_each_guard(guard, board)
	{
		if (!*guard->name)
			continue;
		if (guard->analog ? aout_of(board->state, guard->index)->code != guard->level
				  : guard->unused ||
					    is_unsafe(guard, &board->state->port[guard->index / 8]))
			return true;
	}
	return false;
}

void list_guarded_lines(const struct board_settings *settings, struct text *out)
{
	for (unsigned i = 0; i < settings->line_count; i++)
		if (is_guarded(settings, &settings->lines[i]))
			text_printf(out, " %s", settings->lines[i].name);
	for_each_analog_line(line, settings)
		if (line->safe.given)
			text_printf(out, " %s", line->name);
}
