// SPDX-License-Identifier: MIT
/* What the files of src/sim share. */
#ifndef BOARDFS_SIM_INTERNAL_H
#define BOARDFS_SIM_INTERNAL_H

#include "boardfs/sim/sim.h"

/* i8254.c: any number of clock pulses takes the same time to compute. */

void sim_8254_power_up(struct sim_8254 *chip);
uint8_t sim_8254_read(struct sim_8254 *chip, unsigned address);
void sim_8254_write(struct sim_8254 *chip, unsigned address, uint8_t value);

unsigned sim_counter_mode(const struct sim_counter *c);
void sim_counter_gate(struct sim_counter *c, bool level);
void sim_counter_clock(struct sim_counter *c, uint64_t pulses);
/* Until the next bus cycle, OUT is still as in @earlier; so is the count, if @cascaded. */
void sim_counter_lag(struct sim_counter *c, const struct sim_counter *earlier, bool cascaded);
/* How many pulses bring the @nth rising or falling edge of OUT; 0 if none ever will. */
uint64_t sim_counter_pulses_to_edge(const struct sim_counter *c, bool rising, uint64_t nth);

/* i8255.c */

struct sim_8255 {
	uint8_t control;
	uint8_t latch[3];
	uint8_t received[2];
	uint8_t input_full[2];
	uint8_t output_full[2];
	uint8_t inte; /* at the bit positions of STB and ACK */
	uint8_t pins[3];
	uint8_t unused[2];
};

void sim_8255_reset(struct sim_8255 *chip);
uint8_t sim_8255_read(struct sim_8255 *chip, unsigned address);
void sim_8255_write(struct sim_8255 *chip, unsigned address, uint8_t value);
struct sim_drive sim_8255_outputs(const struct sim_8255 *chip);
void sim_8255_sense(struct sim_8255 *chip, uint64_t pins);
/* The pins that bits 0, 1, 3 and 4 of a control word make outputs. */
uint32_t sim_8255_output_pins(uint8_t control);

/* start.c: the quirks. */

enum quirk {
	QUIRK_INTEL_ODD_COUNTS,
	QUIRK_LATE_OUT,
	QUIRK_RISING_CLOCK,
	QUIRK_STRICT_LATCH,
	QUIRK_STATUS_FF,
	QUIRK_FREEZING_MASK,
	QUIRK_STALE_LEVELS,
	QUIRK_UNGATED_STATUS,
	QUIRK_FLOATING_BITS,
	QUIRK_BRIEF_MATCH,
	QUIRK_PHANTOM_IRQ,
	QUIRK_PULSED_IRQ,
	QUIRK_UNRESET_REGISTERS,
	QUIRK_READABLE_CONTROL,
	QUIRK_LATE_CHANNEL,
	QUIRK_SLOW_CONVERSION,
	QUIRK_DISABLED_INPUTS,
	QUIRK_MUXED_IRQ,
	QUIRK_FORGOTTEN_FLAGS,
	/*
	 * Users would notice those from here on, whatever a driver did, so "all" leaves them out.
	 */
	QUIRK_HEAVY_LOAD,
	QUIRK_HALF_UNIPOLAR,
	QUIRK_DEAD_LATCH,
	QUIRK_STATUS_BIT_3,
	QUIRK_OTHER_EDGE,
	QUIRK_FALLING_STROBE,
	QUIRK_OPEN_BUFFERS,
	QUIRK_SLOW_EXPANDER,
	QUIRK_TURNING_BUFFERS,
	QUIRK_NO_READBACK,
	QUIRK_LINE_BY_LINE,
	QUIRK_INVERTED_DIRECTION,
	QUIRK_INVERTED_ENABLE,
	QUIRK_INVERTED_CLOCK_SELECT,
	QUIRK_FORGOTTEN_LATCH,
	QUIRK_DROPPED_REQUESTS,
	QUIRK_UNREADABLE_CONTROL,
	QUIRK_CLOSED_BUFFERS,
	QUIRK_START_ONLY_GATE,
	QUIRK_WIDE_SCAN,
	QUIRK_TRIGGERED_DMA,
	QUIRK_DMA_NEEDS_INTE,
	QUIRK_HIGH_BYTE_FIRST,
	QUIRK_EXPANDER,
	QUIRK_SILENT_WRITES,
	QUIRK_SILENT_READS,
	QUIRK_REGISTER_CACHE,
	QUIRK_READ_CLEARS_IRQ,
	QUIRK_WRONG_DIRECTION,
	QUIRK_OUTPUT_ONLY,
	QUIRK_LATE_LEVEL,
	QUIRKS
};

