/* SPDX-License-Identifier: MIT */
/* The far side of the connectors: what a test rig would do to the board. */
#ifndef BOARDFS_SIM_CONNECTOR_H
#define BOARDFS_SIM_CONNECTOR_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/sim/board.h"

uint64_t sim_levels(struct sim *sim, unsigned bank);
/* Drives the signals of @mask from outside, or lets them go. The board's own outputs win. */
void sim_drive(struct sim *sim, unsigned bank, uint64_t mask, uint64_t levels);
void sim_release(struct sim *sim, unsigned bank, uint64_t mask);
void sim_set_pull(struct sim *sim, unsigned port, struct pull pull);
void sim_set_jumpers(struct sim *sim, unsigned counter, enum counter_clock clock,
		     bool gate_cascade);

void sim_set_gate_wave(struct sim *sim, unsigned counter, int64_t high, int64_t period);
void sim_send_pulses(struct sim *sim, unsigned counter, uint64_t count);
/* To all counters together, since power-up. */
int64_t sim_pulses_sent(const struct sim *sim);
void sim_set_input(struct sim *sim, unsigned counter, int64_t millihertz);
int64_t sim_input(const struct sim *sim, unsigned counter);

/* Replaces any wire to the same place. The caller keeps within SIM_MAX_WIRES. */
void sim_add_wire(struct sim *sim, struct sim_wire wire);
/* Wire number @index, or NULL past the last. */
const struct sim_wire *sim_wire(const struct sim *sim, unsigned index);
void sim_wire_analog(struct sim *sim, unsigned aout, unsigned ain);
/* The output that is wired to @ain, or -1. */
int sim_analog_wire(const struct sim *sim, unsigned ain);
void sim_cut_wires(struct sim *sim);

void sim_set_ain(struct sim *sim, unsigned channel, struct sim_analog signal);
int32_t sim_ain(struct sim *sim, unsigned channel);
int32_t sim_aout(struct sim *sim, unsigned channel);

/* Call after the clock was switched or stepped, so that a restart finds it as it is. */
void sim_save(struct sim *sim);
/* Copies the latest changes of the port and interrupt pins, oldest first. Returns how many. */
unsigned sim_history(struct sim *sim, struct sim_moment moments[static SIM_HISTORY]);

/* For the boards' models, which are inside the simulator already. */
void sim_fit_pull(struct sim *sim, unsigned port, struct pull pull);
int32_t sim_ain_at(struct sim *sim, unsigned channel, int64_t time);

#endif
