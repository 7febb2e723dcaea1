// SPDX-License-Identifier: MIT
/* Safe values, and the watchdog that applies them. */
#include "boardfs/analog.h"
#include "boardfs/port.h"

/* A named line's safe value goes before its port's. */
static void make_port_safe(struct board *board, unsigned port)
{
	uint8_t mask = board->state.port[port].safe_mask;
	uint8_t levels = board->state.port[port].safe;

	for (unsigned bit = 0; bit < 8; bit++) {
		const struct line_settings *const line = board->irq.line[port * 8 + bit].settings;

		if (line && line->safe >= 0) {
			mask |= (uint8_t)BIT(bit);
			levels = merge_bits(levels, BIT(bit), line_level(line, line->safe));
		}
	}
	board->state.port[port].pulsing &= (uint8_t)~mask;
	port_drive(board, port, mask, levels);
}

bool outputs_make_safe(struct board *board)
{
	board_check(board);
	for (unsigned port = 0; port < board->model->ports; port++)
		make_port_safe(board, port);
	for (unsigned channel = 0; channel < board->model->aouts; channel++)
		if (board->state.aout_safe_mask & BIT(channel))
			aout_write(board, channel, board->state.aout_safe[channel]);
	return !board_check(board);
}

static void expired(void *context)
{
	struct board *const board = context;
	const bool applied = outputs_make_safe(board);

	board->state.watchdog_due = 0;
	board_save(board);
	board->watchdog_events++;
	board_event(board, "source=watchdog%s", applied ? "" : " applied=no");
	log_line(board->log, LOG_WARNING, "%s: the watchdog expired; %s", board->settings->name,
		 applied ? "outputs have their safe values" : board->error.text);
	irq_settle(board);
}

void watchdog_init(struct board *board)
{
	timer_init(&board->watchdog_timer, expired, board);
}

void watchdog_resume(struct board *board)
{
	const int64_t due = board->state.watchdog_due;

	timer_stop(&board->clock, &board->watchdog_timer);
	if (due && due <= clock_now(&board->clock))
		expired(board);
	else if (due)
		timer_start(&board->clock, &board->watchdog_timer, due);
}

void watchdog_set(struct board *board, int64_t period)
{
	if (!board->rehearsal && board->state.watchdog_due &&
	    board->state.watchdog_due <= clock_now(&board->clock))
		watchdog_resume(board);
	board->state.watchdog_period = period;
	board->state.watchdog_due = period ? clock_now(&board->clock) + period : 0;
	board_save(board);
	if (!board->rehearsal)
		watchdog_resume(board);
}
