// SPDX-License-Identifier: MIT
#include "boardfs/state/ports_decide_exports.h"

#include "boardfs/state/outputs.h"
#include "boardfs/state/ports.h"
#include "boardfs/state/state_model_port.h"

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
	draft->orders.listen = draft->orders.look_first = (pins->rising | pins->falling) & BIT(bit);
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
	draft->orders.listen = draft->orders.look_first = true;
	return 0;
}

int pin_set_direction(struct draft *draft, unsigned port, unsigned bit, bool output, bool level)
{
	const struct port_state *const state = &draft->state->port[port];
	const enum grain grain = draft->state->model->port[port].grain;
	const uint8_t line = (uint8_t)BIT(bit);
	const uint8_t levels = level ? line : 0;

	if (output && (state->outputs & line))
		return port_write(draft, port, line, levels);
	if (!output && !(state->outputs & line) && !draft->state->model->sets_pads)
		return 0;
	if (grain == GRAIN_BYTE || grain == GRAIN_NIBBLE)
		return error_set(
			draft->err, EOPNOTSUPP,
			"gpio%u is on port%u, which turns only %s; set port%u/direction first, in the configuration or by a write",
			number_of_pin(draft, port, bit), port,
			grain == GRAIN_BYTE ? "as a whole" : "by halves", port);
	return port_set_direction(draft, port,
				  (struct direction){ .mask = line,
						      .outputs = output ? line : 0,
						      .level_mask = output ? line : 0,
						      .levels = levels });
}
