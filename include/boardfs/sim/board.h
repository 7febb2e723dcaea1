/* SPDX-License-Identifier: MIT */
/* The inside of the simulator: its state, and what the model of a board provides. */
#ifndef BOARDFS_SIM_BOARD_H
#define BOARDFS_SIM_BOARD_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "boardfs/persist/state_file.h"
#include "boardfs/sim/i8254.h"
#include "boardfs/sim/i8255.h"
#include "boardfs/sim/start_sim_sim_quirks.h"
#include "boardfs/state/model.h"

/*
 * Digital signals come in banks of one 64-bit word. Each has the pins of six ports, and the first
 * also has those of the counters and interrupts. A signal's number is 64 * bank + bit.
 */
#define SIM_BANK_PORTS 6
#define SIM_BANKS      ((MAX_PORTS + SIM_BANK_PORTS - 1) / SIM_BANK_PORTS)

enum sim_signal {
	SIM_OUT = 8 * SIM_BANK_PORTS,
	SIM_CLK = SIM_OUT + COUNTERS,
	SIM_GATE = SIM_CLK + COUNTERS,
	SIM_EXT = SIM_GATE + COUNTERS,
	SIM_SIGNALS = SIM_EXT + MAX_EXTS,
};

#define SIM_PORT_PINS (BIT64(SIM_OUT) - 1)
#define SIM_AINS      16
#define SIM_AOUTS     2
#define SIM_MAX_WIRES 32
#define SIM_HISTORY   4096
#define SIM_IRQ_LINES 20 /* by the number that the jumpers give */

static inline unsigned sim_pin(unsigned port, unsigned bit)
{
	return port / SIM_BANK_PORTS * 64 + port % SIM_BANK_PORTS * 8 + bit;
}

static inline unsigned sim_port_of(unsigned pin)
{
	return pin / 64 * SIM_BANK_PORTS + pin % 64 / 8;
}

struct sim_bank {
	uint64_t levels;
	struct sim_drive outside;
	uint64_t pull_up;
	uint64_t pull_down;
};

struct sim_wire {
	uint16_t from;
	uint16_t to;
	uint32_t width; /* 1 or 8 signals */
};

/* High for the last @high of every @period, from @origin on. A period of 0 is no wave. */
struct sim_wave {
	int64_t origin;
	int64_t high;
	int64_t period;
};

struct sim_analog {
	int64_t millihertz; /* 0: steady */
	int32_t offset;	    /* microvolts */
	int32_t amplitude;
};

/* One bank after a change. Its number is in place of the counters' signals. */
struct sim_moment {
	int64_t time;
	uint64_t levels;
};

static inline unsigned sim_moment_bank(const struct sim_moment *moment)
{
	return moment->levels >> SIM_OUT & 15;
}

enum sim_fault {
	SIM_FAULT_NONE,
	SIM_FAULT_UNPLUGGED,
	SIM_FAULT_RESET,
	SIM_FAULT_FAILING,
	SIM_FAULT_STALLED
};

/* The computer's end of the interrupt lines. */
struct sim_listener {
	/* Called in the middle of an access, so it may only take note. */
	void (*edges)(void *context, unsigned line);
	/* Called between the timers of a manual step, which does not return to the loop. */
	void (*stepped)(void *context);
	void *context;
};

/* Where a counter's clock and gate come from at present. */
struct sim_route {
	enum counter_clock clock;
	uint32_t hz;   /* internal */
	unsigned from; /* cascade: a lower-numbered counter */
	int gate;      /* a signal, or -1 if tied high */
	bool inverted; /* external: an inverter sits between the pin and the chip */
};

struct sim_edges {
	uint64_t rose[COUNTERS];
	uint64_t fell[COUNTERS];
	bool timed; /* they came from passing time, so sim_edge_time() applies */
};

/* The simulated board, and how it differs from what the configuration declares. */
struct sim_options {
	const struct sim_board *board;
	uint64_t quirks;
	struct ain_range ain_range;
	int differential; /* -1: as declared */
};

struct sim;

struct sim_board {
	size_t size;		      /* of the board's own bytes, which are saved as they are */
	const struct model_key *keys; /* optional: into struct sim_options */
	/* The port pin that doubles as each counter's gate, if gates have no pins of their own. */
	const uint8_t *gate_pins;
	bool may_invert_clocks; /* the manual can be read so that counters step as their pins rise
				 */

