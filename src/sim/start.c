// SPDX-License-Identifier: MIT
#include "boardfs/sim/start.h"

#include <stdlib.h>

#include "boardfs/sim/connector.h"
#include "boardfs/sim/saved.h"
#include "boardfs/sim/signals.h"
#include "boardfs/sim/sim.h"

static void power_up(struct sim *sim)
{
	struct sim_state *const state = &sim->state;

	state->now = clock_now(sim->clock);
	/* Clock and gate pins are pulled up. Interrupt pins rest low, ready for a rising edge. */
	sim->bank->pull_up = BIT64(SIM_EXT) - BIT64(SIM_CLK);
	sim->bank->pull_down = BIT64(SIM_SIGNALS) - BIT64(SIM_EXT);
	for (unsigned port = 0; port < sim->model->ports; port++)
		sim_fit_pull(sim, port, sim->jumpers->pull[port]);
	for (struct sim_bank *bank = sim->bank; bank < sim->bank + sim->banks; bank++)
		bank->levels = (SIM_PORT_PINS | bank->pull_up) & ~bank->pull_down;
	for (unsigned counter = 0; counter < COUNTERS; counter++)
		state->clock_jumper[counter] = (uint8_t)sim->jumpers->clock[counter];
	state->gate_jumper = (uint8_t)sim->jumpers->gate_cascade;
	sim_reset_chips(sim);
}

/* The wires that the configuration declares, fitted anew whenever the declaration changes. */
static void fit_counter_wiring(struct sim *sim)
{
	if (sim->state.counter_wiring == sim->jumpers->counter_wiring)
		return;
	sim->state.counter_wiring = (uint8_t)sim->jumpers->counter_wiring;
	sim_cut_wires(sim);
	if (sim->state.counter_wiring) {
		sim_add_wire(sim,
			     (struct sim_wire){ .from = SIM_OUT + 1, .to = SIM_GATE, .width = 1 });
		sim_add_wire(sim, (struct sim_wire){
					  .from = SIM_OUT + 1, .to = SIM_CLK + 2, .width = 1 });
	}
}

int sim_open(struct sim **result, const struct board_settings *settings, struct clock *clock,
	     const char *path, const struct store_identity *id, bool power_cycle, struct error *err)
{
	const struct sim_board *const board = settings->sim->board;
	struct sim *const sim = calloc(1, sizeof(*sim) + board->size + 8);
	int rc;

	if (!sim)
		return error_set(err, ENOMEM, "out of memory");
	*sim = (struct sim){ .chips = sim + 1,
			     .banks = (settings->model.ports + SIM_BANK_PORTS - 1) / SIM_BANK_PORTS,
			     .board = board,
			     .model = &settings->model,
			     .jumpers = settings->jumpers,
			     .options = *settings->sim,
			     .clock = clock };
	pthread_mutex_init(&sim->lock, NULL);
	timer_init(&sim->wake, sim_wake, sim);
	rc = sim_state_open(sim, path, id, power_cycle, err);
	if (!rc)
		power_up(sim);
	if (rc >= 0) {
		sim_settle(sim);
		fit_counter_wiring(sim);
		sim_state_save(sim);
		rc = 0;
	}
	if (rc)
		sim_close(sim);
	else
		*result = sim;
	return rc;
}

void sim_close(struct sim *sim)
{
	timer_stop(sim->clock, &sim->wake);
	store_close(&sim->store);
	pthread_mutex_destroy(&sim->lock);
	free(sim);
}
