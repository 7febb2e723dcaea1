// SPDX-License-Identifier: MIT
/* Outputs that another master has changed, on a board that is shared with one. */
#include "internal.h"

/* The board has the level already, so this commit sends nothing. */
static bool accept_line(struct board *board, unsigned port, unsigned bit, uint8_t levels)
{
	const uint8_t line = (uint8_t)BIT(bit);
	struct draft draft = board_draft(board);
	struct port_state *const own = &draft.state->port[port];

	draft.cause = "external";
	/* A line that has gone off is never refused, since boardfs must not switch it on again. */
	if (port_write(&draft, port, line, levels) ||
	    ((port_off_lines(board->state, port) & line) && rules_check(&draft))) {
		board_log(board, LOG_WARNING,
			  "another master has changed port%u/bit%u against a rule: %s", port, bit,
			  board->error.text);
		return false;
	}
	own->unconfirmed &= (uint8_t)~line;
	draft.hw.send.levels &= own->unconfirmed ? UINT64_MAX : ~BIT64(port);
	if (board_commit(board, &draft))
		return false;
	pins_update_outputs(board, BIT64(port));
	meters_observe_now(board);
	if (board->settings->line_rule_count)
		history_settle(board->state, BIT64(port), NULL, clock_now(&board->clock));
	board_save(board);
	board_log(board, LOG_NOTICE, "another master has set port%u/bit%u to %d", port, bit,
		  !!(levels & line));
	return true;
}

/* Lines that have gone off come first, since that may be what allows the others. */
uint8_t accept_foreign_levels(struct board *board, unsigned port, uint8_t lines, uint8_t levels)
{
	const uint8_t were_off = port_off_lines(board->state, port);
	const uint8_t order[] = { lines & (uint8_t)~were_off, lines & were_off };

	for (unsigned i = 0; i < ARRAY_SIZE(order); i++)
		for (unsigned bit = 0; bit < 8; bit++)
			if ((order[i] & BIT(bit)) && accept_line(board, port, bit, levels))
				lines &= (uint8_t)~BIT(bit);
	return lines;
}

void accept_foreign_code(struct board *board, unsigned channel, unsigned code)
{
	struct draft draft = board_draft(board);

	aout_of(draft.state, channel)->code = (uint16_t)code;
	draft.cause = "external";
	board_commit(board, &draft);
	board_log(board, LOG_NOTICE, "another master has set aout%u to %s", channel,
		  analog_text(board->model, aout_volts(board->model, channel, code)).text);
}