/* What the simulator of each board provides. */

struct sim_edges {
	uint64_t rose[COUNTERS];
	uint64_t fell[COUNTERS];
	bool timed; /* they came from passing time, so sim_edge_time() applies */
};

struct sim_board {
	size_t size;		/* of the board's own bytes, which are saved as they are */
	const struct key *keys; /* optional: into struct sim_options */
	/* The port pin that doubles as each counter's gate, if gates have no pins of their own. */
	const uint8_t *gate_pins;
	/* The manual can be read so that counters step as their pins rise. */
	bool may_invert_clocks;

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
	/* Optional: called when counter outputs have changed. */
	void (*edges)(struct sim *sim, const struct sim_edges *edges);
	/* Optional: whether the board can interrupt now, and on which counters' edges. */
	bool (*listening)(struct sim *sim, unsigned *counters);
	/* Optional: an analog output, in microvolts. */
	int32_t (*aout)(struct sim *sim, unsigned channel);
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

/* The levels without any driver. A line with no resistor keeps its charge. */
static inline uint64_t sim_resting_levels(const struct sim_bank *bank)
{
	return (bank->levels | bank->pull_up) & ~bank->pull_down;
}

static inline bool sim_has(const struct sim *sim, enum quirk quirk)
{
	return sim->options.quirks & BIT64(quirk);
}

/* wires.c */

/*
 * Puts @wire at @index, which sim_wire_place() gave. A late wire begins with the present levels. If
 * the same wire is there already, it keeps the changes that are on their way.
 */
void sim_wires_fit(struct sim *sim, unsigned index, struct sim_wire wire);
/* Adds to @drives, which has one for each bank, the signals that the wires drive. */
void sim_wires_drive(const struct sim *sim, struct sim_drive *drives);
/* Sends new levels into the late wires. @changed has a word for each bank. */
void sim_wires_send(struct sim *sim, const uint64_t *changed);
/* NEVER if no change is on its way. */
int64_t sim_wires_next_arrival(const struct sim *sim);
/* Brings one change that is due to the far end of its wire. Returns whether there was one. */
bool sim_wires_deliver(struct sim *sim);

/* signals.c: how many clock pulses a span of time brings, and what they do to the counters. */

/* How the gates behaved during the spans followed so far. */
struct duty {
	int64_t start;
	int64_t open[COUNTERS];
	bool moved[COUNTERS];
};
/*
 * Clocks each counter with its @pulses and with the edges that cascade from them. With a @duty,
 * fast gates count by their share. Returns whether an OUT changed.
 */
bool sim_clock_counters(struct sim *sim, const uint64_t *pulses, bool timed,
			const struct duty *duty);
/* When @counter's OUT made its @nth edge since the span began; NEVER if it will not. */
int64_t sim_edge_time(const struct sim *sim, unsigned counter, bool rising, uint64_t nth);

/* Levels on the connectors: who drives what, and how a change spreads. */

/* Lets a change spread through wires and chips until nothing changes any more. */
void sim_settle(struct sim *sim);
/* The route of a counter whose clock a jumper selects and whose gate is on the connector. */
struct sim_route sim_jumpered_route(const struct sim *sim, unsigned counter, uint32_t hz);

/*
 * Time is cut into spans within which no gate or wired pin changes. Inside a span the counters are
 * computed in bulk.
 */

void sim_run_until(struct sim *sim, int64_t until);
/* When time alone will next change something that could interrupt, or NEVER. */
int64_t sim_next_wake(struct sim *sim);

/* saved.c */

/* Maps the file. Returns 1 if the state was taken from it, 0 if the board is new, or an error. */
int sim_state_open(struct sim *sim, const char *path, const struct state_file_id *id,
		   bool power_cycle, struct error *err);
void sim_state_save(struct sim *sim);

/* sim.c */

uint8_t sim_read(struct sim *sim, unsigned offset);
void sim_write(struct sim *sim, unsigned offset, uint8_t value);

/* Locks the simulator and brings it up to the clock. */
void sim_enter(struct sim *sim);
/* Settles and saves if sim->touched, and unlocks. */
void sim_leave(struct sim *sim);
/* What sim->wake fires. */
void sim_wake(void *context);
void sim_reset_chips(struct sim *sim);

/* @value as the board reads it from @port, where a heavy load overrides the outputs. */
uint8_t sim_loaded(struct sim *sim, unsigned port, uint8_t value);
/* @value with the @undefined bits as the bus leaves them. */
uint8_t sim_floating(const struct sim *sim, unsigned value, unsigned undefined);
uint8_t sim_timer_read(struct sim *sim, unsigned address);
/* ISA interrupts are edge-triggered: a line that stays high does not interrupt again. */
void sim_irq_level(struct sim *sim, unsigned line, bool level);
void sim_irq_edges(struct sim *sim, unsigned line, uint64_t count);

/* The computer's 8259, for the quirks in which it drops a request or raises a phantom one. */

/* As sim_irq_level(), but a request that falls too soon is dropped, and IRQ 7 comes instead. */
void sim_8259_request(struct sim *sim, unsigned line, bool level);
/*
 * Passes on the requests that have lasted long enough. A board calls it first whenever it senses.
 */
void sim_8259_take(struct sim *sim);
/* Another device's dropped request, for a board that has a status register to check it by. */
void sim_8259_phantom(struct sim *sim);

/* connector.c */

/* For the boards' models, which are inside the simulator already. */
void sim_fit_pull(struct sim *sim, unsigned port, struct pull pull);
int32_t sim_ain_at(struct sim *sim, unsigned channel, int64_t time);

/* dma.c: one 8-bit channel of an 8237, in single mode, writing to memory. */

/* Odd, so that a slow channel is caught in the middle of a 16-bit sample. */
#define SIM_8237_BACKLOG 3

/* All zeros is a masked channel, as after a reset. */
struct sim_8237 {
	bool dead; /* the registers work, but no request reaches the chip, as behind many bridges */
	bool slow; /* the latest bytes wait, and one moves after each read of the count */

