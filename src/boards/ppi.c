// SPDX-License-Identifier: MIT
#include "boardfs/ppi.h"

#include "boardfs/port.h"

/* In state.driver: the ports whose INTE is set. */
#define INTE_PORTS 0

static unsigned chips(const struct board *board)
{
	return board->model->ports / I8255_PORTS;
}

static unsigned chip_ports(unsigned chip)
{
	return 7U << chip * I8255_PORTS;
}

struct i8255 ppi_chip(struct board *board, unsigned chip)
{
	return (struct i8255){ &board->bus, 4 * chip };
}

struct i8255_setup ppi_setup(const struct port_setup *setup, unsigned chip)
{
	const unsigned a = chip * I8255_PORTS;

	return (struct i8255_setup){
		.outputs = { setup->outputs[a], setup->outputs[a + 1], setup->outputs[a + 2] },
		.mode = { setup->mode[a], setup->mode[a + 1] },
	};
}

bool ppi_needs_word(const struct port_setup *old, const struct port_setup *next, unsigned chip,
		    uint32_t unknown)
{
	const struct i8255_setup before = ppi_setup(old, chip);
	const struct i8255_setup after = ppi_setup(next, chip);

	return (unknown & chip_ports(chip) * PENDING_SETUP(0)) ||
	       i8255_mode_word(&before) != i8255_mode_word(&after);
}

uint8_t ppi_read(struct board *board, unsigned port)
{
	return bus_read(&board->bus, port / I8255_PORTS * 4 + port % I8255_PORTS);
}

