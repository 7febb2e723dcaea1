// SPDX-License-Identifier: MIT
/* An interrupt line of this computer. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/persist/persist.h"
#include "internal.h"

/* For an edge to get through the interrupt controller and the kernel. */
#define DELIVERY (100 * USEC)

struct uio_input {
	struct irq_input input;
	int irq;
	uint32_t *taken; /* UIO's count at the last read, which a later worker goes on from */
};

struct names {
	char device[16];
	char taken[24];
};

static struct names names_of(int irq)
{
	struct names names;

	snprintf(names.device, sizeof(names.device), UIO_FD_NAME, irq);
	snprintf(names.taken, sizeof(names.taken), UIO_FD_NAME "-taken", irq);
	return names;
}

static void take(struct irq_input *input)
{
	struct uio_input *const uio = (struct uio_input *)input;

	if (read(input->fd, uio->taken, sizeof(*uio->taken)) > 0)
		input->count = *uio->taken;
}

static void release(struct irq_input *input)
{
	struct uio_input *const uio = (struct uio_input *)input;
	const struct names names = names_of(uio->irq);

	fdstore_remove(names.device);
	fdstore_remove(names.taken);
	if (uio->taken)
		munmap(uio->taken, sizeof(*uio->taken));
	free(uio);
}

int irq_input_open(int irq, struct irq_input **input, struct error *err)
{
	const struct names names = names_of(irq);
	struct uio_input *const uio = malloc(sizeof(*uio));
	int fd;

	if (!uio)
		return error_set(err, ENOMEM, "out of memory");
	*uio = (struct uio_input){
		.input = { .fd = -1, .delivery = DELIVERY, .take = take, .close = release },
		.irq = irq,
		.taken = shm_map_named(names.taken, sizeof(*uio->taken))
	};
	if (!uio->taken) {
		release(&uio->input);
		return error_set(err, ENOMEM, "out of memory");
	}
	fd = host_open_irq(irq, uio->taken, err);
	if (fd < 0) {
		release(&uio->input);
		return fd;
	}
	uio->input.fd = fd;
	uio->input.count = *uio->taken;
	*input = &uio->input;
	return 0;
}