	uint8_t *memory;
	uint16_t base_count;
	uint16_t count; /* the bytes left, less one */
	bool auto_initialise;
	bool enabled;
	bool high_next; /* the flip-flop */
	uint8_t backlog[SIM_8237_BACKLOG];
	uint8_t waiting;
};

/* Masks the channel, and gives it @count + 1 bytes at @memory. */
void sim_8237_program(struct sim_8237 *chip, uint8_t *memory, uint16_t count, bool auto_initialise);
/* Bytes that still wait when the channel is masked never arrive. */
void sim_8237_mask(struct sim_8237 *chip, bool masked);
/* A device asks to send these bytes. Returns how many the channel acknowledged. */
size_t sim_8237_request(struct sim_8237 *chip, const uint8_t *bytes, size_t length);
void sim_8237_clear_flip_flop(struct sim_8237 *chip);
/* The low byte and the high byte by turns, each of the count as it is at that moment. */
uint8_t sim_8237_read_count(struct sim_8237 *chip);

/* The board's side, for any length. Returns how many bytes the channel acknowledged. */
size_t sim_dma_send(struct sim_dma *channel, const uint8_t *bytes, size_t length);
/* Of @length bytes that are about to be sent, passes over whole laps that later ones overwrite. */
uint64_t sim_dma_skip(struct sim_dma *channel, uint64_t length);

#endif
