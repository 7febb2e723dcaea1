// SPDX-License-Identifier: MIT
#include "boardfs/bus/irq_input.h"

#include <stdlib.h>
#include <unistd.h>

#include "boardfs/bus/uio.h"

/* For an edge to get through the interrupt controller and the kernel. */
#define DELIVERY (100 * USEC)

struct uio_input {
	struct irq_input input;
	uint32_t total; /* UIO counts from when its module was loaded */
};

static uint32_t take(struct irq_input *input)
{
	struct uio_input *const uio = (struct uio_input *)input;
	const uint32_t before = uio->total;

	return read(input->fd, &uio->total, sizeof(uio->total)) > 0 ? uio->total - before : 0;
}

static void release(struct irq_input *input)
{
	free(input);
}

int irq_input_open(int irq, struct irq_input **input, struct error *err)
{
	uint32_t total = 0;
	const int fd = host_open_irq(irq, &total, err);
	struct uio_input *uio;

	if (fd < 0)
		return fd;
	uio = malloc(sizeof(*uio));
	if (!uio) {
		close(fd);
		return error_set(err, ENOMEM, "out of memory");
	}
	*uio = (struct uio_input){ { fd, DELIVERY, take, release }, total };
	*input = &uio->input;
	return 0;
}
