// SPDX-License-Identifier: MIT
/* What rules require of analog lines and of other boards. Nothing here touches the hardware. */
#include <stdlib.h>

#include "internal.h"

/*
 * A new worker starts its boards one by one, which is no reason to switch a line off. But a board
 * that takes longer than this counts as not healthy.
 */
#define START_GRACE SEC

struct conditions {
	struct board_set *set; /* NULL for a board that is only being tried */
	struct board *next;
	struct timer grace;
	bool started; /* its own lines can be judged */
	bool waited;  /* the others have had their time to start */
	uint8_t truth[];
};

#define for_each_board(each, set) \
	for (struct board * (each) = (set)->first; (each); (each) = (each)->conditions->next)

void board_queue_rules(struct board *board)
{
	loop_defer(board->clock.loop, &board->outputs->rules);
	/*
	 * A step of the manual clock runs each timer at its time, but queued work only at the end.
	 */
	if (board->clock.setting.manual)
		timer_start(&board->clock, &board->outputs->deadline, clock_now(&board->clock));
}

static struct board *find_source(struct board *board, const struct line_rule *rule)
{
	if (!board->conditions->set)
		return NULL;
	for_each_board(source, board->conditions->set)
		if (source->settings == rule->source)
			return source;
	return NULL;
}

static enum truth judge(const struct board *source, const struct line_rule *rule)
{
	const struct line_settings *const line = rule->other;
	const struct analog_tracker *tracker;

	if (board_health(source) != HEALTH_OK)
		return TRUTH_FALSE;
	if (rule->analog) {
		tracker = &source->inputs->analog_line[rule->analog->channel];
		return tracker->usable == TRUTH_TRUE && !rule_value_holds(rule, tracker->value)
			       ? TRUTH_FALSE
			       : tracker->usable;
	}
	if (!source->conditions->started)
		return TRUTH_UNKNOWN;
	if (!rule_line_holds(source->state, rule))
		return TRUTH_FALSE;
	/* An output counts once its pin has the level. */
	if (line_is_driven(source->state, line) &&
	    line_value(line, source->state->port[line->port].pins.steady) != rule->value)
		return TRUTH_FALSE;
	return TRUTH_TRUE;
}

static void update(struct board *board)
{
	struct conditions *const conditions = board->conditions;
	bool changed = false;

	for_each_rule(rule, board->settings) {
		const struct board *const source = rule->source ? find_source(board, rule) : NULL;
		uint8_t *const known = &conditions->truth[rule - board->settings->line_rules];
		enum truth truth = source ? judge(source, rule) : TRUTH_UNKNOWN;

		if (truth == TRUTH_UNKNOWN && (conditions->waited || *known != TRUTH_UNKNOWN))
			truth = TRUTH_FALSE;
		changed |= rule->source && truth != *known;
		*known = (uint8_t)truth;
	}
	if (!changed || !board_has_started(board))
		return;
	/* The trip is noted now, so that a quick return of the condition cannot undo it. */
	trips_find(board->state, clock_now(&board->clock));
	board_queue_rules(board);
	if (board->clock.loop != board->clock.loop->main)
		loop_wake(board->clock.loop);
}

void conditions_changed(struct board *source)
{
	if (!source->settings->is_required || !source->conditions->set)
		return;
	for_each_board(board, source->conditions->set)
		if (board->settings->has_conditions)
			update(board);
}

void conditions_see_analog(struct board *board, unsigned channel, const int64_t *value)
{
	struct analog_tracker *const tracker = &board->inputs->analog_line[channel];
	const enum truth usable = value ? TRUTH_TRUE : TRUTH_FALSE;

	if (!(board->settings->required_ains & BIT(channel)) ||
	    (usable == tracker->usable && (!value || *value == tracker->value)))
		return;
	tracker->usable = usable;
	tracker->value = value ? *value : 0;
	conditions_changed(board);
}

void conditions_forget_readings(struct board *board)
{
	for (unsigned port = 0; port < board->settings->ruled_ports; port++)
		timing_of(board->state, port)->known = 0;
	for (unsigned channel = 0; channel < board->model->ains; channel++)
		board->inputs->analog_line[channel].usable = TRUTH_FALSE;
}

static bool is_readable_source(const struct board *board, const struct board *source)
{
	const struct loop *const loop = source->clock.loop;

	if (source == board || source->phase != BOARD_RUNNING ||
	    (loop != loop->main && loop != board->clock.loop))
		return false;
	for_each_rule(rule, board->settings)
		if (rule->source == source->settings)
			return true;
	return false;
}

struct board *conditions_next_source(const struct board *board, const struct board *last)
{
	struct board *source;

	if (!board->settings->has_conditions || !board->conditions->set)
		return NULL;
	source = last == board ? board->conditions->set->first : last->conditions->next;
	while (source && !is_readable_source(board, source))
		source = source->conditions->next;
	return source;
}

static void end_grace(void *context)
{
	struct board *const board = context;

	board->conditions->waited = true;
	update(board);
}

bool conditions_init(struct board *board)
{
	board->conditions =
		calloc(1, sizeof(*board->conditions) + board->settings->line_rule_count);
	if (!board->conditions)
		return false;
	timer_init(&board->conditions->grace, end_grace, board);
	board->state->conditions = board->conditions->truth;
	return true;
}

void board_join(struct board *board, struct board_set *set)
{
	board->conditions->set = set;
	board->conditions->next = set->first;
	set->first = board;
	if (board->settings->has_conditions)
		timer_start(&board->clock, &board->conditions->grace,
			    clock_now(&board->clock) + START_GRACE);
}

void conditions_start(struct board *board)
{
	board->conditions->started = true;
	if (board->settings->has_conditions)
		update(board);
	conditions_changed(board);
}

void conditions_leave(struct board *board)
{
	struct board **link;

	if (!board->conditions || !board->conditions->set)
		return;
	for (link = &board->conditions->set->first; *link != board;
	     link = &(*link)->conditions->next)
		;
	*link = board->conditions->next;
	conditions_changed(board);
}
