/* SPDX-License-Identifier: MIT */
/* Connecting a board to its simulator. These are operations of struct transport. */
#ifndef BOARDFS_DAEMON_TRANSPORT_SLOT_SIMULATOR_H
#define BOARDFS_DAEMON_TRANSPORT_SLOT_SIMULATOR_H

#include "boardfs/daemon/instance.h"

/* Opens slot->sim, and leaves the board without a bus. */
int simulator_open(struct slot *slot, const struct slot_home *home);
int simulator_open_registers(struct slot *slot, const struct slot_home *home);
int simulator_open_irq(struct slot *slot, struct irq_lines *lines, unsigned index,
		       struct irq_line **line);
int simulator_open_dma(struct slot *slot);

#endif
