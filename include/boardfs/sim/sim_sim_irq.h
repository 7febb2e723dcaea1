/* SPDX-License-Identifier: MIT */
/* A simulated interrupt line. Edges reach its descriptor unless they are taken first. */
#ifndef BOARDFS_SIM_SIM_SIM_IRQ_H
#define BOARDFS_SIM_SIM_SIM_IRQ_H

#include "boardfs/transport/irq.h"
#include "boardfs/util/loop.h"

struct sim_irq {
	struct irq_input input;
	struct loop *loop;
	struct work signal;
	const uint32_t *counter;
	bool signalled;
};

/* @counter is the line's own in the simulator's state. */
int sim_irq_open(struct sim_irq *irq, const uint32_t *counter, struct loop *loop,
		 struct error *err);
/* Only takes note, so it can be called in the middle of an access. */
void sim_irq_raise(struct sim_irq *irq);

#endif
