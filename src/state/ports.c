// SPDX-License-Identifier: MIT
#include "boardfs/state/ports.h"

#include "boardfs/state/outputs.h"
#include "boardfs/state/state_model_port.h"
#include "boardfs/state/state_model_source.h"

static int refuse_split(struct draft *draft, unsigned port)
{
	static const char *const why[] = {
		[GRAIN_FIXED_IN] = "is always an input",
		[GRAIN_FIXED_OUT] = "is always an output",
		[GRAIN_NIBBLE] = "turns only by halves; use in, out, 0x0f or 0xf0",
		[GRAIN_BYTE] = "turns only as a whole; use in or out",
	};

	return error_set(draft->err, EOPNOTSUPP, "port%u %s", port,
			 why[draft->state->model->port[port].grain]);
}

int port_check_lines(const struct draft *draft, unsigned port, uint8_t lines)
{
	const unsigned absent = lines & draft->state->model->port[port].absent;

	if (!absent || lines == 0xff)
		return 0;
	return error_set(draft->err, EINVAL,
			 "port%u/bit%d is line %u, which is not among the lines of use =", port,
			 __builtin_ctz(absent), 8 * port + (unsigned)__builtin_ctz(absent));
}

int port_set_direction(struct draft *draft, unsigned port, struct direction direction)
{
	struct port_state *const next = &draft->state->port[port];
	const uint8_t outputs = merge_bits(next->outputs, direction.mask, direction.outputs) &
				port_lines(draft->state->model, port);
	const uint8_t named_reserved =
		direction.mask == 0xff ? 0 : direction.mask & port_reserved(draft->state, port);

	if (port_check_lines(draft, port,
			     direction.mask == 0xff ? direction.outputs : direction.mask))
		return -EINVAL;
	if (named_reserved)
		return port_check_write(draft, port, named_reserved);
	if (next->mode == PORT_BIDIRECTIONAL)
		return error_set(
			draft->err, EBUSY,
			"port%u is bidirectional; write basic or strobed to port%u/mode first",
			port, port);
	if (!grain_fits(draft->state->model->port[port].grain, outputs))
		return refuse_split(draft, port);
	if (port_handshakes(draft->state, port) && direction.level_mask)
		return error_set(
			draft->err, EINVAL,
			"a strobed port takes no first value; write out, then send bytes to port%u/value",
			port);
	if (port_handshakes(draft->state, port) && outputs != next->outputs)
		next->level = 0;
	/* Linux can be wrong about a line's direction, so the first word on it counts as a change.
	 */
	if (draft->state->model->sets_pads)
		next->directed |= direction.mask;
	next->outputs = outputs;
	next->level = merge_bits(next->level, direction.level_mask, direction.levels);
	next->pulsing &= (uint8_t)~direction.level_mask;
	draft->orders.configure = true;
	return 0;
}

static int check_no_lines(struct draft *draft, unsigned port)
{
	if (!port_source_lines(draft->state, port))
		return 0;
	return error_set(
		draft->err, EBUSY,
		"named lines on port%u are event sources; remove them from irq/enable first", port);
}

int port_set_mode(struct draft *draft, unsigned port, enum port_mode mode)
{
	struct port_state *const next = &draft->state->port[port];
	int rc;

	if (mode == next->mode)
		return 0;
	if (mode != PORT_BASIC && !(draft->state->model->port[port].modes & BIT(mode)))
		return error_set(draft->err, EOPNOTSUPP, "port%u of this board has no %s mode",
				 port, mode == PORT_STROBED ? "strobed" : "bidirectional");
	rc = mode == PORT_BASIC ? 0 : check_no_lines(draft, port);
	if (rc)
		return rc;
	/* A shared bus is left as an input, lest the port start to drive it. */
	if (mode == PORT_BIDIRECTIONAL || next->mode == PORT_BIDIRECTIONAL)
		next->outputs = mode == PORT_BIDIRECTIONAL ? 0xff : 0;
	if (mode != PORT_BASIC)
		next->level = 0;
	next->mode = (uint8_t)mode;
	draft->orders.configure = true;
	return 0;
}

int port_set_floating(struct draft *draft, unsigned port, bool floating)
{
	struct port_state *const next = &draft->state->port[port];

	if (floating && irq_enabled(draft->state, SOURCE_PORT + port))
		return error_set(draft->err, EBUSY,
				 "port%u is an event source; remove it from irq/enable first",
				 port);
	if (floating && check_no_lines(draft, port))
		return -EBUSY;
	next->floating = floating;
	draft->orders.configure = true;
	return 0;
}

int port_set_pull(struct draft *draft, unsigned port, struct pull pull)
{
	struct pull *const fitted = &draft->state->port[port].pull;
	const int rc = model_allows_pull(draft->state->model, port, pull, draft->err);

	if (rc)
		return rc;
	if (!draft->state->settings->jumpers_move &&
	    (pull.up != fitted->up || pull.down != fitted->down))
		return error_set(
			draft->err, EOPNOTSUPP,
			"no register sets the pulls; change %s with the power off, then port%u/pull in the configuration",
			draft->state->model->port[port].pull_jumper, port);
	*fitted = pull;
	return 0;
}
