// SPDX-License-Identifier: MIT
#include "boardfs/state/ports_decide_pads.h"

#include "boardfs/state/ports.h"
#include "boardfs/state/state_model_port.h"

static void put(struct draft *draft, unsigned port, uint8_t *field, uint8_t lines, bool value)
{
	const uint8_t next =
		merge_bits(*field, lines & port_lines(draft->state->model, port), value ? 0xff : 0);

	if (next != *field)
		draft->orders.send.setups |= BIT64(port);
	*field = next;
}

int pad_set_pull(struct draft *draft, unsigned port, uint8_t lines, bool up, bool down)
{
	struct pull *const pull = &draft->state->port[port].pull;

	put(draft, port, &pull->up, lines, up);
	put(draft, port, &pull->down, lines, down);
	return port_check_lines(draft, port, lines);
}

int pad_set_drive(struct draft *draft, unsigned port, uint8_t lines, enum drive drive)
{
	struct port_state *const state = &draft->state->port[port];

	put(draft, port, &state->open_drain, lines, drive == DRIVE_OPEN_DRAIN);
	put(draft, port, &state->open_source, lines, drive == DRIVE_OPEN_SOURCE);
	return port_check_lines(draft, port, lines);
}
