// SPDX-License-Identifier: MIT
/* A running board's health, events and log messages. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

void board_log(struct board *board, int priority, const char *format, ...)
{
	char message[512];
	va_list args;

	if (!log_allow(board->log, &board->log_limit, board->settings->name))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	log_line(board->log, priority, "%s: %s", board->settings->name, message);
}

void board_wake_readers(struct board *board)
{
	if (board->wake_readers.run)
		loop_defer(board->clock.loop->main, &board->wake_readers);
}

void board_event(struct board *board, const struct event *event)
{
	event_log_append(&board->events, board_event_time(board), event);
	board_save(board);
	board_wake_readers(board);
	if (board->change_log && event->crossed)
		change_log_crossing(board, event);
}

#define FIRST_DELAY   MSEC
#define LONGEST_DELAY (100 * MSEC)
/* A board that fails again within this time is not tried at the first, quick pace. */
#define STABLE_TIME SEC

const struct choice health_names[] = {
	{ "ok", HEALTH_OK }, { "missing", HEALTH_MISSING }, { "reset", HEALTH_RESET }, { 0 }
};

void board_plan_retry(struct board *board)
{
	struct retry *const retry = &board->outputs->retry;
	const int64_t now = clock_now(&board->clock);

	if (retry->timer.pending || retry->running)
		return;
	if (board->state->health != HEALTH_OK && now - retry->failed_at < STABLE_TIME)
		retry->delay = MIN(MAX(2 * retry->delay, FIRST_DELAY), LONGEST_DELAY);
	else
		retry->delay = FIRST_DELAY;
	retry->failed_at = now;
	timer_start(&board->clock, &retry->timer, now + retry->delay);
}

void board_set_health(struct board *board, enum health health)
{
	const char *const name = choice_name(health_names, (int)health);
	char *const reason = board->fault.text;

	board->state->health = (uint8_t)health;
	if (health == HEALTH_OK)
		*reason = '\0';
	/* Fixed outputs have dropped to 0, and a write to one must not raise the rest. */
	for (unsigned port = 0; port < board->model->ports && health == HEALTH_RESET; port++)
		if (port_drops_levels(board->model, port))
			board->state->port[port].level = 0;
	meters_observe_now(board);
	board_event(board, &(struct event){ .source = "board", .state = name });
	log_line(board->log, health ? LOG_ERR : LOG_NOTICE, "%s: the board's state is now: %s%s%s",
		 board->settings->name, name, *reason ? "; " : "", reason);
	if (health == HEALTH_RESET && board->change_log)
		change_log_reset(board);
	if (health == HEALTH_OK)
		change_log_recovered(board);
	if (health == HEALTH_MISSING)
		board_plan_retry(board);
	if (health != HEALTH_OK && board->lost.run)
		loop_defer(board->clock.loop, &board->lost);
	if (health != HEALTH_OK && board->settings->line_rule_count)
		board_queue_rules(board);
	if (health != HEALTH_OK)
		conditions_forget_readings(board);
	conditions_changed(board);
}

void board_fail(struct board *board, const struct error *why)
{
	board->outputs->retry.failures++;
	board->fault = *why;
	if (board->state->health == HEALTH_OK)
		board_set_health(board, HEALTH_MISSING);
	board_plan_retry(board);
}

int board_result(struct board *board, int rc)
{
	rc = device_result(&board->device, rc);
	if (rc != -EREMOTEIO)
		return rc;
	board->outputs->retry.rearm = true;
	board->outputs->write.failed = true;
	board_fail(board, &board->error);
	return -EIO;
}

bool board_repeats(struct board *board, int rc, unsigned *repeats)
{
	if (rc >= 0 && *repeats)
		board_log(board, LOG_NOTICE, "a transfer had to be repeated: %s",
			  board->error.text);
	return rc == -EREMOTEIO && board->state->health == HEALTH_OK &&
	       (*repeats)++ < board->bus.repeats;
}

int board_examine(struct board *board)
{
	int health;

	if (!board->settings->probe)
		return device_result(&board->device, HEALTH_OK);
	board->bus.checking = true;
	health = board->driver->check(&board->device);
	board->bus.checking = false;
	return device_result(&board->device, health);
}

int board_check(struct board *board)
{
	if (board->phase == BOARD_ABSENT)
		return error_set(&board->error, EIO, "%s", board->fault.text);
	board->outputs->checked_at = board->bus.accesses;
	/* Only a retry brings a missing board back, and only the user one that was reset. */
	if (board->state->health == HEALTH_OK) {
		const int health = board_result(board, board_examine(board));

		if (health > HEALTH_OK)
			board_set_health(board, (enum health)health);
	}
	if (board->state->health == HEALTH_MISSING && *board->fault.text)
		return error_set(&board->error, EIO, "%s", board->fault.text);
	if (board->state->health == HEALTH_MISSING)
		return error_set(&board->error, EIO,
				 "the board at %s does not answer; check its power and seating",
				 board->settings->location);
	if (board->state->health == HEALTH_RESET)
		return error_set(
			&board->error, EIO,
			"the board was reset and has dropped its outputs; write restart to health to apply the start-up settings again");
	return 0;
}

int board_confirm(struct board *board)
{
	return board->outputs->checked_at == board->bus.accesses &&
			       board->state->health == HEALTH_OK && !board->bus.error
		       ? 0
		       : board_check(board);
}

void irq_report(struct board *board, unsigned source, struct irq_cause cause, struct event event)
{
	static const char *const vias[] = {
		[VIA_SAMPLE] = "sample", [VIA_LATCH] = "latch", [VIA_IRQ] = "irq"
	};
	char name[16];

	if (board_confirm(board))
		return;
	source_name(board->model, source, name);
	event.source = name;
	event.via = vias[cause.via];
	event.keys |= cause.status >= 0 ? EVENT_STATUS : 0;
	event.status = (uint8_t)cause.status;
	event.missed = cause.missed;
	event.uncertain = cause.uncertain;
	board_event(board, &event);
}

void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges)
{
	cause.missed = MAX(edges, 1) - 1;
	irq_report(board, source, cause, (struct event){ 0 });
}
