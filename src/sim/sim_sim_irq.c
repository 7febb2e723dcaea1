// SPDX-License-Identifier: MIT

#include "boardfs/sim/sim_sim_irq.h"

#include <string.h>
#include <sys/eventfd.h>

static void take(struct irq_input *input)
{
	struct sim_irq *const irq = (struct sim_irq *)input;

	if (irq->signalled)
		eventfd_read(input->fd, &(eventfd_t){ 0 });
	irq->signalled = false;
	input->count = *irq->counter;
}

static void signal_new_edges(void *context)
{
	struct sim_irq *const irq = context;

	if (irq->signalled || irq->input.count == *irq->counter)
		return;
	eventfd_write(irq->input.fd, 1);
	irq->signalled = true;
}

static void release(struct irq_input *input)
{
	((struct sim_irq *)input)->loop = NULL;
}

int sim_irq_open(struct sim_irq *irq, const uint32_t *counter, struct loop *loop, struct error *err)
{
	*irq = (struct sim_irq){ .input = { .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
					    .delivery = 0,
					    .take = take,
					    .close = release,
					    .count = *counter },
				 .loop = loop,
				 .signal = { .run = signal_new_edges, .context = irq },
				 .counter = counter };
	return irq->input.fd < 0
		       ? error_set(err, errno, "cannot simulate an interrupt: %s", strerror(errno))
		       : 0;
}

void sim_irq_raise(struct sim_irq *irq)
{
	if (irq->loop)
		loop_defer(irq->loop, &irq->signal);
}
