// SPDX-License-Identifier: MIT
#include "boardfs/board/measure_core_claims.h"

#include <syslog.h>

#include "boardfs/board/board.h"
#include "boardfs/board/commit.h"
#include "boardfs/board/counters_board_counts.h"
#include "boardfs/board/counters_observe_total.h"
#include "boardfs/state/counters.h"

struct claim {
	unsigned counter;
	struct counter_state wanted;
};

static int program(struct draft *draft, const void *context)
{
	const struct claim *const claim = context;

	counter_program(draft, claim->counter, (enum counter_use)claim->wanted.use,
			claim->wanted.mode, claim->wanted.preset);
	return 0;
}

void counter_claim(struct board *board, unsigned counter, enum counter_use use, unsigned mode,
		   uint32_t preset)
{
	board_change(board, program,
		     &(struct claim){ .counter = counter,
				      .wanted = { .use = (uint8_t)use,
						  .mode = (uint8_t)mode,
						  .preset = preset } });
}

void counter_give_back(struct board *board, unsigned counter)
{
	counter_claim(board, counter, USE_FREE, COUNTER_MODE_NONE, 0);
}

static int select_clock(struct draft *draft, const void *context)
{
	const struct claim *const claim = context;

	counter_select_clock(draft, claim->counter, (enum counter_clock)claim->wanted.clock);
	return 0;
}

void counter_switch_clock(struct board *board, unsigned counter, enum counter_clock clock)
{
	board_change(board, select_clock,
		     &(struct claim){ .counter = counter, .wanted = { .clock = (uint8_t)clock } });
}

static void recover_order(struct board *board, unsigned counter)
{
	struct counter_state *const state = &board->state->counter[counter];
	const bool total = state->use == USE_TOTAL;

	if (!state->preset || !i8254_order_in_doubt(&board->timer, counter))
		return;
	i8254_find_order(&board->timer, counter, state->preset,
			 total ? (int32_t)tally_count(&state->tally) : -1);
	if (board_result(board, 0) || !counter_check_order(board, counter))
		return;
	state->tally.doubtful |= total;
	board_log(board, LOG_WARNING, "%s", board->error.text);
}

static void recover_counters(struct board *board, bool claims_ended)
{
	struct draft draft = board_draft(board);

	draft.orders.send.counters = draft.orders.modes =
		board->state->pending.counters & (BIT(board->model->counters) - 1);
	draft.orders.clocks = true;
	for (unsigned i = 0; i < board->model->counters; i++) {
		const unsigned use = board->state->counter[i].use;

		/* A running capture's thread has these counters to itself. */
		if (use == USE_PACER && !claims_ended)
			continue;
		i8254_resync(&board->timer, i);
		/* The capture thread's notes died with it, and it may have left a status latched.
		 */
		if (use == USE_PACER)
			i8254_status(&board->timer, i);
		if (claims_ended && (use == USE_MEASURE || use == USE_PACER))
			counter_release(&draft, i);
	}
	board_result(board, 0);
	board_commit(board, &draft);
	for (unsigned i = 0; i < board->model->counters && !board->retry.rearm; i++)
		recover_order(board, i);
}

void counters_recover(struct board *board)
{
	recover_counters(board, true);
}

void counters_resync(struct board *board)
{
	recover_counters(board, false);
}
