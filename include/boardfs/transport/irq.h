/* SPDX-License-Identifier: MIT */
/* The computer's end of one interrupt line. */
#ifndef BOARDFS_TRANSPORT_IRQ_H
#define BOARDFS_TRANSPORT_IRQ_H

#include "boardfs/util/error_base_error.h"

struct irq_input {
	int fd;		  /* readable after an edge */
	int64_t delivery; /* the longest that an edge takes to arrive */
	/* Brings @count up to date, which leaves the descriptor unreadable. */
	void (*take)(struct irq_input *input);
	/* Frees it, but leaves the descriptor. */
	void (*close)(struct irq_input *input);
	/* Of edges. It wraps, and a later worker on the same line goes on from it. */
	uint32_t count;
};

/* Opens interrupt @irq of this computer. -EBUSY means that another process has the line. */
int irq_input_open(int irq, struct irq_input **input, struct error *err);

#endif
