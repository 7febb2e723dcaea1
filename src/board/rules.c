// SPDX-License-Identifier: MIT
/* Switching off the lines whose rules no longer hold, or that a reload removes. */
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

/* Leaves @name empty if the line has not tripped over something that it requires. */
static void name_input(const struct board_settings *settings, const struct trip *trip,
		       char name[static RULE_TEXT_SIZE])
{
	const unsigned number = (trip->port & ~TRIP_CONDITION) << 8 | trip->bit;
	const struct line_settings *const input = line_at(settings, trip->port, trip->bit);

	*name = '\0';
	if (trip->kind != RULE_REQUIRES)
		return;
	if (input)
		snprintf(name, RULE_TEXT_SIZE, "%s", input->name);
	else if ((trip->port & TRIP_CONDITION) && number < settings->line_rule_count &&
		 settings->line_rules[number].source)
		rule_input_name(settings, &settings->line_rules[number], name);
}

static void report(struct board *board, const struct line_settings *line, bool confirmed)
{
	const struct trip *const trip = &timing_of(board->state, line->port)->trip[line->bit];
	const char *const cause = choice_name(rule_names, trip->kind);
	char input[RULE_TEXT_SIZE];

	name_input(board->settings, trip, input);
	line_report_output(board, line,
			   (struct event){ .cause = cause,
					   .input = *input ? input : NULL,
					   .unconfirmed = !confirmed });
	board_log(board, LOG_WARNING, "%s was switched off by its rule %s%s%s%s%s", line->name,
		  cause, *input ? " = " : "", input,
		  confirmed ? "" : ", but that could not be confirmed",
		  line->latch ? "; it is latched off until it is reset" : "");
}

static void report_all(struct board *board)
{
	const bool confirmed = !board_check(board);

	for_each_rule(rule, board->settings) {
		struct port_timing *const timing = timing_of(board->state, rule->line->port);

		if (!(timing->tripped & BIT(rule->line->bit)))
			continue;
		timing->tripped &= (uint8_t)~BIT(rule->line->bit);
		report(board, rule->line, confirmed);
	}
	board_save(board);
}

void rules_enforce(struct board *board)
{
	struct draft draft;

	if (!board->settings->line_rule_count)
		return;
	/* A trip_delay may have begun or ended. */
	if (!trips_find(board->state, clock_now(&board->clock))) {
		board_save(board);
		board_plan_deadline(board);
		return;
	}
	draft = board_draft(board);
	draft.cause = "rule";
	/* An interrupted change of direction must not switch the line on first. */
	draft.hw.configure = !board_has_started(board) && board->state->pending.setups;
	trips_switch_off(&draft);
	board_commit(board, &draft);
	report_all(board);
}

void rules_enforce_queued(struct board *board)
{
	if (board->outputs->rules.queued)
		rules_enforce(board);
}

void rules_stop(struct board *board)
{
	struct draft draft;

	rules_enforce(board);
	draft = board_draft(board);
	draft.cause = "exit";
	trips_abandon(&draft);
	if (!draft.hw.send.levels)
		return;
	board_commit(board, &draft);
	board_log(board, LOG_NOTICE, "the lines with requires or max_on were switched off%s",
		  board_check(board) ? ", but that could not be confirmed" : "");
}

static bool is_guarded(const struct board_settings *settings, const struct line_settings *line)
{
	return line->safe >= 0 || (settings->ruled_lines[line->port] & BIT(line->bit));
}

static bool line_leaves(const struct board_settings *settings, const struct line_settings *line,
			const struct board_settings *next)
{
	const struct line_settings *const successor = line_at(next, line->port, line->bit);

	return is_guarded(settings, line) &&
	       (!successor || strcmp(successor->name, line->name) != 0);
}

static bool analog_line_leaves(const struct analog_line *line, const struct board_settings *next)
{
	const struct analog_line *const successor = analog_line_at(next, true, line->channel);

	return line->safe.given && (!successor || strcmp(successor->name, line->name) != 0);
}

bool release_is_needed(const struct board_settings *settings, const struct board_settings *next)
{
	for (unsigned i = 0; i < settings->line_count; i++)
		if (line_leaves(settings, &settings->lines[i], next))
			return true;
	for_each_analog_line(line, settings)
		if (analog_line_leaves(line, next))
			return true;
	return false;
}

static void tell(struct board *board, const char *name, const char *change, struct diag *diag)
{
	const char *const doubt =
		board->state->health == HEALTH_OK ? "" : ", but that could not be confirmed";
	const char *const owner = board->settings->name;

	diag_note(diag, "[%s]: %s was moved or removed, so its old output was %s%s", owner, name,
		  change, doubt);
	log_line(board->log, LOG_WARNING, "%s: %s was moved or removed, so its old output was %s%s",
		 owner, name, change, doubt);
}

static void release_line(struct board *board, const struct line_settings *line, struct diag *diag)
{
	struct port_state *const port = &board->state->port[line->port];
	const bool value = line->safe > 0;
	struct draft draft;

	if (!line_is_driven(board->state, line) ||
	    (line_is_on(board->state, line) == value && !(port->pulsing & BIT(line->bit))))
		return;
	/* It gets the record below, whether or not it has an edge. */
	port->lines_reported =
		merge_bits(port->lines_reported, BIT(line->bit), line_level(line, value));
	draft = board_draft(board);
	draft.cause = "reload";
	line_switch(&draft, line, value);
	board_commit(board, &draft);
	line_report_output(board, line,
			   (struct event){ .cause = "reload", .unconfirmed = board_check(board) });
	tell(board, line->name, value ? "made safe" : "switched off", diag);
}

static void release_analog_line(struct board *board, const struct analog_line *line,
				struct diag *diag)
{
	struct draft draft = board_draft(board);

	draft.cause = "reload";
	analog_line_write(&draft, line, line->safe.value);
	if (aout_of(draft.state, line->channel)->code == aout_of(board->state, line->channel)->code)
		return;
	board_commit(board, &draft);
	board_event(board, &(struct event){ .keys = EVENT_QUANTITY,
					    .source = line->name,
					    .value = line->safe.value,
					    .cause = "reload",
					    .unconfirmed = board_check(board) });
	tell(board, line->name, "made safe", diag);
}

void board_release(struct board *board, const struct board_settings *next, struct diag *diag)
{
	const struct board_settings *const settings = board->settings;

	/* Break before make: a line that is safe when on may exclude one of the others. */
	for (int on = 0; on <= 1; on++)
		for (const struct line_settings *line = settings->lines;
		     line < settings->lines + settings->line_count; line++)
			if ((line->safe > 0) == on && line_leaves(settings, line, next))
				release_line(board, line, diag);
	for_each_analog_line(line, settings)
		if (analog_line_leaves(line, next))
			release_analog_line(board, line, diag);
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
