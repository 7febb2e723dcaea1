// SPDX-License-Identifier: MIT
/* The simulated boards. */
#ifndef BOARDFS_SIM_SIM_H
#define BOARDFS_SIM_SIM_H

#include "boardfs/persist/persist.h"
#include "boardfs/state/state.h"
#include "boardfs/transport/gpio.h"
#include "boardfs/transport/modbus.h"

struct sim_board;

/* i8254.c: the simulated 82C54. */

struct sim_counter {
	uint64_t rose; /* edges of OUT since the owner last zeroed these */
	uint64_t fell;
	uint32_t initial; /* the count register, 1 to the modulus; 0 until it is written */
	uint32_t element; /* the counting element */
	uint16_t held;	  /* the output latch */
	uint8_t control;  /* the low six bits of the control word; 0 until it is written */
	uint8_t out;
	uint8_t gate;
	uint8_t trigger;
	uint8_t null_count;
	uint8_t load; /* the next pulse loads the element */
	uint8_t counting;
	/* One saved byte. */
	bool expired : 1;   /* the strobe of modes 4 and 5 has been given */
	bool long_half : 1; /* in the high half of an odd count in mode 3 */
	bool unsampled : 1; /* the clock has not risen since the count was written */
	bool late : 1;	    /* a read-back would find what held and status have now */
	bool intel : 1;	    /* the quirks, which the owner sets */
	bool strict_latch : 1;
	bool whole_pulses : 1;
	uint8_t low_byte;
	uint8_t writing_high;
	uint8_t reading_high;
	uint8_t held_bytes;
	uint8_t status;
	uint8_t status_held;
};

struct sim_8254 {
	struct sim_counter counter[3];
};

/* i8255.c: the simulated 82C55A. Pins are a 24-bit word: A in the low byte, then B and C. */

struct sim_drive {
	uint64_t mask;
	uint64_t levels;
};

/* Where the manuals allow two readings, a quirk makes the simulator take the harsher one. */

/* Names separated by blanks or commas, "all" or "none". Gives a mask of BIT64(enum quirk). */
int quirks_parse(const char *names, uint64_t *quirks, struct error *err);
void quirks_describe(uint64_t quirks, struct text *out);

/* The simulator's state. */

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
#define SIM_AOUTS     16
#define SIM_MAX_WIRES 32
#define SIM_MAX_LATE  256 /* changes on their way, in all of the late wires together */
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

#define SIM_WIRE_ONE_WAY    0x01U /* a wire with another flag or a delay has this one too */
#define SIM_WIRE_INVERTS    0x02U /* the level, whatever the lines' polarities */
#define SIM_WIRE_NAMED_FROM 0x04U /* that end was given by its name */
#define SIM_WIRE_NAMED_TO   0x08U

/* The shortest delay bounds the work that a loop of late wires can make. */
#define SIM_MIN_DELAY MSEC
#define SIM_MAX_DELAY (3600 * SEC)

/* Saved as it is, so it may only grow at its end. */
struct sim_wire {
	uint16_t from;
	uint16_t to;
	uint32_t width;	   /* 1 or 8 signals */
	uint32_t delay_us; /* a wire that has one is late */
	uint8_t flags;
	uint8_t arrived; /* late: the levels at its far end */
	uint8_t sent;	 /* late: those levels once every change has arrived */
	uint8_t unused;
};

/* A change on its way through a late wire. */
struct sim_change {
	int64_t due;
	uint8_t wire;
	uint8_t levels;
	uint8_t unused[6];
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

/* The simulated board, and how it differs from what the configuration declares. */
struct sim_options {
	const struct sim_board *board;
	uint64_t quirks;
	struct ain_range ain_range;
	int differential; /* -1: as declared */
	struct modbus_range modbus[MODBUS_TABLES];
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
	uint8_t journaled_reads;	   /* journaled reads that changed the board */
	uint8_t unused[3];
	uint32_t stall_ms; /* how long each call takes under SIM_FAULT_STALLED */
	uint64_t overruns; /* changes that a late wire did not carry on time */
	uint16_t late_count;
	uint8_t late_copy; /* which of the two saved queues belongs to this state */
	uint8_t unused_too[5];
};

struct sim_history {
	uint64_t count;
	struct sim_moment moment[SIM_HISTORY];
};

struct sim {
	struct sim_state state;
	struct sim_bank bank[SIM_BANKS];
	struct sim_wire wire[SIM_MAX_WIRES];
	struct sim_change late[SIM_MAX_LATE]; /* earliest first */
	void *chips;			      /* the board's own bytes */
	void *holder; /* what a board keeps for the process that has it open; not saved */
	unsigned banks;

	const struct sim_board *board;
	const struct model *model;
	const struct jumpers *jumpers;
	struct sim_options options;
	struct clock *clock;
	pthread_mutex_t lock;
	struct state_file file;
	struct area record;
	struct sim_history *history;
	struct sim_change (*saved_late)[SIM_MAX_LATE]; /* two copies */
	bool touched;

