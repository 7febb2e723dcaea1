/* SPDX-License-Identifier: MIT */
/* A board put together: its driver on a real bus or on a simulator, its interrupts and its files.
 */
#ifndef BOARDFS_DAEMON_INSTANCE_H
#define BOARDFS_DAEMON_INSTANCE_H

#include "boardfs/board/irq.h"
#include "boardfs/files/tree_files_tree.h"
#include "boardfs/sim/sim_sim_irq.h"

struct transport;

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
	bool was_running;      /* under an earlier worker of this keeper */
	const char *kept_name; /* of the event log, if there is a keeper */
};

struct slot {
	struct board board;
	struct tree tree;
	const struct transport *transport; /* NULL if the board could not be opened */
	struct sim *sim;		   /* NULL on real hardware */
	struct irq_lines
		own_lines; /* a simulator's or a GPIO chip's, which no other board shares */
	struct sim_irq sim_irq[MAX_IRQS];
};

/*
 * A board is opened in these four steps, and none of them moves a pin; tree_start() comes next.
 * The reason for a failure is in board.error. Follow the first with slot_close() always.
 */

/* Opens the transport. */
int slot_connect(struct slot *slot, const struct board_settings *settings,
		 const struct slot_home *home);
/* Reads the saved state, and builds the files. Then comes board_probe(). */
int slot_load(struct slot *slot, const struct slot_home *home);
/* Takes the saved state and the interrupts from their last owner. No step before changes either. */
int slot_commit(struct slot *slot, const struct slot_home *home);
/* All four at once. */
int slot_open(struct slot *slot, const struct board_settings *settings,
	      const struct slot_home *home);

/*
 * Gives a board that cannot be opened its files and its event log, with a state that is only in
 * memory. It stands for the first three steps.
 */
int slot_open_absent(struct slot *slot, const struct board_settings *settings,
		     const struct slot_home *home);
/* Before slot_commit(): refuses an interrupt that another boardfs has. */
int slot_check_interrupts(struct slot *slot);
/* Whether the board can only be reached by opening it again. */
bool slot_must_reopen(const struct slot *slot);
void slot_close(struct slot *slot);

#endif