	bool can_stall; /* its calls go through a bus that can be slow */
			/* Optional. The board's own bytes are zero when this is called. */
	void (*reset)(struct sim *sim);
	/* Sets sim->touched if the read changed anything. */
	uint8_t (*read)(struct sim *sim, unsigned offset);
	void (*write)(struct sim *sim, unsigned offset, uint8_t value);
	/* Fills in a drive for each bank. They begin as zero. */
	void (*outputs)(struct sim *sim, struct sim_drive *drives);
	/* After any change of a register or a signal. @changed has a word for each bank. */
	void (*sense)(struct sim *sim, const uint64_t *changed);
	/* Optional: without it, there are no counters. */
	struct sim_route (*route)(struct sim *sim, unsigned counter);
	/* Optional: counter outputs have moved. */
	void (*edges)(struct sim *sim, const struct sim_edges *edges);
	/* Optional: whether the board can interrupt now, and on which counters' edges. */
	bool (*listening)(struct sim *sim, unsigned *counters);
	/* Optional: an analog output, in microvolts. */
	int32_t (*aout)(struct sim *sim, unsigned channel);
};

/* Saved as it is, so it may only grow at its end. */
struct sim_state {
	struct clock_setting clock;
	int64_t now;
	uint64_t recorded; /* the length of the history that belongs to this state */
	struct sim_8254 timer;
	int64_t input_millihertz[COUNTERS];
	int64_t input_origin[COUNTERS];
	struct sim_wave gate_wave[COUNTERS];
	struct sim_analog ain[SIM_AINS];
	uint8_t ain_wire[SIM_AINS]; /* 0, or 1 + an analog output */
	uint8_t wire_count;
	uint8_t clock_jumper[COUNTERS];
	uint8_t gate_jumper;
	uint8_t counter_wiring;
	uint8_t fault;
	uint8_t irq_levels;
	uint64_t pulses_sent;
	uint32_t irq_count[SIM_IRQ_LINES]; /* as a kernel would have counted them */
	uint8_t landings;		   /* reads into a landing that changed the board */
	uint8_t unused[3];
	uint32_t stall_ms; /* how long each call takes under SIM_FAULT_STALLED */
};

struct sim_history {
	uint64_t count;
	struct sim_moment moment[SIM_HISTORY];
};

struct sim {
	struct sim_state state;
	struct sim_bank bank[SIM_BANKS];
	struct sim_wire wire[SIM_MAX_WIRES];
	void *chips;  /* the board's own bytes */
	void *holder; /* what a board keeps for the process that has it open; not saved */
	unsigned banks;

	const struct sim_board *board;
	const struct model *model;
	const struct jumpers *jumpers;
	struct sim_options options;
	struct clock *clock;
	pthread_mutex_t lock;
	struct store store;
	struct area record;
	struct sim_history *history;
	bool touched;

	struct sim_route route[COUNTERS];
	struct sim_8254 span_timer; /* the counters as the latest span of time began */
	int64_t span_start;
	struct timer wake;
	struct sim_listener listener;
	int64_t request_due[MAX_IRQS]; /* when the processor takes a request; 0 without one */
	struct sim_dma *dma;	       /* NULL without a channel */
};

static inline void *sim_chips(struct sim *sim)
{
	return sim->chips;
}

static inline bool sim_level(const struct sim *sim, unsigned signal)
{
	return sim->bank[signal / 64].levels >> signal % 64 & 1;
}

static inline uint8_t sim_port_levels(const struct sim *sim, unsigned port)
{
	return (uint8_t)(sim->bank[port / SIM_BANK_PORTS].levels >> sim_pin(port, 0) % 64);
}

static inline bool sim_has(const struct sim *sim, enum quirk quirk)
{
	return sim->options.quirks & BIT64(quirk);
}

static inline bool sim_clocks_inverted(const struct sim *sim)
{
	return sim->board->may_invert_clocks && sim_has(sim, QUIRK_RISING_CLOCK);
}

/* The connector signal that gates @counter. */
static inline unsigned sim_gate_signal(const struct sim *sim, unsigned counter)
{
	return sim->board->gate_pins ? sim->board->gate_pins[counter] : SIM_GATE + counter;
}

#endif
