// SPDX-License-Identifier: MIT
/* Deciding directions, modes, pulls and sysfs exports. */
#include "boardfs/state/draft.h"

static int refuse_split(struct draft *draft, unsigned port)
{
	static const char *const why[] = {
		[FIXED_INPUT] = "is always an input",
		[FIXED_OUTPUT] = "is always an output",
		[PER_NIBBLE] = "changes direction only by halves; use in, out, 0x0f or 0xf0",
		[PER_BYTE] = "changes direction only as a whole; use in or out",
	};

	return error_set(draft->err, EOPNOTSUPP, "port%u %s", port,
			 why[draft->state->model->port[port].granularity]);
}

/* Refuses @lines that the port lacks, unless they are 0xff, which means all that it has. */
static int port_check_lines(const struct draft *draft, unsigned port, uint8_t lines)
{
	const unsigned absent = lines & draft->state->model->port[port].absent;

	if (!absent || lines == 0xff)
		return 0;
	if (draft->state->model->port[port].granularity != PER_BIT)
		return error_set(draft->err, EINVAL, "port%u has no bit%d", port,
				 __builtin_ctz(absent));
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
	if (!port_takes_outputs(&draft->state->model->port[port], outputs))
		return refuse_split(draft, port);
	if (port_handshakes(draft->state, port) && direction.level_mask)
		return error_set(
			draft->err, EINVAL,
			"a strobed port takes no first value; write out, then send bytes to port%u/value",
			port);
	if (port_handshakes(draft->state, port) && outputs != next->outputs)
		next->level = 0;
	/*
	 * Linux can report a GPIO line's direction wrongly, so the first write of a direction is
	 * always sent.
	 */
	if (draft->state->model->sets_pads)
		next->directed |= direction.mask;
	next->outputs = outputs;
	next->level = merge_bits(next->level, direction.level_mask, direction.levels);
	next->pulsing &= (uint8_t)~direction.level_mask;
	draft->hw.configure = true;
	return 0;
}

static int check_no_lines(struct draft *draft, unsigned port, uint8_t lines)
{
	if (!(port_source_lines(draft->state, port) & lines))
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
	rc = mode == PORT_BASIC ? 0 : check_no_lines(draft, port, 0xff);
	if (rc)
		return rc;
	/*
	 * A bidirectional port is left as an input, so that it does not start to drive the shared
	 * bus.
	 */
	if (mode == PORT_BIDIRECTIONAL || next->mode == PORT_BIDIRECTIONAL)
		next->outputs = mode == PORT_BIDIRECTIONAL ? 0xff : 0;
	if (mode != PORT_BASIC)
		next->level = 0;
	next->mode = (uint8_t)mode;
	draft->hw.configure = true;
	return 0;
}

int port_set_floating(struct draft *draft, unsigned port, uint8_t lines)
{
	const enum granularity granularity = draft->state->model->port[port].granularity;

	if (!granularity_fits(granularity, lines))
		return error_set(draft->err, EOPNOTSUPP,
				 granularity == PER_NIBBLE
					 ? "port%u floats only by halves; use 0, 1, 0x0f or 0xf0"
					 : "port%u floats only as a whole; use 0 or 1",
				 port);
	if ((lines == 0xff && irq_enabled(draft->state, SOURCE_PORT + port)) ||
	    (lines & port_watched(draft->state, port)))
		return error_set(draft->err, EBUSY,
				 "port%u is an event source; remove it from irq/enable first",
				 port);
	if (check_no_lines(draft, port, lines))
		return -EBUSY;
	draft->state->port[port].floating = lines == 0xff ? 1 : lines;
	draft->hw.configure = true;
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

static void put(struct draft *draft, unsigned port, uint8_t *field, uint8_t lines, bool value)
{
	const uint8_t next =
		merge_bits(*field, lines & port_lines(draft->state->model, port), value ? 0xff : 0);

	if (next != *field)
		draft->hw.send.setups |= BIT64(port);
	*field = next;
}

int pad_set_pull(struct draft *draft, unsigned port, uint8_t lines, enum pad_pull setting)
{
	struct pull *const pull = &draft->state->port[port].pull;

	put(draft, port, &pull->up, lines, setting == PAD_PULL_UP);
	put(draft, port, &pull->down, lines, setting == PAD_PULL_DOWN);
	return port_check_lines(draft, port, lines);
}

int pad_set_drive(struct draft *draft, unsigned port, uint8_t lines, enum drive drive)
{
	struct port_state *const state = &draft->state->port[port];

	put(draft, port, &state->open_drain, lines, drive == DRIVE_OPEN_DRAIN);
	put(draft, port, &state->open_source, lines, drive == DRIVE_OPEN_SOURCE);
	return port_check_lines(draft, port, lines);
}

static unsigned number_of_pin(const struct draft *draft, unsigned port, unsigned bit)
{
	return draft->state->settings->gpio_base + 8 * port + bit;
}

void exports_drop(struct port_pins *pins, unsigned mask)
{
	pins->exported &= (uint8_t)~mask;
	pins->inverted &= (uint8_t)~mask;
	pins->rising &= (uint8_t)~mask;
	pins->falling &= (uint8_t)~mask;
}

int pin_export(struct draft *draft, unsigned port, unsigned bit, bool exported)
{
	struct port_pins *const pins = &draft->state->port[port].pins;

	if (exported == !!(pins->exported & BIT(bit)))
		return error_set(draft->err, exported ? EBUSY : EINVAL, "gpio%u is %s",
				 number_of_pin(draft, port, bit),
				 exported ? "exported already" : "not exported");
	draft->hw.listen = draft->hw.flush_first = (pins->rising | pins->falling) & BIT(bit);
	exports_drop(pins, BIT(bit));
	pins->exported |= (uint8_t)(exported << bit);
	return 0;
}

int pin_set_edge(struct draft *draft, unsigned port, unsigned bit, enum edge edge)
{
	struct port_pins *const pins = &draft->state->port[port].pins;

	if (edge != EDGE_NONE && !(port_inputs(draft->state, port) & BIT(bit)))
		return error_set(draft->err, EIO, "gpio%u is not a plain input, so it has no edges",
				 number_of_pin(draft, port, bit));
	pins->rising = merge_bits(pins->rising, BIT(bit), edge & EDGE_RISING ? 0xff : 0);
	pins->falling = merge_bits(pins->falling, BIT(bit), edge & EDGE_FALLING ? 0xff : 0);
	draft->hw.listen = draft->hw.flush_first = true;
	return 0;
}

int pin_set_direction(struct draft *draft, unsigned port, unsigned bit, bool output, bool level)
{
	const struct port_state *const state = &draft->state->port[port];
	const enum granularity granularity = draft->state->model->port[port].granularity;
	const uint8_t line = (uint8_t)BIT(bit);
	const uint8_t levels = level ? line : 0;

	if (output && (state->outputs & line))
		return port_write(draft, port, line, levels);
	if (!output && !(state->outputs & line) && !draft->state->model->sets_pads)
		return 0;
	if (granularity == PER_BYTE || granularity == PER_NIBBLE)
		return error_set(
			draft->err, EOPNOTSUPP,
			"gpio%u is on port%u, which changes direction only %s; set port%u/direction first, in the configuration or by a write",
			number_of_pin(draft, port, bit), port,
			granularity == PER_BYTE ? "as a whole" : "by halves", port);
	return port_set_direction(draft, port,
				  (struct direction){ .mask = line,
						      .outputs = output ? line : 0,
						      .level_mask = output ? line : 0,
						      .levels = levels });
}
