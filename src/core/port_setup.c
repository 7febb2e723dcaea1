// SPDX-License-Identifier: MIT
/* Directions, modes, buffers and pulls. */
#include <string.h>

#include "boardfs/port.h"
#include "boardfs/sim.h"

uint8_t port_upset_by(const struct board *board, const struct port_setup *old,
		      const struct port_setup *next, unsigned port, uint8_t via)
{
	const struct pull pull = board->state.port[port].pull;
	const uint8_t target = next->level[port];
	const unsigned driven = old->floating[port] ? 0 : old->outputs[port];
	const uint8_t before = merge_bits(merge_bits(target, pull.up | pull.down, pull.up), driven,
					  old->level[port]);

	return next->floating[port]
		       ? 0
		       : (uint8_t)(next->outputs[port] & ~(before ^ target) & (via ^ target));
}

static int check_glitch(struct board *board, const struct port_setup *next, uint64_t disturbed)
{
	for (unsigned port = 0; port < board->model->ports && board->settings->refuse_glitch;
	     port++) {
		const unsigned lines = (uint8_t)(disturbed >> 8 * port) &
				       board->state.setup.outputs[port] & next->outputs[port];

		if (lines)
			return error_set(
				&board->error, EBUSY,
				"this would briefly move the output port%u/bit%d; set all directions at start-up, or set direction_glitch = allow",
				port, __builtin_ctz(lines));
	}
	return 0;
}

static uint8_t reserved_in(const struct board *board, const struct port_setup *setup, unsigned port)
{
	return board->driver->reserved ? board->driver->reserved(setup, port) : 0;
}

/* A handshake would move a named output, and silence a named source. */
static int check_takeover(struct board *board, const struct port_setup *next)
{
	for (unsigned i = 0; i < board->settings->line_count && !board->starting; i++) {
		const struct line_settings *const line = &board->settings->lines[i];
		const unsigned taken = reserved_in(board, next, line->port) &
				       ~(unsigned)port_reserved(board, line->port) & BIT(line->bit);
		const bool output = taken & port_writable(board, line->port);

		if (output || (taken && (irq_sources(board).lines & BIT64(line_pin(line)))))
			return error_set(&board->error, EBUSY,
					 "the handshake needs port%u/bit%u, which is %s; %s first",
					 line->port, line->bit, line->name,
					 output ? "make it an input" : "remove it from irq/enable");
	}
	return 0;
}

static void log_glitch(struct board *board)
{
	for (unsigned port = 0; port < board->model->ports; port++)
		if ((uint8_t)(board->disturbed >> 8 * port))
			board_log(board, LOG_WARNING,
				  "the direction change briefly moved lines 0x%02x of port%u",
				  (uint8_t)(board->disturbed >> 8 * port), port);
}

/* Makes @next the state. Returns the ports that changed, as PENDING_SETUP bits. */
static uint32_t take_setup(struct board *board, const struct port_setup *next)
{
	struct board_state *const state = &board->state;
	const struct port_setup old = state->setup;
	uint32_t changed = 0;

	state->setup = *next;
	for (unsigned port = 0; port < board->model->ports; port++) {
		const bool turned = old.outputs[port] != next->outputs[port] ||
				    old.mode[port] != next->mode[port];

		if (turned || old.floating[port] != next->floating[port])
			changed |= PENDING_SETUP(port);
		else if (old.level[port] != next->level[port])
			changed |= PENDING_LEVEL(port);
		if (turned)
			state->port[port].sent = false;
		state->port[port].pulsing &= port_writable(board, port) &
					     (uint8_t) ~(old.level[port] ^ next->level[port]);
	}
	return changed;
}

int port_reconfigure(struct board *board, struct port_setup next)
{
	const struct driver *const driver = board->driver;
	const struct port_setup old = board->state.setup;
	const uint32_t unknown = board->state.pending & PENDING_SETUPS;
	/* Start-up directions are only gathered here, and judged together afterwards. */
	const bool gathering = board->starting && board->rehearsal;
	uint64_t disturbed = 0;
	uint32_t changed;
	int rc;

	for (unsigned port = 0; port < board->model->ports; port++)
		next.level[port] &= next.outputs[port] & (uint8_t)~reserved_in(board, &next, port);
	if (!memcmp(&old, &next, sizeof(old)) && (!unknown || gathering))
		return 0;
	irq_flush(board);
	rc = driver->allow ? driver->allow(board, &next) : 0;
	if (!rc)
		rc = check_takeover(board, &next);
	if (!rc && !gathering && driver->disturbs) {
		disturbed = driver->disturbs(board, &next);
		rc = check_glitch(board, &next, disturbed);
	}
	if (rc)
		return rc;

	changed = take_setup(board, &next) | unknown;
	if (board->rehearsal)
		return 0;
	board_intend(board, changed);
	driver->configure(board, &old, unknown);
	board_done(board, changed);
	board->disturbed = disturbed;
	log_glitch(board);
	irq_update(board, false);
	return 0;
}

