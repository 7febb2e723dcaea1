// SPDX-License-Identifier: MIT
#include "boardfs/observe/required.h"

#include "boardfs/decide/trips.h"

void required_seen(struct board *board, unsigned port, uint8_t value)
{
	if (trips_see(board->state, port, value))
		board_queue_cutoff(board);
}

void required_look(struct board *board)
{
	const struct board_state *const state = board->state;

	/* A strobed port is left alone, since reading it would take its byte. */
	for (unsigned port = 0; port < board->settings->ruled_ports; port++)
		if (board->settings->required_lines[port] && state->health == HEALTH_OK &&
		    state->port[port].mode == PORT_BASIC)
			required_seen(board, port, board->driver->port_read(&board->device, port));
}
