// SPDX-License-Identifier: MIT
#include "boardfs/state/state.h"

#include <stdlib.h>
#include <string.h>

#include "boardfs/state/analog.h"

static size_t size_for(const struct board_settings *settings)
{
	return sizeof(struct board_state) + settings->model.ports * sizeof(struct port_state) +
	       settings->named_ports * sizeof(struct blink[8]) +
	       settings->ruled_ports * sizeof(struct port_timing) +
	       settings->model.ains * sizeof(struct ain_state) +
	       settings->model.aouts * sizeof(struct aout_state);
}

struct board_state *state_new(const struct board_settings *settings)
{
	struct board_state *const state = malloc(size_for(settings));

	if (!state)
		return NULL;
	*state = (struct board_state){ .settings = settings,
				       .model = &settings->model,
				       .paused = -1 };
	state_reset(state);
	return state;
}

void state_copy(struct board_state *to, const struct board_state *from)
{
	memcpy(to, from, size_for(from->settings));
}

void state_take_jumpers(struct board_state *state)
{
	const struct jumpers *const jumpers = state->settings->jumpers;

	for (unsigned port = 0; port < state->model->ports; port++)
		state->port[port].pull = jumpers->pull[port];
	for (unsigned i = 0; i < COUNTERS && state->model->counter; i++)
		if (state->model->counter[i].clock_jumper)
			state->counter[i].clock = (uint8_t)jumpers->clock[i];
	state->gate_cascade = (uint8_t)jumpers->gate_cascade;
}

void state_reset(struct board_state *state)
{
	const struct model *const model = state->model;

	memset(&state->watchdog_period, 0,
	       size_for(state->settings) - offsetof(struct board_state, watchdog_period));
	for (unsigned port = 0; port < model->ports; port++) {
		state->port[port].watch = 0xff;
		state->port[port].outputs = model->port[port].grain == GRAIN_FIXED_OUT ? 0xff : 0;
	}
	for (unsigned i = 0; i < COUNTERS; i++) {
		state->counter[i].mode = COUNTER_MODE_NONE;
		state->counter[i].clock =
			model->counter ? (uint8_t)model->counter[i].factory_clock : 0;
	}
	state->gpio_base = (uint16_t)state->settings->gpio_base;
	state_take_jumpers(state);
	if (model->pacer_hz)
		adc_reset_scan(state);
}

int64_t state_next_deadline(const struct board_state *state)
{
	int64_t next = state->watchdog_due ? state->watchdog_due : NEVER;

	for (const struct port_state *port = state->port; port < state->port + state->model->ports;
	     port++)
		for (unsigned lines = port->pulsing; lines; lines &= lines - 1)
			next = MIN(next, port->pulse_end[__builtin_ctz(lines)]);
	return next;
}
