// SPDX-License-Identifier: MIT
/* Reading and writing levels. */
#include "boardfs/port.h"

uint8_t port_reserved(const struct board *board, unsigned port)
{
	return board->driver->reserved ? board->driver->reserved(&board->state.setup, port) : 0;
}

uint8_t port_writable(const struct board *board, unsigned port)
{
	return board->state.setup.outputs[port] & (uint8_t)~port_reserved(board, port);
}

uint8_t port_byte_lines(const struct board *board, unsigned port)
{
	return port_writable(board, port) ? port_writable(board, port) : 0xff;
}

bool port_handshakes(const struct board *board, unsigned port)
{
	return board->state.setup.mode[port] != PORT_BASIC && board->driver->handshake;
}

int port_read(struct board *board, unsigned port, bool take)
{
	const struct port_setup *const setup = &board->state.setup;
	struct port_state *const state = &board->state.port[port];

	if (setup->floating[port] && setup->outputs[port] != 0xff)
		return error_set(
			&board->error, EBUSY,
			"port%u is floating, which cuts off its inputs; write 0 to port%u/float",
			port, port);
	if (!port_handshakes(board, port) ||
	    (setup->mode[port] == PORT_STROBED && setup->outputs[port]))
		return board->driver->port_read(board, port);

	/* Reading the register takes the byte, which belongs to the event log if that wants it. */
	if (take && irq_enabled(board, SOURCE_PORT + port)) {
		irq_flush(board);
	} else if (take) {
		state->taken = board->driver->port_read(board, port);
		board_save(board);
	}
	return state->taken;
}

int port_check_write(struct board *board, unsigned port, uint8_t mask)
{
	const unsigned reserved = mask & port_reserved(board, port);
	const unsigned inputs = mask & ~(unsigned)board->state.setup.outputs[port];

	if (reserved)
		return error_set(
			&board->error, EBUSY,
			"port%u/bit%d carries a handshake signal; set the strobed port's mode to basic to get it back",
			port, __builtin_ctz(reserved));
	if (inputs && board->model->port[port].grain == GRAIN_FIXED_IN)
		return error_set(&board->error, EPERM, "port%u is always an input", port);
	if (inputs)
		return error_set(&board->error, EPERM,
				 "port%u/bit%d is an input; write out to port%u/direction first",
				 port, __builtin_ctz(inputs), port);
	if (port_handshakes(board, port) && board->starting)
		return error_set(&board->error, EINVAL,
				 "port%u is strobed, so it takes no start-up value", port);
	if (port_handshakes(board, port) &&
	    ((board->rehearsal && (board->rehearsed_sends & BIT(port))) ||
	     board->driver->handshake(board, port).output_full))
		return error_set(
			&board->error, EBUSY,
			"port%u still holds a byte that has not been acknowledged; send one byte at a time, and wait for its event",
			port);
	return 0;
}

void port_drive(struct board *board, unsigned port, uint8_t mask, uint8_t levels)
{
	struct board_state *const state = &board->state;
	const uint8_t old = state->setup.level[port];

	mask &= port_writable(board, port);
	state->setup.level[port] = merge_bits(old, mask, levels);
	if (board->rehearsal || !mask)
		return;
	board_intend(board, PENDING_LEVEL(port));
	/* A board that is away gets the level when it returns. */
	if (state->health != HEALTH_OK)
		return;
	board->driver->port_write(board, port, old ^ state->setup.level[port]);
	board_done(board, PENDING_LEVEL(port));
}

int port_write(struct board *board, unsigned port, uint8_t mask, uint8_t levels)
{
	const int rc = port_check_write(board, port, mask);

	if (rc)
		return rc;
	if (port_handshakes(board, port) && mask) {
		/* The acknowledgement of the byte before may not have been reported yet. */
		irq_flush(board);
		board->state.port[port].sent = true;
		board->rehearsed_sends |= (uint8_t)BIT(port);
	}
	board->state.port[port].pulsing &= (uint8_t)~mask;
	port_drive(board, port, mask, levels);
	return 0;
}
