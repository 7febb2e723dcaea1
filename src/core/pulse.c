// SPDX-License-Identifier: MIT
/* Pulses, timed by the daemon so that they end even if their writer does not live to. */
#include "boardfs/port.h"

static void plan(struct board *board)
{
	int64_t next = NEVER;

	for (unsigned pin = 0; pin < board->model->ports * 8U; pin++)
		if (board->state.port[pin / 8].pulsing & BIT(pin % 8))
			next = MIN(next, board->state.pulse_end[pin]);
	if (next == NEVER)
		timer_stop(&board->clock, &board->pulse_timer);
	else
		timer_start(&board->clock, &board->pulse_timer, next);
}

void pulses_end(struct board *board, int64_t time)
{
	for (unsigned port = 0; port < board->model->ports; port++) {
		struct port_state *const state = &board->state.port[port];
		uint8_t due = 0;

		for (unsigned bit = 0; bit < 8; bit++)
			if (board->state.pulse_end[port * 8 + bit] <= time)
				due = merge_bits(due, BIT(bit), state->pulsing);
		if (!due)
			continue;
		board_check(board);
		state->pulsing &= (uint8_t)~due;
		port_drive(board, port, due, state->rest);
	}
	plan(board);
}

static void expired(void *context)
{
	struct board *const board = context;

	pulses_end(board, clock_now(&board->clock));
	irq_settle(board);
}

void pulses_init(struct board *board)
{
	timer_init(&board->pulse_timer, expired, board);
}

bool pulse_rest_level(const struct board *board, unsigned port, unsigned bit)
{
	const struct port_state *const state = &board->state.port[port];

	return merge_bits(board->state.setup.level[port], state->pulsing, state->rest) & BIT(bit);
}

int pulse_start(struct board *board, unsigned port, unsigned bit, bool level, int64_t length)
{
	struct port_state *const state = &board->state.port[port];
	const uint8_t line = (uint8_t)BIT(bit);
	const int rc = port_check_write(board, port, line);

	if (rc)
		return rc;
	if (port_handshakes(board, port))
		return error_set(&board->error, EBUSY,
				 "port%u is strobed, so its lines cannot be pulsed", port);
	/* The end is saved with the beginning, so that no kill can part them. */
	state->pulsing |= line;
	state->rest = merge_bits(state->rest, line, level ? 0 : 0xff);
	board->state.pulse_end[port * 8 + bit] = clock_now(&board->clock) + length;
	port_drive(board, port, line, level ? 0xff : 0);
	if (!board->rehearsal)
		plan(board);
	return 0;
}
