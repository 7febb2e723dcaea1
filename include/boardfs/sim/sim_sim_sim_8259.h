/* SPDX-License-Identifier: MIT */
/* The computer's 8259, for the quirks in which it drops a request or raises a phantom one. */
#ifndef BOARDFS_SIM_SIM_SIM_SIM_8259_H
#define BOARDFS_SIM_SIM_SIM_SIM_8259_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/sim/board.h"

/* As sim_irq_level(), but a request that falls too soon is dropped, and IRQ 7 comes instead. */
void sim_8259_request(struct sim *sim, unsigned line, bool level);
/* Passes on the requests that have lasted long enough. A board calls it first whenever it senses.
 */
void sim_8259_take(struct sim *sim);
/* Another device's dropped request, for a board that has a status register to check it by. */
void sim_8259_phantom(struct sim *sim);

#endif
