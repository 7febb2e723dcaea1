/* SPDX-License-Identifier: MIT */
/* The inside of the simulator: what a board's model provides, and what it may use. */
#ifndef BOARDFS_SIM_BOARD_H
#define BOARDFS_SIM_BOARD_H

#include <pthread.h>

#include "boardfs/sim.h"
#include "boardfs/sim_8254.h"
#include "boardfs/sim_8255.h"
#include "boardfs/sim_quirks.h"

/* Where a counter's clock and gate come from at present. */
struct sim_route {
	enum counter_clock clock;
	uint32_t hz;   /* internal */
	unsigned from; /* cascade: a lower-numbered counter */
	int gate;      /* a signal, or -1 if tied high */
};

struct sim_edges {
	uint64_t rose[COUNTERS];
	uint64_t fell[COUNTERS];
	bool timed; /* they came from passing time, so sim_edge_time() applies */
};

struct sim_board {
	/* The port pin that doubles as each counter's gate, if the gates have no pins of their own.
	 */
	const uint8_t *gate_pins;
	/* Optional. The board's own bytes are zero when this is called. */
	void (*reset)(struct sim *sim);
	/* Sets sim->touched if the read changed anything. */
	uint8_t (*read)(struct sim *sim, unsigned offset);
	void (*write)(struct sim *sim, unsigned offset, uint8_t value);
	struct sim_drive (*outputs)(struct sim *sim);
	/* After any change of a register or a signal; @changed may be 0. */
	void (*sense)(struct sim *sim, uint64_t changed);
	struct sim_route (*route)(struct sim *sim, unsigned counter);
	/* Optional: counter outputs have moved. */
	void (*edges)(struct sim *sim, const struct sim_edges *edges);
	/* Optional: whether the board can interrupt now, and on which counters' edges. */
	bool (*listening)(struct sim *sim, unsigned *counters);
	/* Optional: an analog output, in microvolts. */
	int32_t (*aout)(struct sim *sim, unsigned channel);
};

#define SIM_BOARD_BYTES 128

/* Saved as it is: see STORE_VERSION before changing it. */
struct sim_state {
	struct clock_setting clock;
	int64_t now;
	uint64_t recorded; /* the length of the history that belongs to this state */
	uint64_t levels;
	struct sim_drive outside;
	uint64_t pull_up;
	uint64_t pull_down;
	struct sim_8254 timer;
	int64_t input_millihertz[COUNTERS];
	int64_t input_origin[COUNTERS];
	struct sim_wave gate_wave[COUNTERS];
	struct sim_analog ain[MAX_AINS];
	uint8_t ain_wire[MAX_AINS]; /* 0, or 1 + an analog output */
	struct sim_wire wire[SIM_MAX_WIRES];
	uint8_t wire_count;
	uint8_t clock_jumper[COUNTERS];
	uint8_t gate_jumper;
	uint8_t counter_wiring;
	uint8_t fault;
	uint8_t irq_levels;
	uint64_t board[SIM_BOARD_BYTES / 8];
};

struct sim_history {
	uint64_t count;
	struct sim_moment moment[SIM_HISTORY];
};

struct sim {
	struct sim_state state;
	const struct sim_board *board;
	const struct jumpers *jumpers;
	struct clock *clock;
	pthread_mutex_t lock;
	struct store store;
	struct record record;
	struct sim_history *history;
	bool touched;

	struct sim_route route[COUNTERS];
	struct sim_8254 span_timer; /* the counters as the latest span of time began */
	int64_t span_start;
	struct timer wake;
	struct sim_listener listener;
};

/* For the boards' models. */

static inline void *sim_chips(struct sim *sim)
{
	return sim->state.board;
}

static inline bool sim_level(const struct sim *sim, unsigned signal)
{
	return sim->state.levels >> signal & 1;
}

static inline bool sim_has(const struct sim *sim, enum quirk quirk)
{
	return sim->jumpers->sim_quirks & BIT(quirk);
}

/* @value as the board reads it from @port, where a heavy load overrides the outputs. */
uint8_t sim_loaded(struct sim *sim, unsigned port, uint8_t value);
/* @value with the @undefined bits as the bus leaves them. */
uint8_t sim_floating(const struct sim *sim, unsigned value, unsigned undefined);
uint8_t sim_timer_read(struct sim *sim, unsigned address);
/* The route of a counter whose clock a jumper selects and whose gate is on the connector. */
struct sim_route sim_jumpered_route(const struct sim *sim, unsigned counter, uint32_t hz);
/* When @counter's OUT made its @nth edge since the span began; NEVER if it will not. */
int64_t sim_edge_time(const struct sim *sim, unsigned counter, bool rising, uint64_t nth);
/* ISA interrupts are edge-triggered: a line that stays high does not interrupt again. */
void sim_irq_level(struct sim *sim, unsigned line, bool level);
void sim_irq_edges(struct sim *sim, unsigned line, uint64_t count);
int32_t sim_ain_at(struct sim *sim, unsigned channel, int64_t time);

/* For the simulator's own files. */

/* Locks the simulator and brings it up to the clock. */
void sim_enter(struct sim *sim);
/* Settles and saves if sim->touched, and unlocks. */
void sim_leave(struct sim *sim);
/* Lets a change spread through wires and chips until nothing moves. */
void sim_settle(struct sim *sim);
/* Whether the counters step as their clock pins rise, as the ONYX-MM's manual has it. */
bool sim_clocks_inverted(const struct sim *sim);
/* Clocks each counter with its @pulses and with the edges that cascade from them. */
void sim_clock_counters(struct sim *sim, const uint64_t *pulses);
void sim_run_until(struct sim *sim, int64_t until);
/* When time alone will next move something that could interrupt; NEVER if nothing will. */
int64_t sim_next_wake(struct sim *sim);

#endif
