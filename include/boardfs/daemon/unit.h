/* SPDX-License-Identifier: MIT */
/*
 * One board and its mount, inside a worker. A reload can leave either without the other: a board
 * that is still to be stopped, or a mount whose open files are still to be answered. Once the
 * thread of a slow bus runs, it must make every call for the units on that bus.
 */
#ifndef BOARDFS_DAEMON_UNIT_H
#define BOARDFS_DAEMON_UNIT_H

#include <stdatomic.h>

#include "boardfs/daemon/io_thread.h"
#include "boardfs/daemon/worker.h"
#include "boardfs/fs/connection.h"
#include "boardfs/slot/slot.h"

/* What the units of one worker share. */
struct workshop {
	const struct brief *brief;
	struct diag diag;
	struct loop loop; /* the main thread's */
	struct irq_lines irq_lines;
	int port_lock;
	struct standing standing;
	atomic_bool mounts_changed;
};

struct unit {
	struct workshop *shop;
	const struct board_settings *settings; /* NULL: only a mount */
	struct mount *mount;		       /* NULL: only a board */
	char *state_path;
	char *sim_path;
	char kept_name[KEPT_NAME_MAX + 1];
	struct slot *slot; /* NULL until it is opened */
	bool started;
	struct fs *fs;
	struct io_thread *io; /* NULL if the board runs on the main loop */
	struct io_board on_bus;
	struct io_job job;
	void (*act)(struct unit *unit); /* in that job */
};

void unit_init(struct unit *unit, struct workshop *shop, const struct board_settings *settings,
	       struct mount *mount);
/* Whether an earlier worker of this keeper left the board running. */
bool unit_was_running(const struct unit *unit);
/* Reports its faults, and returns whether there was none. It moves no pin. */
bool unit_open(struct unit *unit);
/* These two report their faults to the workshop's diag. */
void unit_start(struct unit *unit);
void unit_serve(struct unit *unit);
/* Takes up a board that a reload has removed, only to meet its deadlines and close it. */
void unit_dismiss(struct unit *unit);
/* Stops serving, ends the pulses and applies on_exit. */
void unit_stop(struct unit *unit);
/* Lets go of the connection. The board runs on. */
void unit_disconnect(struct unit *unit);
void unit_close(struct unit *unit);

#endif
