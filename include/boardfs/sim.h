/* SPDX-License-Identifier: MIT */
/*
 * A simulated board: its registers on one side, its connectors on the other. It computes from
 * elapsed time and keeps its state over a restart. Any thread may call sim_read() and sim_write().
 */
#ifndef BOARDFS_SIM_H
#define BOARDFS_SIM_H

#include "boardfs/clock.h"
#include "boardfs/settings.h"
#include "boardfs/store.h"

/* Every digital signal has a bit in one 64-bit word. Port pins come first, as port * 8 + bit. */
enum sim_signal {
	SIM_OUT = MAX_PINS,
	SIM_CLK = SIM_OUT + COUNTERS,
	SIM_GATE = SIM_CLK + COUNTERS,
	SIM_EXT = SIM_GATE + COUNTERS,
	SIM_SIGNALS = SIM_EXT + MAX_EXTS,
};

#define SIM_MAX_WIRES 32
#define SIM_HISTORY   4096

struct sim_wire {
	uint8_t from;
	uint8_t to;
	uint8_t width; /* 1 or 8 signals */
	uint8_t unused;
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

struct sim_moment {
	int64_t time;
	uint64_t levels;
};

enum sim_fault {
	SIM_FAULT_NONE,
	SIM_FAULT_UNPLUGGED,
	SIM_FAULT_RESET
};

/* The computer's end of the interrupt lines. */
struct sim_listener {
	/* Called in the middle of an access, so it may only take note. */
	void (*edges)(void *context, unsigned line, uint64_t count);
	/* Called between the timers of a manual step, which does not return to the loop. */
	void (*stepped)(void *context);
	void *context;
};

struct sim;
struct sim_board;

extern const struct sim_board sim_dio4806;
extern const struct sim_board sim_dm5806;
extern const struct sim_board sim_onyx;
extern const struct sim_board sim_dio48s;
extern const struct sim_board sim_diamond;

/* Takes up the board saved at @path, or powers up a new one. Restores the setting of @clock. */
int sim_open(struct sim **result, const struct sim_board *board, const struct jumpers *jumpers,
	     struct clock *clock, const char *path, const struct store_identity *id,
	     bool power_cycle, struct error *err);
void sim_close(struct sim *sim);

uint8_t sim_read(struct sim *sim, unsigned offset);
void sim_write(struct sim *sim, unsigned offset, uint8_t value);
void sim_listen(struct sim *sim, struct sim_listener listener);

uint64_t sim_levels(struct sim *sim);
/* Drives the signals of @mask from outside, or lets them go. The board's own outputs win. */
void sim_drive(struct sim *sim, uint64_t mask, uint64_t levels);
void sim_release(struct sim *sim, uint64_t mask);
void sim_set_pull(struct sim *sim, unsigned port, struct pull pull);
void sim_set_jumpers(struct sim *sim, unsigned counter, enum counter_clock clock,
		     bool gate_cascade);

/* The connector signal that gates @counter. */
unsigned sim_gate_signal(const struct sim *sim, unsigned counter);
void sim_set_gate_wave(struct sim *sim, unsigned counter, int64_t high, int64_t period);
void sim_send_pulses(struct sim *sim, unsigned counter, uint64_t count);
void sim_set_input(struct sim *sim, unsigned counter, int64_t millihertz);
int64_t sim_input(const struct sim *sim, unsigned counter);

/* Replaces any wire to the same place. The caller keeps within SIM_MAX_WIRES. */
void sim_add_wire(struct sim *sim, struct sim_wire wire);
/* Wire number @index, or NULL past the last. */
const struct sim_wire *sim_wire(const struct sim *sim, unsigned index);
void sim_wire_analog(struct sim *sim, unsigned aout, unsigned ain);
/* The output that is wired to @ain, or -1. */
int sim_analog_wire(const struct sim *sim, unsigned ain);
void sim_cut_wires(struct sim *sim);

void sim_set_ain(struct sim *sim, unsigned channel, struct sim_analog signal);
int32_t sim_ain(struct sim *sim, unsigned channel);
int32_t sim_aout(struct sim *sim, unsigned channel);

void sim_set_fault(struct sim *sim, enum sim_fault fault);
enum sim_fault sim_fault(const struct sim *sim);
/* Call after the clock was switched or stepped, so that a restart finds it as it is. */
void sim_save(struct sim *sim);
/* Copies the latest changes of the port and interrupt pins, oldest first. Returns how many. */
unsigned sim_history(struct sim *sim, struct sim_moment moments[static SIM_HISTORY]);

#endif
