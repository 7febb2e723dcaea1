// SPDX-License-Identifier: MIT
#include "boardfs/board/lines_observe_pins.h"

#include "boardfs/state/state_model_port.h"

void pins_settled(struct board *board, unsigned port, unsigned mask, unsigned levels)
{
	struct port_pins *const pins = &board->state->port[port].pins;
	const unsigned changed = (pins->steady ^ levels) & mask & pins->known;

	pins->known |= (uint8_t)mask;
	pins->steady = merge_bits(pins->steady, mask, levels);
	for (unsigned lines = changed; lines; lines &= lines - 1)
		pins->changes[__builtin_ctz(lines)]++;
	if (changed && port < board->settings->named_ports) {
		board->irq.stirred[port] |= (uint8_t)changed;
		board->irq.any_stirred = true;
	}
	if (changed && (board->irq.any_stirred || pins->polled || pins->exported))
		board_announce(board);
}

static unsigned driven(const struct board_state *state, unsigned port)
{
	return state->port[port].floating || port_handshakes(state, port)
		       ? 0
		       : port_writable(state, port);
}

void pins_driven(struct board *board, uint64_t ports)
{
	for (; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);

		pins_settled(board, port,
			     driven(board->state, port) &
				     ~(unsigned)board->state->port[port].unconfirmed,
			     board->state->port[port].level);
	}
}

void pins_begin(struct board *board, unsigned port, unsigned fresh, unsigned live)
{
	struct port_state *const state = &board->state->port[port];
	const unsigned watched = state->monitored | driven(board->state, port);

	pins_settled(board, port, state->monitored & (fresh | ~(unsigned)state->pins.known), live);
	pins_driven(board, BIT64(port));
	/* Whoever waits on a pin that can no longer be watched must hear of that. */
	if (state->pins.known & ~watched)
		board_announce(board);
	state->pins.known &= (uint8_t)watched;
}