	struct sim_route route[COUNTERS];
	struct sim_8254 span_timer; /* the counters as the latest span of time began */
	int64_t span_start;
	struct timer wake;
	struct sim_listener listener;
	int64_t request_due[MAX_IRQS]; /* when the processor takes a request; 0 without one */
	struct sim_dma *dma;	       /* NULL without a channel */
};

/*
 * sim.c: a simulated board's registers and interrupt lines. It computes from elapsed time. Any
 * thread may call sim_read() and sim_write().
 */

/* Its context is the simulator. */
extern const struct bus_ops sim_bus;
void sim_listen(struct sim *sim, struct sim_listener listener);
void sim_set_fault(struct sim *sim, enum sim_fault fault);
enum sim_fault sim_fault(const struct sim *sim);

/* A simulated interrupt line. Edges reach its descriptor unless they are taken first. */

struct sim_irq {
	struct irq_input input;
	struct loop *loop;
	struct work signal;
	const uint32_t *counter;
	bool signalled;
};

/* @counter is the line's own in the simulator's state. */
int sim_irq_open(struct sim_irq *irq, const uint32_t *counter, struct loop *loop,
		 struct error *err);
/* Only takes note, so it can be called in the middle of an access. */
void sim_irq_raise(struct sim_irq *irq);

/* connector.c: what a test rig would do to the board. */

uint64_t sim_levels(struct sim *sim, unsigned bank);
/* Drives the signals of @mask from outside, or lets them go. The board's own outputs win. */
void sim_drive(struct sim *sim, unsigned bank, uint64_t mask, uint64_t levels);
void sim_release(struct sim *sim, unsigned bank, uint64_t mask);
void sim_set_pull(struct sim *sim, unsigned port, struct pull pull);
void sim_set_jumpers(struct sim *sim, unsigned counter, enum counter_clock clock,
		     bool gate_cascade);

void sim_set_gate_wave(struct sim *sim, unsigned counter, int64_t high, int64_t period);
void sim_send_pulses(struct sim *sim, unsigned counter, uint64_t count);
/* To all counters together, since power-up. */
int64_t sim_pulses_sent(const struct sim *sim);
void sim_set_input(struct sim *sim, unsigned counter, int64_t millihertz);
int64_t sim_input(const struct sim *sim, unsigned counter);

/* The number of the wire that @wire would replace, or else the number of wires. */
unsigned sim_wire_place(const struct sim *sim, const struct sim_wire *wire);
/* Replaces any wire to the same place. The caller keeps within SIM_MAX_WIRES. */
void sim_add_wire(struct sim *sim, struct sim_wire wire);
/* Wire number @index, or NULL past the last. */
const struct sim_wire *sim_wire(const struct sim *sim, unsigned index);
void sim_wire_analog(struct sim *sim, unsigned aout, unsigned ain);
/* The output that is wired to @ain, or -1. */
int sim_analog_wire(const struct sim *sim, unsigned ain);
void sim_cut_wires(struct sim *sim);
/* The changes that late wires have not carried on time, since power-up. */
uint64_t sim_overruns(struct sim *sim);

void sim_set_ain(struct sim *sim, unsigned channel, struct sim_analog signal);
int32_t sim_ain(struct sim *sim, unsigned channel);
int32_t sim_aout(struct sim *sim, unsigned channel);

/* Call after the clock was switched or stepped, so that a restart finds it as it is. */
void sim_save(struct sim *sim);
/* Copies the latest changes of the port and interrupt pins, oldest first. Returns how many. */
unsigned sim_history(struct sim *sim, struct sim_moment moments[static SIM_HISTORY]);
/* How many older ones that leaves out. */
uint64_t sim_history_dropped(const struct sim *sim);

/*
 * dma.c: a simulated 8237, which stands in for the kernel module and the chipset. Those are the
 * computer's and not the board's, so nothing here outlives the process.
 */

enum sim_dma_health {
	SIM_DMA_WORKING,
	SIM_DMA_SLOW,
	SIM_DMA_DEAD
};

/* Connects a channel to the board, as sim->dma. Close it before the board. */
int sim_dma_open(struct dma *dma, struct sim *sim, unsigned number, struct error *err);

void sim_dma_set_health(struct sim_dma *channel, enum sim_dma_health health);
enum sim_dma_health sim_dma_health(const struct sim_dma *channel);
/* The next @length bytes are acknowledged and never arrive. */
void sim_dma_drop(struct sim_dma *channel, uint32_t length);
/* The machine sleeps: a running transfer stops, and loses its position. */
void sim_dma_suspend(struct sim_dma *channel);

/* start.c: opening and closing a simulated board. It keeps its state over a restart. */

/*
 * Takes up the board saved at @path, or powers up a new one. Restores the setting of @clock. The
 * caller publishes sim->file.
 */
int sim_open(struct sim **result, const struct board_settings *settings, struct clock *clock,
	     const char *path, const struct state_file_id *id, bool power_cycle, struct error *err);
void sim_close(struct sim *sim);

/* The simulated boards. */

extern const struct sim_board sim_diamond;

extern const struct sim_board sim_dio4806;

extern const struct sim_board sim_dio48s;

extern const struct sim_board sim_dm5806;

/* gpiochip.c: line N is called GPIO<N>. */

extern const struct sim_board sim_gpiochip;

/* Its edges raise the simulator's interrupt 0. After @chip is closed, @sim can only be closed. */
int sim_gpio_open(struct sim *sim, struct gpio_chip **chip, struct error *err);

/* modbus.c: a module with these @ranges, at the other end of @unit. */
extern const struct sim_board sim_modbus;
void sim_modbus_attach(struct sim *sim, struct modbus_unit *unit,
		       const struct modbus_range ranges[static MODBUS_TABLES]);

extern const struct sim_board sim_onyx;

extern const struct sim_board sim_plain8255;

/* The connector signal that gates @counter. */
unsigned sim_gate_signal(const struct sim *sim, unsigned counter);
/* Whether its calls go through a bus that can be slow. */
bool sim_can_stall(const struct sim *sim);

/* The keys of mountpoints.ini that only this simulator has, or NULL. */
const struct key *sim_keys(const struct sim_board *board);

#endif
