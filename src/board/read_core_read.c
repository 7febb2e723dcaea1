// SPDX-License-Identifier: MIT
#include "boardfs/board/read_core_read.h"

#include "boardfs/board/board.h"
#include "boardfs/board/capture.h"
#include "boardfs/board/events.h"
#include "boardfs/board/irq_observe_service.h"
#include "boardfs/board/ports.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/state_model_port.h"
#include "boardfs/state/state_model_source.h"

static bool receives_bytes(const struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state->port[port];

	return port_handshakes(board->state, port) &&
	       (state->mode != PORT_STROBED || !state->outputs);
}

int port_read(struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state->port[port];

	if (!port_lines(board->model, port))
		return error_set(&board->error, ENOENT, "no line of port%u is in use", port);
	if (state->floating && state->outputs != 0xff)
		return error_set(
			&board->error, EBUSY,
			"port%u is floating, which cuts off its inputs; write 0 to port%u/float",
			port, port);
	return receives_bytes(board, port) ? state->taken : port_fetch(board, port);
}

static void take_byte(struct board *board, unsigned port, uint64_t request)
{
	int byte;

	if (request)
		receipts_open(&board->bus, &board->takings->reading, request);
	byte = port_fetch(board, port);
	if (byte >= 0)
		board->state->port[port].taken = (uint8_t)byte;
	board->bus.receipts = NULL;
	service_admit_doubt(board);
	board_save(board);
}

int port_take(struct board *board, unsigned port, uint64_t request)
{
	/* Reading the register takes the byte, which belongs to the event log if that wants it. */
	if (receives_bytes(board, port) && irq_enabled(board->state, SOURCE_PORT + port))
		irq_flush(board);
	else if (receives_bytes(board, port))
		take_byte(board, port, request);
	return port_read(board, port);
}

int ain_read(struct board *board, unsigned channel, bool announce)
{
	int code;

	if (board->capture)
		return capture_latest(board, channel);
	if (!irq_enabled(board->state, SOURCE_ADC))
		return board_result(board,
				    board->driver->analog->convert(&board->device, channel, false));
	/* The board has one latch, which the conversion before may still hold. */
	irq_flush(board);
	code = board_result(board,
			    board->driver->analog->convert(&board->device, channel, announce));
	if (announce)
		board_save(board);
	return code;
}
