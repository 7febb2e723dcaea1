/* SPDX-License-Identifier: MIT */
/* A simulated interrupt line. Edges reach its descriptor unless they are taken first. */
#ifndef BOARDFS_SIM_IRQ_H
#define BOARDFS_SIM_IRQ_H

#include "boardfs/base/loop.h"
#include "boardfs/bus/irq_input.h"

struct sim_irq {
	struct irq_input input;
	struct loop *loop;
	struct work signal;
	uint64_t held;
	bool signalled;
};

int sim_irq_open(struct sim_irq *irq, struct loop *loop, struct error *err);
/* Only takes note, so it can be called in the middle of an access. */
void sim_irq_raise(struct sim_irq *irq, uint64_t edges);

#endif
