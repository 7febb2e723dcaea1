/* SPDX-License-Identifier: MIT */
/*
 * A simulated board's register side and interrupt lines. It computes from elapsed time. Any thread
 * may call sim_read() and sim_write().
 */
#ifndef BOARDFS_SIM_SIM_H
#define BOARDFS_SIM_SIM_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/sim/board.h"

/* Its context is the simulator. */
extern const struct bus_ops sim_bus;

uint8_t sim_read(struct sim *sim, unsigned offset);
void sim_write(struct sim *sim, unsigned offset, uint8_t value);
void sim_listen(struct sim *sim, struct sim_listener listener);
void sim_set_fault(struct sim *sim, enum sim_fault fault);
enum sim_fault sim_fault(const struct sim *sim);

/* Locks the simulator and brings it up to the clock. */
void sim_enter(struct sim *sim);
/* Settles and saves if sim->touched, and unlocks. */
void sim_leave(struct sim *sim);
/* What sim->wake fires. */
void sim_wake(void *context);
void sim_reset_chips(struct sim *sim);

/* For the boards' models. */

/* @value as the board reads it from @port, where a heavy load overrides the outputs. */
uint8_t sim_loaded(struct sim *sim, unsigned port, uint8_t value);
/* @value with the @undefined bits as the bus leaves them. */
uint8_t sim_floating(const struct sim *sim, unsigned value, unsigned undefined);
uint8_t sim_timer_read(struct sim *sim, unsigned address);
/* ISA interrupts are edge-triggered: a line that stays high does not interrupt again. */
void sim_irq_level(struct sim *sim, unsigned line, bool level);
void sim_irq_edges(struct sim *sim, unsigned line, uint64_t count);

#endif
