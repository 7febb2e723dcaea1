// SPDX-License-Identifier: MIT
/* Switching off the lines whose rules no longer hold. */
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