static int refuse_split(struct board *board, unsigned port)
{
	static const char *const why[] = {
		[GRAIN_FIXED_IN] = "is always an input",
		[GRAIN_FIXED_OUT] = "is always an output",
		[GRAIN_NIBBLE] = "turns only by halves; use in, out, 0x0f or 0xf0",
		[GRAIN_BYTE] = "turns only as a whole; use in or out",
	};

	return error_set(&board->error, EOPNOTSUPP, "port%u %s", port,
			 why[board->model->port[port].grain]);
}

int port_set_direction(struct board *board, unsigned port, struct direction direction)
{
	struct port_setup next = board->state.setup;
	const uint8_t outputs = merge_bits(next.outputs[port], direction.mask, direction.outputs);
	const uint8_t named_reserved =
		direction.mask == 0xff ? 0 : direction.mask & port_reserved(board, port);
	int rc;

	if (named_reserved)
		return port_check_write(board, port, named_reserved);
	if (next.mode[port] == PORT_BIDIRECTIONAL)
		return error_set(
			&board->error, EBUSY,
			"port%u is bidirectional; write basic or strobed to port%u/mode first",
			port, port);
	if (!grain_fits(board->model->port[port].grain, outputs))
		return refuse_split(board, port);
	if (port_handshakes(board, port) && direction.level_mask)
		return error_set(
			&board->error, EINVAL,
			"a strobed port takes no first value; write out, then send bytes to port%u/value",
			port);
	if (port_handshakes(board, port) && outputs != next.outputs[port])
		next.level[port] = 0;
	next.outputs[port] = outputs;
	next.level[port] = merge_bits(next.level[port], direction.level_mask, direction.levels);
	rc = port_reconfigure(board, next);
	if (!rc && (board->state.port[port].pulsing & direction.level_mask)) {
		board->state.port[port].pulsing &= (uint8_t)~direction.level_mask;
		board_save(board);
	}
	return rc;
}

static int check_no_lines(struct board *board, unsigned port)
{
	if (!port_has_active_lines(board, port))
		return 0;
	return error_set(
		&board->error, EBUSY,
		"named lines on port%u are event sources; remove them from irq/enable first", port);
}

int port_set_mode(struct board *board, unsigned port, enum port_mode mode)
{
	struct port_setup next = board->state.setup;
	int rc;

	if (mode == next.mode[port])
		return 0;
	if (mode != PORT_BASIC && !(board->model->port[port].modes & BIT(mode)))
		return error_set(&board->error, EOPNOTSUPP, "port%u of this board has no %s mode",
				 port, mode == PORT_STROBED ? "strobed" : "bidirectional");
	rc = mode == PORT_BASIC ? 0 : check_no_lines(board, port);
	if (rc)
		return rc;
	/* A shared bus is left as an input, lest the port start to drive it. */
	if (mode == PORT_BIDIRECTIONAL || next.mode[port] == PORT_BIDIRECTIONAL)
		next.outputs[port] = mode == PORT_BIDIRECTIONAL ? 0xff : 0;
	if (mode != PORT_BASIC)
		next.level[port] = 0;
	next.mode[port] = (uint8_t)mode;
	return port_reconfigure(board, next);
}

int port_set_floating(struct board *board, unsigned port, bool floating)
{
	struct port_setup next = board->state.setup;

	if (floating && irq_enabled(board, SOURCE_PORT + port))
		return error_set(&board->error, EBUSY,
				 "port%u is an event source; remove it from irq/enable first",
				 port);
	if (floating && check_no_lines(board, port))
		return -EBUSY;
	next.floating[port] = floating;
	return port_reconfigure(board, next);
}

int port_set_pull(struct board *board, unsigned port, struct pull pull)
{
	struct pull *const fitted = &board->state.port[port].pull;
	const int rc = model_allows_pull(board->model, port, pull, &board->error);

	if (rc)
		return rc;
	if (!board_is_simulated(board) && (pull.up != fitted->up || pull.down != fitted->down))
		return error_set(
			&board->error, EOPNOTSUPP,
			"no register sets the pulls; change %s with the power off, then port%u/pull in the configuration",
			board->model->port[port].pull_jumper, port);
	*fitted = pull;
	if (!board->rehearsal && board->sim)
		sim_set_pull(board->sim, port, pull);
	board_save(board);
	return 0;
}
