// SPDX-License-Identifier: MIT
#include "boardfs/board/rules_core_cutoff.h"

#include <stdio.h>
#include <syslog.h>

#include "boardfs/board/board.h"
#include "boardfs/board/board_board_board.h"
#include "boardfs/board/commit.h"
#include "boardfs/board/lines.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/rules_decide_trips.h"
#include "boardfs/state/state_model_rules.h"

static void report(struct board *board, const struct line_settings *line, bool confirmed)
{
	const struct trip *const trip = &timing_of(board->state, line->port)->trip[line->bit];
	const char *const cause = choice_name(rule_names, trip->kind);
	const struct line_settings *const input =
		trip->kind == RULE_REQUIRES ? line_at(board->settings, trip->port, trip->bit)
					    : NULL;
	char fields[EVENT_FIELDS_MAX];

	snprintf(fields, sizeof(fields), " cause=%s%s%s%s", cause, input ? " input=" : "",
		 input ? input->name : "", confirmed ? "" : " applied=no");
	line_report_output(board, line, fields);
	board_log(board, LOG_WARNING, "%s was switched off by its rule %s%s%s%s", line->name, cause,
		  input ? " = " : "", input ? input->name : "",
		  confirmed ? "" : ", but that could not be confirmed");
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

void cutoff_apply(struct board *board)
{
	struct draft draft;

	if (!board->settings->line_rule_count ||
	    !trips_find(board->state, clock_now(&board->clock)))
		return;
	draft = board_draft(board);
	draft.cause = "rule";
	/* A change of direction that a kill cut short must not bring the line on first. */
	draft.orders.configure = !board->running && board->state->pending.setups;
	trips_switch_off(&draft);
	board_commit(board, &draft);
	report_all(board);
}

void cutoff_end(struct board *board)
{
	struct draft draft;

	cutoff_apply(board);
	draft = board_draft(board);
	draft.cause = "exit";
	trips_abandon(&draft);
	if (!draft.orders.send.levels)
		return;
	board_commit(board, &draft);
	board_log(board, LOG_NOTICE, "the lines with requires or max_on were switched off%s",
		  board_check(board) ? ", but that could not be confirmed" : "");
}
