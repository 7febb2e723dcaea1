// SPDX-License-Identifier: MIT
#include "boardfs/core/read.h"

#include "boardfs/board/saved.h"
#include "boardfs/core/capture.h"
#include "boardfs/model/port.h"
#include "boardfs/model/source.h"
#include "boardfs/observe/listen.h"
#include "boardfs/observe/ports.h"

int port_read(struct board *board, unsigned port, bool take)
{
	struct port_state *const state = &board->state->port[port];

	if (!port_lines(board->model, port))
		return error_set(&board->error, ENOENT, "no line of port%u is in use", port);
	if (state->floating && state->outputs != 0xff)
		return error_set(
			&board->error, EBUSY,
			"port%u is floating, which cuts off its inputs; write 0 to port%u/float",
			port, port);
	if (!port_handshakes(board->state, port) || (state->mode == PORT_STROBED && state->outputs))
		return port_fetch(board, port);

	/* Reading the register takes the byte, which belongs to the event log if that wants it. */
	if (take && irq_enabled(board->state, SOURCE_PORT + port)) {
		irq_flush(board);
	} else if (take) {
		state->taken = port_fetch(board, port);
		board_save(board);
	}
	return state->taken;
}

int ain_read(struct board *board, unsigned channel, bool announce)
{
	if (board->capture)
		return capture_latest(board, channel);
	/* The board has one latch, which the conversion before may still hold. */
	if (irq_enabled(board->state, SOURCE_ADC))
		irq_flush(board);
	return board->driver->analog->convert(&board->device, channel,
					      announce && irq_enabled(board->state, SOURCE_ADC));
}
