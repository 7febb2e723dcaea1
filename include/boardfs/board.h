/* SPDX-License-Identifier: MIT */
/*
 * A running board. Functions that take one give a negative errno and leave the reason in
 * board->error. They check everything before they change anything.
 */
#ifndef BOARDFS_BOARD_H
#define BOARDFS_BOARD_H

#include "boardfs/counter.h"
#include "boardfs/events.h"
#include "boardfs/irq.h"
#include "boardfs/log.h"
#include "boardfs/model.h"
#include "boardfs/store.h"

/* Where a board lives. */
struct board_home {
	struct loop *loop;
	struct log *log;
	struct irq_lines *irq_lines;
	const char *state_path; /* both NULL for a trial: a simulator standing in for the board */
	const char *sim_path;
	bool cold;
};

struct board {
	const struct board_settings *settings;
	const struct model *model;
	const struct driver *driver;
	struct log *log;
	struct log_limit log_limit;
	struct error error;

	struct clock clock;
	struct bus bus;
	uint64_t checked_at; /* bus.accesses at the last check */
	struct i8254 timer;
	struct sim *sim; /* NULL on real hardware */

	struct board_state state;
	struct store store;
	struct record record;
	struct record fingerprints;
	struct scratchpad *scratchpad;
	bool adopted;		  /* found running, not started cold */
	bool starting;		  /* the start-up writes are being applied */
	bool rehearsal;		  /* changes go to the state alone */
	uint8_t rehearsed_sends;  /* ports given a strobed byte in this rehearsal */
	unsigned rehearsed_wires; /* and wires added to the simulator */
	uint64_t disturbed;	  /* pins that the last direction change moved in passing */

	struct event_log events;
	struct work news; /* queued when a blocked reader may be able to go on */
	struct irq_state irq;
	struct timer pulse_timer;
	struct timer watchdog_timer;
	struct timer total_timer;
	uint64_t watchdog_events;
	struct measure measure;
	struct capture *capture; /* NULL while no stream is open */
	uint64_t samples_lost;
};

extern const struct choice health_names[];

/* Opens the bus and the saved state, and touches no register. Follow with board_close() always. */
int board_open(struct board *board, const struct board_settings *settings,
	       const struct board_home *home);
/* Probes the board, and sees whether it can be adopted. Moves no pin. */
int board_probe(struct board *board);
/* Adopts the running board, or begins a cold start. The start-up writes come next. */
int board_begin(struct board *board);
/* Ends the start, and sets the timers going. */
int board_run(struct board *board);
/* Ends pulses and applies on_exit. */
void board_stop(struct board *board);
void board_close(struct board *board);

/* Makes sure that the board is still there and has not been reset; -EIO otherwise. */
int board_check(struct board *board);
/* The same, after the fact: no new check is made if there has been no access since the last. */
int board_confirm(struct board *board);
void board_save(struct board *board);
/* Between these two, the hardware is being brought into line with the state. */
void board_intend(struct board *board, uint32_t pending);
void board_done(struct board *board, uint32_t pending);
/* Each appends a record, given what follows seq and time. */
void board_record(struct board *board, const char *fields);
void board_event(struct board *board, const char *format, ...) PRINTF(2, 3);
void board_announce(struct board *board);
/* Logs under the board's name, at a bounded rate. */
void board_log(struct board *board, int priority, const char *format, ...) PRINTF(3, 4);

/* Whether a write can move a jumper. A trial of real hardware has a simulator, but cannot. */
static inline bool board_is_simulated(const struct board *board)
{
	return board->settings->bus == BUS_SIM;
}

/* The saved state: board_state.c */

void board_state_reset(struct board *board);
/* Drops, and logs, the saved settings that a changed configuration cannot support. */
void board_state_refit(struct board *board);
int board_state_open(struct board *board, const struct board_home *home);

#endif
