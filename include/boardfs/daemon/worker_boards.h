/* SPDX-License-Identifier: MIT */
/*
 * One board and its mount, inside a worker. A reload can leave either without the other: a board
 * that is still to be stopped, or a mount whose open files are still to be answered. Once the
 * thread of a slow bus runs, it must make every call for the units on that bus.
 */
#ifndef BOARDFS_DAEMON_WORKER_BOARDS_H
#define BOARDFS_DAEMON_WORKER_BOARDS_H

#include <stdatomic.h>

#include "boardfs/daemon/instance.h"
#include "boardfs/daemon/io_thread.h"
#include "boardfs/daemon/worker.h"
#include "boardfs/fuse/connection.h"
#include "boardfs/persist/fdstore.h"

/* What the units of one worker share. */
struct workshop {
	const struct brief *brief;
	struct diag diag;
	struct loop loop; /* the main thread's */
	struct irq_lines irq_lines;
	struct standing standing;
	struct unit *units;
	struct unit *end;
	bool unable; /* a mount cannot be served, so the next worker has to try */
	atomic_bool mounts_changed;
};

#define for_each_unit(each, shop) \
	for (struct unit * (each) = (shop)->units; (each) < (shop)->end; (each)++)

/* The names under which the keeper holds something for one board. */
struct unit_names {
	char events[32];
	char absent[32];    /* exists while the board is reported as absent */
	char unstarted[32]; /* exists if it has been absent ever since it was mounted */
};

/* For a board that is absent or gone. Its own clock may be manual, so this has another. */
struct unit_retry {
	struct clock clock;
	struct timer timer;
	int64_t delay;
};

struct unit {
	struct workshop *shop;
	const struct board_settings *settings; /* NULL: only a mount */
	struct mount *mount;		       /* NULL: only a board */
	char *state_path;
	char *sim_path;
	struct unit_names names;
	bool was_mounted; /* by an earlier worker of this keeper */
	bool was_running; /* and that worker, or one before it, started the board */
	bool postponed;	  /* it can only be opened once another worker or unit has closed */
	bool rehearsed;
	bool started;
	struct slot *slot;  /* NULL until it is opened */
	struct error error; /* why it could not be opened */
	int errnum;
	struct unit_retry retry;
	struct fs *fs;
	struct io_thread *io; /* NULL if the board runs on the main loop */
	struct io_board on_bus;
	struct io_job job;
	void (*act)(struct unit *unit); /* in that job */
};

int unit_init(struct unit *unit, struct workshop *shop, const struct board_settings *settings,
	      struct mount *mount, struct error *err);
/* Reports unit->error as a fault of the board. Returns false. */
bool unit_fail(struct unit *unit);
/* The same, for a fault that keeps this worker from serving. */
void unit_give_up(struct unit *unit);
void workshop_tell_keeper(const struct workshop *shop, struct message news);
static inline struct loop *unit_loop(const struct unit *unit)
{
	return unit->io ? &unit->io->loop : &unit->shop->loop;
}

/*
 * Opens the board and probes it, and changes nothing. If only the probe fails, the slot stays open
 * and the board is absent. After any other failure there is no slot.
 */
int unit_open(struct unit *unit);
/* Whether unit_open() is likely to get as far as the probe. Another worker may be serving. */
bool unit_can_open(struct unit *unit);
/*
 * Takes the saved state and the interrupts. Where that fails, or there is no slot, the board is
 * absent from here on. Returns false if even that fails.
 */
bool unit_commit(struct unit *unit);
/* Closes the slot, and leaves the board as it is for the next one who opens it. */
void unit_close_slot(struct unit *unit);

/* Gets all that answering requests needs. They wait for unit_serve(). */
void unit_open_mount(struct unit *unit);
void unit_serve(struct unit *unit);
/* Stops serving, ends the pulses and applies on_exit. */
void unit_stop(struct unit *unit);
/* Closes the connection. The board runs on. */
void unit_disconnect(struct unit *unit);
/* Has the keeper close what it holds for a board that no worker will go on with. */
void unit_forget(struct unit *unit);
void unit_close(struct unit *unit);

#endif
