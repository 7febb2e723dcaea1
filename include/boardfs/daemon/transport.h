/* SPDX-License-Identifier: MIT */
/* The ways to reach a board, each behind the same operations. None of them moves a pin. */
#ifndef BOARDFS_DAEMON_TRANSPORT_H
#define BOARDFS_DAEMON_TRANSPORT_H

#include "boardfs/daemon/instance.h"

#define BUS_NAME_SIZE 256

/* For a transport whose calls can sleep. */
struct call_times {
	int64_t timeout; /* a call that takes longer makes the bus's boards missing */
	int64_t limit;	 /* the keeper allows a call this long */
};

/* Each gives a negative errno, and leaves the reason in the board's error. */
struct transport {
	int (*open)(struct slot *slot, const struct slot_home *home);
	/* Once it is open: a number that tells this board from others of its model. */
	unsigned (*identify)(const struct board *board);
	/* Leaves *@line NULL if interrupt @index has to be polled. @lines are the computer's. */
	int (*open_irq)(struct slot *slot, struct irq_lines *lines, unsigned index,
			struct irq_line **line);
	/* Optional: refuses interrupt @index if open_irq() would, but does not take it. */
	int (*check_irq)(struct board *board, unsigned index);
	/* For a model with DMA. */
	int (*open_dma)(struct slot *slot);
	/* Optional: whether the board can only come back by being opened again. */
	bool (*is_gone)(const struct board *board);
	unsigned repeats; /* how often a failed transfer is made again at once */

	/* These two are only for a transport whose calls can sleep. Boards on one bus share a
	 * thread. */
	void (*name_bus)(const struct board_settings *settings, char name[static BUS_NAME_SIZE]);
	struct call_times times;
};

/* With @trial, the simulator that stands in for the board. */
const struct transport *transport_of(const struct board_settings *settings, bool trial);
/* Gives the reason in @err if this process cannot have the board's I/O ports. It touches none. */
void transport_explain_ports(const struct board_settings *settings, struct error *err);

#endif
