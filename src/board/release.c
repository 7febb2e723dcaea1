// SPDX-License-Identifier: MIT
/* Making the old output of a line safe, once the configuration has moved or removed that line. */
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

static void tell(struct board *board, const char *name, const char *outcome, bool failed)
{
	const char *const owner = board->settings->name;

	if (board->diag) {
		diag_note(board->diag, "[%s]: %s was moved or removed, %s", owner, name, outcome);
		board->diag->errors += failed;
	}
	log_line(board->log, failed ? LOG_ERR : LOG_WARNING, "%s: %s was moved or removed, %s",
		 owner, name, outcome);
}

static void report(struct board *board, const struct guard *guard, bool confirmed)
{
	char outcome[96];

	board_event(board, &(struct event){ .keys = guard->analog ? EVENT_QUANTITY : EVENT_LEVEL,
					    .source = guard->name,
					    .value = guard->value,
					    .cause = "reload",
					    .unconfirmed = !confirmed });
	snprintf(outcome, sizeof(outcome), "so its old output was %s%s",
		 guard->analog || guard->value ? "made safe" : "switched off",
		 confirmed ? "" : ", but that could not be confirmed");
	tell(board, guard->name, outcome, !confirmed);
}

static void report_refusal(struct board *board, const struct guard *guard, const char *why)
{
	char outcome[sizeof(struct error) + 48];

	snprintf(outcome, sizeof(outcome), "but its old output stays as it is: %s", why);
	tell(board, guard->name, outcome, false);
}

static void commit(struct board *board, const struct guard *guard, struct draft *draft)
{
	int rc;

	draft->cause = "reload";
	rc = board_commit(board, draft);
	if (rc && rc != -EIO)
		report_refusal(board, guard, board->error.text);
	else
		report(board, guard, !board_check(board));
}

static void release_line(struct board *board, const struct guard *guard)
{
	const bool value = guard->value;
	const struct line_settings line = { .port = guard->index / 8U,
					    .bit = guard->index % 8U,
					    .active_low = value != !!guard->level };
	struct port_state *const port = &board->state->port[line.port];
	struct draft draft;

	if (!line_is_driven(board->state, &line) ||
	    (line_is_on(board->state, &line) == value && !(port->pulsing & BIT(line.bit))))
		return;
	/* It gets one record, whether or not it has an edge. */
	port->lines_reported =
		merge_bits(port->lines_reported, BIT(line.bit), line_level(&line, value));
	draft = board_draft(board);
	line_switch(&draft, &line, value);
	commit(board, guard, &draft);
}

static void release_analog_line(struct board *board, const struct guard *guard)
{
	struct draft draft = board_draft(board);

	if (aout_of(board->state, guard->index)->code == guard->level)
		return;
	aout_write(&draft, guard->index, guard->level);
	commit(board, guard, &draft);
}

/* The state has no place for this pin, so its line stays in the list until the board confirms. */
static void release_unused_pin(struct board *board, struct guard *guard)
{
	const int rc = board_write_unused_pin(board, guard->index, guard->level);

	guard->leaving = rc == -EIO;
	if (!rc || (rc == -EIO && !guard->reported))
		report(board, guard, !rc);
	else if (rc != -EIO && rc != -EALREADY)
		report_refusal(board, guard, board->error.text);
	guard->reported = true;
}

static void release(struct board *board, struct guard *guard)
{
	/* A board that starts cold has been reset, and nothing may come on by itself there. */
	const bool skipped = board->start == START_COLD && (guard->analog || guard->value);

	guard->leaving = false;
	if (skipped)
		return;
	if (guard->unused)
		release_unused_pin(board, guard);
	else if (guard->analog)
		release_analog_line(board, guard);
	else
		release_line(board, guard);
}

void lines_release(struct board *board, bool all)
{
	/* Break before make: a line that is safe when on may exclude one of the others. */
	for (int on = 0; on <= 1; on++)
		for_each_guard(guard, board) if (*guard->name && (all || guard->leaving) &&
						 (guard->analog || guard->value) == on)
			release(board, guard);
	guards_renew(board, all);
}

void lines_release_again(struct board *board)
{
	for_each_guard(guard, board)
	{
		if (!guard->leaving || !guard->unused)
			continue;
		release_unused_pin(board, guard);
		if (!guard->leaving)
			*guard = (struct guard){ 0 };
		guards_save(board);
	}
}
