// SPDX-License-Identifier: MIT

#include "boardfs/sim/irq.h"

#include <string.h>
#include <sys/eventfd.h>

static uint32_t take(struct irq_input *input)
{
	struct sim_irq *const irq = (struct sim_irq *)input;
	eventfd_t edges = 0;

	if (irq->signalled)
		eventfd_read(input->fd, &edges);
	edges += irq->held;
	irq->held = 0;
	irq->signalled = false;
	return (uint32_t)MIN(edges, UINT32_MAX);
}

static void signal_held(void *context)
{
	struct sim_irq *const irq = context;

	if (!irq->held)
		return;
	eventfd_write(irq->input.fd, irq->held);
	irq->held = 0;
	irq->signalled = true;
}

static void release(struct irq_input *input)
{
	((struct sim_irq *)input)->loop = NULL;
}

int sim_irq_open(struct sim_irq *irq, struct loop *loop, struct error *err)
{
	*irq = (struct sim_irq){ { eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), 0, take, release },
				 loop,
				 { .run = signal_held, .context = irq } };
	return irq->input.fd < 0
		       ? error_set(err, errno, "cannot simulate an interrupt: %s", strerror(errno))
		       : 0;
}

void sim_irq_raise(struct sim_irq *irq, uint64_t edges)
{
	if (!irq->loop)
		return;
	irq->held += edges;
	loop_defer(irq->loop, &irq->signal);
}
