// SPDX-License-Identifier: MIT
/* Logging every named line's value, for log_changes = all. */
#include "internal.h"

#define STATE_INTERVAL (3600 * SEC)
/* A longer state is divided, since a small syslogd cuts long messages. */
#define STATE_WIDTH 160

static void add_line(struct board *board, struct text *message, const char *name, int64_t value)
{
	if (message->length > STATE_WIDTH)
		change_log_send(board, message);
	text_printf(message, "%s %s=", message->length ? "" : "state:", name);
	change_log_add_value(message, board->state->health == HEALTH_OK ? value : LOG_UNKNOWN);
}

static int64_t analog_value(struct board *board, const struct analog_line *line)
{
	int64_t value;

	if (line->output)
		return board->state->pending.aouts & BIT(line->channel)
			       ? LOG_UNKNOWN
			       : analog_line_output(board->state, line);
	if (board->state->health != HEALTH_OK || analog_line_read(board, line, false, &value) ||
	    board_confirm(board))
		return LOG_UNKNOWN;
	return value;
}

static void log_state(void *context)
{
	struct board *const board = context;
	const struct board_settings *const settings = board->settings;
	struct text message = { 0 };

	/* This comes first, since inputs are logged only while the timer is pending. */
	timer_start(&board->clock, &board->inputs->state_log,
		    clock_now(&board->clock) + STATE_INTERVAL);
	change_log_flush(board);
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		add_line(board, &message, line->name, change_log_pin_value(board, line));
	for_each_analog_line(line, settings)
		add_line(board, &message, line->name, analog_value(board, line));
	if (message.length || message.failed)
		change_log_send(board, &message);
}

void state_log_start(struct board *board)
{
	struct timer *const timer = &board->inputs->state_log;

	if (!board->change_log || board->settings->log_changes != LOG_CHANGES_ALL)
		return;
	if (!timer->pending)
		timer_init(timer, log_state, board);
	log_state(board);
}
