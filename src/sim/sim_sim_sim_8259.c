// SPDX-License-Identifier: MIT
#include "boardfs/sim/sim_sim_sim_8259.h"

#include "boardfs/sim/sim.h"

/* A kernel can keep interrupts off for this long. */
#define LATENCY (50 * USEC)
/* What the chip answers when the processor asks and no request is left. */
#define DEFAULT_IRQ 7

static void answer_with_default(struct sim *sim)
{
	for (unsigned line = 0; line < sim->model->irqs; line++) {
		if (sim->jumpers->irq[line] == DEFAULT_IRQ) {
			sim_irq_edges(sim, line, 1);
			return;
		}
	}
}

void sim_8259_take(struct sim *sim)
{
	for (unsigned line = 0; line < MAX_IRQS; line++) {
		if (sim->request_due[line] && sim->request_due[line] <= sim->state.now) {
			sim->request_due[line] = 0;
			sim_irq_edges(sim, line, 1);
		}
	}
}

void sim_8259_request(struct sim *sim, unsigned line, bool level)
{
	if (level && !(sim->state.irq_levels & BIT(line)) && sim_has(sim, QUIRK_DROPPED_REQUESTS)) {
		sim->request_due[line] = sim->state.now + LATENCY;
		sim->state.irq_levels |= (uint8_t)BIT(line);
	} else if (!level && sim->request_due[line]) {
		sim->request_due[line] = 0;
		answer_with_default(sim);
	}
	sim_irq_level(sim, line, level);
}

void sim_8259_phantom(struct sim *sim)
{
	const struct model *const model = sim->model;

	if (sim_has(sim, QUIRK_PHANTOM_IRQ) && model->irq_levels && model->irqs &&
	    !model->no_irq_status)
		sim_irq_edges(sim, 0, 1);
}
