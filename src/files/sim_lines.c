// SPDX-License-Identifier: MIT
/* sim/lines/: the simulator's pins by their names, in logical values and units. */
#include <stdio.h>

#include "internal.h"

/* As in sim/ainN. */
#define MAX_MICROVOLTS 100e6

static int show_line(const struct request *rq, struct text *out)
{
	const unsigned pin = sim_pin(rq->unit, 0);
	const uint8_t levels = (uint8_t)(sim_levels(rq->tree->sim, pin / 64) >> pin % 64);

	return show_number(out,
			   line_value(line_at(rq->board->settings, rq->unit, rq->index), levels));
}

static uint64_t pin_mask(const struct request *rq)
{
	return BIT64(sim_pin(rq->unit, rq->index) % 64);
}

static int drive(const struct request *rq, const struct post_action *action)
{
	sim_drive(rq->tree->sim, rq->unit / SIM_BANK_PORTS, pin_mask(rq),
		  action->number[0] ? UINT64_MAX : 0);
	return 0;
}

static int release(const struct request *rq, const struct post_action *action)
{
	(void)action;
	sim_release(rq->tree->sim, rq->unit / SIM_BANK_PORTS, pin_mask(rq));
	return 0;
}

/* Whether the board drives both levels of @line, so that a level from outside has no effect. */
static bool is_push_pull(const struct board_state *state, const struct line_settings *line)
{
	const struct port_state *const port = &state->port[line->port];

	return line_is_driven(state, line) &&
	       !((port->open_drain ^ port->open_source) & BIT(line->bit));
}

static int store_line(const struct edit *edit, char *text)
{
	const struct board_state *const state = edit->draft->state;
	const struct line_settings *const line = line_at(state->settings, edit->unit, edit->index);
	int value;

	if (parse_is(text, "z")) {
		*edit->action = (struct post_action){ .run = release };
		return 0;
	}
	value = parse_bit(text, edit->err);
	if (value < 0)
		return value;
	if (line->active_low && (parse_is(text, "high") || parse_is(text, "low")))
		return error_set(
			edit->err, EINVAL,
			"on an active-low line '%s' could mean the pin or the value; write on or off",
			text);
	/* Start-up sets the directions after this write. */
	if (is_push_pull(state, line) && !edit->draft->at_start)
		return error_set(edit->err, EPERM,
				 "%s is an output, which the board drives; write to lines/%s",
				 line->name, line->name);
	*edit->action = (struct post_action){ .run = drive, .number = { line_level(line, value) } };
	return 0;
}

static int show_input(const struct request *rq, struct text *out)
{
	const struct analog_line *const line = analog_line_at(rq->board->settings, false, rq->unit);

	return show_decimal(out, analog_line_value(line, sim_ain(rq->tree->sim, rq->unit)), 6);
}

static int set_input(const struct request *rq, const struct post_action *action)
{
	sim_set_ain(rq->tree->sim, rq->unit,
		    (struct sim_analog){ .offset = (int32_t)action->number[0] });
	return 0;
}

/* A value beyond the line's range is allowed, so that a test can simulate a broken sensor. */
static int store_input(const struct edit *edit, char *text)
{
	const struct analog_line *const line =
		analog_line_at(edit->draft->state->settings, false, edit->unit);
	int64_t value;
	const int rc = parse_number(text, &value, edit->err);
	const double share =
		(double)(value - line->range[0]) / (double)(line->range[1] - line->range[0]);
	const double microvolts = line->volts[0] + share * (line->volts[1] - line->volts[0]);

	if (rc)
		return rc;
	if (distance(microvolts, 0) > MAX_MICROVOLTS)
		return error_set(edit->err, ERANGE,
				 "%.40s would be %s, and a simulated input takes %s to %s", text,
				 analog_text(edit->sim->model, microvolts).text,
				 analog_text(edit->sim->model, -MAX_MICROVOLTS).text,
				 analog_text(edit->sim->model, MAX_MICROVOLTS).text);
	*edit->action =
		(struct post_action){ .run = set_input, .number = { round_nearest(microvolts) } };
	return 0;
}

static int show_output(const struct request *rq, struct text *out)
{
	const struct analog_line *const line = analog_line_at(rq->board->settings, true, rq->unit);

	return show_decimal(out, analog_line_value(line, sim_aout(rq->tree->sim, rq->unit)), 6);
}

const struct file sim_line_file = {
	.name = "line", .show = show_line, .store = store_line, .stage = STAGE_JUMPERS
};
const struct file sim_input_file = {
	.name = "line", .show = show_input, .store = store_input, .stage = STAGE_JUMPERS
};
const struct file sim_output_file = { .name = "line", .show = show_output };

/* The file in sim/ that has the same pin by its number; NULL if @node is not in sim/lines/. */
static const struct node *numbered_file(const struct tree *tree, const struct node *node)
{
	char path[TREE_PATH_MAX];

	if (node->file == &sim_line_file)
		snprintf(path, sizeof(path), "sim/port%u/bit%u", node->unit, node->index);
	else if (node->file == &sim_input_file)
		snprintf(path, sizeof(path), "sim/ain%u", node->unit);
	else if (node->file == &sim_output_file)
		snprintf(path, sizeof(path), "sim/aout%u", node->unit);
	else
		return NULL;
	return tree_find(tree, path);
}

void sim_lines_inherit_access(struct tree *tree)
{
	for (struct node *node = tree->nodes; node < tree->nodes + tree->count; node++) {
		const struct node *const numbered = numbered_file(tree, node);

		if (numbered && numbered->rule_line > node->rule_line) {
			node->access = numbered->access;
			node->rule_line = numbered->rule_line;
		}
	}
}