void ppi_write(struct board *board, unsigned port, uint8_t changed)
{
	const struct i8255 chip = ppi_chip(board, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(&board->state.setup, port / I8255_PORTS);

	i8255_write(&chip, &setup, port % I8255_PORTS, board->state.setup.level[port], changed);
}

void ppi_write_levels(struct board *board, const struct port_setup *old, unsigned chip)
{
	for (unsigned port = chip * I8255_PORTS; port < (chip + 1) * I8255_PORTS; port++)
		if (old->level[port] != board->state.setup.level[port])
			ppi_write(board, port, old->level[port] ^ board->state.setup.level[port]);
}

void ppi_load(struct board *board, unsigned index)
{
	struct board_state *const state = &board->state;
	const struct i8255 chip = ppi_chip(board, index);
	const struct i8255_setup setup = ppi_setup(&state->setup, index);
	const unsigned a = index * I8255_PORTS;

	for (unsigned port = a; port < a + 2; port++)
		if (state->setup.mode[port] != PORT_BASIC)
			state->setup.level[port] = 0;
	i8255_configure(&chip, &setup, &state->setup.level[a]);
	state->driver[INTE_PORTS] &= (uint8_t)~chip_ports(index);
}

void ppi_configure(struct board *board, const struct port_setup *old, uint32_t unknown)
{
	for (unsigned chip = 0; chip < chips(board); chip++) {
		if (ppi_needs_word(old, &board->state.setup, chip, unknown))
			ppi_load(board, chip);
		else
			ppi_write_levels(board, old, chip);
	}
}

static struct i8255_handshake flags_of(struct board *board, unsigned port)
{
	const struct i8255 chip = ppi_chip(board, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(&board->state.setup, port / I8255_PORTS);

	return i8255_handshake(&chip, &setup, port % I8255_PORTS);
}

struct handshake ppi_handshake(struct board *board, unsigned port)
{
	const struct i8255_handshake flags = flags_of(board, port);

	return (struct handshake){
		.status = flags.status,
		.byte_waiting = flags.byte_waiting,
		.output_full = flags.output_full || flags.acknowledging,
	};
}

/* A mode word empties the strobed buffers, which only a change to their own port may ask for. */
int ppi_allow(struct board *board, const struct port_setup *next)
{
	const struct port_setup *const old = &board->state.setup;

	for (unsigned port = 0; port < board->model->ports && !board->starting; port++) {
		struct i8255_handshake flags;

		if (old->mode[port] == PORT_BASIC || old->mode[port] != next->mode[port] ||
		    old->outputs[port] != next->outputs[port] ||
		    !ppi_needs_word(old, next, port / I8255_PORTS, 0))
			continue;
		flags = flags_of(board, port);
		if (flags.input_full || flags.output_full)
			return error_set(
				&board->error, EBUSY,
				"port%u holds a strobed byte, which this change would wipe out; let it be taken first",
				port);
	}
	return 0;
}

uint64_t ppi_upset(const struct board *board, const struct port_setup *old,
		   const struct port_setup *next, unsigned chip, bool through_pulls)
{
	uint64_t pins = 0;

	for (unsigned port = chip * I8255_PORTS; port < (chip + 1) * I8255_PORTS; port++) {
		const uint8_t via = through_pulls ? board->state.port[port].pull.up : 0;
		const unsigned lines = port_upset_by(board, old, next, port, via);

		/* A bidirectional port's latch is not on its pins. */
		if (next->mode[port] != PORT_BIDIRECTIONAL)
			pins |= (uint64_t)(lines & ~(unsigned)ppi_reserved(next, port)) << 8 * port;
	}
	return pins;
}

uint64_t ppi_disturbs(const struct board *board, const struct port_setup *next)
{
	uint64_t pins = 0;

	for (unsigned chip = 0; chip < chips(board); chip++)
		if (ppi_needs_word(&board->state.setup, next, chip, board->state.pending))
			pins |= ppi_upset(board, &board->state.setup, next, chip, false);
	return pins;
}

uint8_t ppi_reserved(const struct port_setup *setup, unsigned port)
{
	const struct i8255_setup chip = ppi_setup(setup, port / I8255_PORTS);

	if (port % I8255_PORTS != I8255_PORT_C)
		return 0;
	return i8255_handshake_lines(&chip, 0) | i8255_handshake_lines(&chip, 1);
}

void ppi_arm(struct board *board, bool force)
{
	uint8_t *const set = &board->state.driver[INTE_PORTS];

	for (unsigned port = 0; port < board->model->ports; port++) {
		const struct i8255 chip = ppi_chip(board, port / I8255_PORTS);
		const struct i8255_setup setup = ppi_setup(&board->state.setup, port / I8255_PORTS);
		const bool wanted = irq_enabled(board, SOURCE_PORT + port);

		if (board->state.setup.mode[port] == PORT_BASIC ||
		    (!force && wanted == !!(*set & BIT(port))))
			continue;
		i8255_enable_interrupt(&chip, &setup, port % I8255_PORTS, wanted);
		*set = merge_bits(*set, BIT(port), wanted ? 0xff : 0);
	}
}

bool ppi_outputs_hold(struct board *board)
{
	const struct board_state *const state = &board->state;

	for (unsigned port = 0; port < board->model->ports && !(state->pending & PENDING_SETUPS);
	     port++) {
		const uint8_t lines = port_writable(board, port);

		if (lines && !(state->pending & PENDING_LEVEL(port)) &&
		    (ppi_read(board, port) & lines) != state->setup.level[port])
			return false;
	}
	return true;
}

/* Port C shows INTE only while the port is strobed, and a reset makes it a plain input. */
static bool inte_follows(struct board *board, unsigned port, bool enable)
{
	const struct i8255 chip = ppi_chip(board, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(&board->state.setup, port / I8255_PORTS);

	i8255_enable_interrupt(&chip, &setup, port % I8255_PORTS, enable);
	return flags_of(board, port).enabled == enable;
}

bool ppi_handshakes_hold(struct board *board)
{
	const struct board_state *const state = &board->state;

	for (unsigned port = 0; port < board->model->ports && !(state->pending & PENDING_SETUPS);
	     port++) {
		const bool enabled = state->driver[INTE_PORTS] & BIT(port);

		/* A kill can leave INTE other than it was saved, so it gets a second chance. */
		if (state->setup.mode[port] != PORT_BASIC &&
		    flags_of(board, port).enabled != enabled && !inte_follows(board, port, enabled))
			return false;
	}
	return true;
}

void ppi_verify_transfer(struct board *board, unsigned port)
{
	uint8_t *const set = &board->state.driver[INTE_PORTS];
	const bool checking = board->bus.checking;

	if (!(*set & BIT(port)))
		return;
	board->bus.checking = true;
	/* A transfer drops INTR. If it is high, the other side is very quick or it is a pull-up. */
	if (flags_of(board, port).request) {
		if (inte_follows(board, port, false))
			inte_follows(board, port, true);
		else
			*set &= (uint8_t)~BIT(port);
	}
	board->bus.checking = checking;
}
