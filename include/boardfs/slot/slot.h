/* SPDX-License-Identifier: MIT */
/* A board put together: its driver on a real bus or on a simulator, its interrupts and its files.
 */
#ifndef BOARDFS_SLOT_SLOT_H
#define BOARDFS_SLOT_SLOT_H

#include "boardfs/files/tree.h"
#include "boardfs/observe/irq_line.h"
#include "boardfs/sim/irq.h"

/* Where a board lives. */
struct slot_home {
	struct loop *loop;
	struct call_guard *guard; /* if the loop is that of a slow bus */
	struct log *log;
	struct irq_lines *irq_lines; /* the computer's */
	struct user_limits limits;
	const char *state_path; /* both NULL for a trial: a simulator standing in for the board */
	const char *sim_path;
	bool cold;
	const char *kept_name; /* of the event log, if there is a keeper */
};

struct slot {
	struct board board;
	struct tree tree;
	struct sim *sim; /* NULL on real hardware */
	struct irq_lines
		own_lines; /* a simulator's or a GPIO chip's, which no other board shares */
	struct sim_irq sim_irq[MAX_IRQS];
};

/*
 * Opens and probes the board, and moves no pin; tree_start() comes next. The reason for a failure
 * is in board.error. Follow with slot_close() always.
 */
int slot_open(struct slot *slot, const struct board_settings *settings,
	      const struct slot_home *home);
void slot_close(struct slot *slot);

#endif
