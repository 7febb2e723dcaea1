// SPDX-License-Identifier: MIT

#include "boardfs/files/root_files_pinout.h"

#include <stdio.h>
#include <string.h>

#include "boardfs/files/tree_files_tree.h"
#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/state/state_model_port.h"

#define MAX_CONNECTOR_PINS 50

static bool applies(const struct board *board, const struct pin_run *run)
{
	return run->when == PINS_ALWAYS ||
	       (run->when == PINS_DIFFERENTIAL) == board->model->differential;
}

/* @node is the file of a digital pin, or the folder of a channel. Gives NULL without a name. */
static const char *line_name(const struct board_settings *settings, const struct node *node)
{
	const struct line_settings *const digital =
		node->file ? line_at(settings, node->unit, node->index) : NULL;

	for_each_analog_line(line, settings)
		if (parse_indexed(node->name, analog_line_kind(line), MAX_AINS) ==
		    (int)line->channel)
			return line->name;
	return digital ? digital->name : NULL;
}

static void show_pin(const struct request *rq, const struct pin_run *run, unsigned nth,
		     struct text *out)
{
	const struct node *node = NULL;
	char number[12] = "";
	char path[TREE_PATH_MAX];

	if (run->path && run->count > 1)
		snprintf(number, sizeof(number), "%u", run->from + nth);
	text_printf(out, "connector=%s pin=%d signal=%s%s", run->connector,
		    run->first + run->step * (int)nth, run->signal, number);
	if (run->path) {
		snprintf(path, sizeof(path), "%s%s", run->path, number);
		node = tree_find(rq->tree, path);
	}
	if (node)
		text_printf(out, " path=%s", path);
	if (node && line_name(rq->board->settings, node))
		text_printf(out, " line=%s", line_name(rq->board->settings, node));
	text_puts(out, "\n");
}

static void show_connector(const struct request *rq, const struct pin_run *first,
			   const struct pin_run *end, struct text *out)
{
	for (int pin = 1; pin <= MAX_CONNECTOR_PINS; pin++)
		for (const struct pin_run *run = first; run < end; run++)
			for (unsigned nth = 0; nth < run->count; nth++)
				if (run->first + run->step * (int)nth == pin &&
				    applies(rq->board, run))
					show_pin(rq, run, nth, out);
}

/* For a model whose connectors are not known. */
static int show_lines(struct board *board, struct text *out)
{
	for (unsigned line = 0; line < 8 * board->model->ports; line++) {
		const unsigned port = line / 8;
		const struct line_settings *const named = line_at(board->settings, port, line % 8);

		if (!(port_lines(board->model, port) & BIT(line % 8)))
			continue;
		if (board->driver->name_pin(&board->device, line, out))
			return -EIO;
		text_printf(out, " path=port%u/bit%u", port, line % 8);
		if (named)
			text_printf(out, " line=%s", named->name);
		text_puts(out, "\n");
	}
	return 0;
}

static void show_connectors(const struct request *rq, struct text *out)
{
	const struct pin_run *const end = rq->board->model->pins + rq->board->model->pin_runs;
	const struct pin_run *next;

	for (const struct pin_run *first = rq->board->model->pins; first < end; first = next) {
		for (next = first; next < end && !strcmp(next->connector, first->connector); next++)
			;
		show_connector(rq, first, next, out);
	}
}

int show_pinout(const struct request *rq, struct text *out)
{
	if (!rq->board->model->pins)
		return show_lines(rq->board, out);
	show_connectors(rq, out);
	return 0;
}
