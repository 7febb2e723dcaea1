// SPDX-License-Identifier: MIT
#include "boardfs/board/commit_core_send.h"

#include <errno.h>

#include "boardfs/board/board.h"
#include "boardfs/board/counters.h"
#include "boardfs/board/events.h"
#include "boardfs/board/ports.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/rules_decide_history.h"
#include "boardfs/state/state_model_port.h"

static int first_error(int first, int next)
{
	return first ? first : next;
}

static int read_back(struct board *board, unsigned port, uint8_t lines)
{
	const uint8_t level = board->state->port[port].level;
	unsigned wrong;
	int value;

	lines &= board->verify ? port_driven_lines(board->state, port) : 0;
	if (!lines)
		return 0;
	board->bus.checking = true;
	value = port_fetch_once(board, port);
	board->bus.checking = false;
	wrong = ((unsigned)value ^ level) & lines;
	if (value < 0 || !wrong)
		return MIN(value, 0);
	return error_set(
		&board->error, EREMOTEIO,
		"port%u/bit%d was set to %d and does not read so; check the board and the load, or set verify = no",
		port, __builtin_ctz(wrong), !!(level & wrong & -wrong));
}

static int send_port(struct board *board, unsigned port, uint8_t changed)
{
	unsigned repeats = 0;
	int rc;

	do {
		rc = board->driver->port_write(&board->device, port, changed);
		if (!rc)
			rc = read_back(board, port, board->state->port[port].unconfirmed);
	} while (board_repeats(board, rc, &repeats));
	return board_result(board, rc);
}

static int send_ports(struct board *board, const struct board_state *old, uint64_t ports)
{
	int rc = 0;

	for (; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const uint8_t changed = old->port[port].level ^ board->state->port[port].level;

		rc = first_error(rc, send_port(board, port, changed | old->port[port].unconfirmed));
	}
	return rc;
}

/* Break before make: a line that takes over from one that it excludes comes on afterwards. */
static int send_levels(struct board *board, const struct board_state *old, uint64_t ports)
{
	struct port_state *const state = board->state->port;
	const unsigned ruled = board->settings->ruled_ports;
	uint8_t waiting[MAX_PORTS];
	uint64_t making = 0;
	int rc;

	if (ruled)
		history_waiting(board->state, waiting);
	for (unsigned port = 0; port < ruled; port++)
		state[port].level ^= waiting[port];
	rc = send_ports(board, old, ports);
	for (unsigned port = 0; port < ruled; port++) {
		state[port].level ^= waiting[port];
		making |= waiting[port] ? ports & BIT64(port) : 0;
	}
	/* Or after a kill the break would be made again, and drop a line that has come on. */
	if (making && !rc && board->state->health == HEALTH_OK) {
		history_settle(board->state, ports, clock_now(&board->clock));
		board_save(board);
	}
	for (; making && !rc; making &= making - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(making);

		rc = send_port(board, port, waiting[port]);
	}
	return rc;
}

static int send_setups(struct board *board, const struct board_state *old, uint64_t ports)
{
	int rc = board_result(board, board->driver->configure(&board->device, old));

	for (; ports && !rc; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const struct port_state *const own = &board->state->port[port];
		const uint8_t lines = (own->level ^ old->port[port].level) |
				      (own->outputs & ~old->port[port].outputs);

		/* An output that reads wrong gets its level once more, as after any other write. */
		if (read_back(board, port, lines))
			rc = send_port(board, port, lines);
	}
	return rc;
}

static int send_counter(struct board *board, unsigned counter, bool with_mode)
{
	const struct counter_state *const state = &board->state->counter[counter];
	unsigned mode = state->mode;

	/* A counter stops in a mode that rests at its present OUT. */
	if (mode == COUNTER_MODE_NONE)
		mode = i8254_status(&board->timer, counter).out ? 2 : 0;
	if (with_mode) {
		/* A control word can raise OUT, which is not the end of any count. */
		irq_pause(board, SOURCE_COUNTER + counter, true);
		i8254_set_mode(&board->timer, counter, mode, state->bcd);
		irq_pause(board, SOURCE_COUNTER + counter, false);
		board->irq.counter[counter].running = false;
	}
	if (state->preset)
		i8254_load(&board->timer, counter, state->preset, state->bcd);
	counter_events_restart(board, counter, true);
	return board_result(board, 0);
}

int board_send(struct board *board, const struct board_state *old, const struct orders *orders)
{
	const struct driver *const driver = board->driver;
	const struct parts *const send = &orders->send;
	int rc = orders->configure || send->setups
			 ? send_setups(board, old, send->setups | send->levels)
			 : send_levels(board, old, send->levels);

	for (unsigned channel = 0; channel < board->model->aouts; channel++)
		if (send->aouts & BIT(channel))
			rc = first_error(rc, board_result(board, driver->analog->output(
									 &board->device, channel)));
	/* Downstream first, so that each counter is ready when its clock starts. */
	for (unsigned counter = board->model->counters; counter--;)
		if (send->counters & BIT(counter))
			rc = first_error(
				rc, send_counter(board, counter, orders->modes & BIT(counter)));
	if (orders->clocks && driver->select_clocks)
		rc = first_error(rc, board_result(board, driver->select_clocks(&board->device)));
	return rc;
}
