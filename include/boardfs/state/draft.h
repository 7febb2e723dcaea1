// SPDX-License-Identifier: MIT
/* Deciding changes to a state. */
#ifndef BOARDFS_STATE_DRAFT_H
#define BOARDFS_STATE_DRAFT_H

#include "boardfs/state/state.h"

/*
 * draft.c: a draft is a copy of the state, and what the hardware must be told to get there. The
 * functions of this folder see nothing else: no bus, clock, log or file. One that refuses gives a
 * negative errno and a sentence, and the draft is then thrown away.
 */

/* What the hardware must be told, beyond the difference between two states. */
struct hw_changes {
	struct parts send; /* these are sent even if their values have not changed */
	uint32_t modes;	   /* counters that need a control word before their count */
	uint64_t strobes;  /* strobed ports whose previous byte must have been acknowledged */
	uint64_t wiped;	   /* strobed ports that must hold no byte */
	bool configure;	   /* directions, modes or buffers */
	bool clocks;
	bool listen;	  /* what raises events has changed */
	bool flush_first; /* report pending events before the settings change */
};

struct draft {
	const struct board_state *before;
	struct board_state *state;
	int64_t now;
	struct error *err;
	bool at_start;	     /* the change comes from the configuration */
	const char *cause;   /* set if the daemon itself makes the change; no rule refuses it */
	const uid_t *writer; /* who asks for it, if anyone */
	struct hw_changes hw;
	bool tripped;		     /* it switches an output that another line requires */
	uint8_t glitched[MAX_PORTS]; /* lines on which the change causes a glitch */
	uint8_t pulsed[MAX_PORTS];   /* lines on which it begins a pulse */
};

/* Works out what follows from the change as a whole, and whether the board can do it. */
int draft_complete(struct draft *draft);
/* Whether the rules about pins allow a completed draft. */
int draft_check_rules(const struct draft *draft);
/*
 * Treats the change as made, so that the same draft can decide the next one. The state so far is
 * copied to @spare, which becomes draft->before.
 */
void draft_advance(struct draft *draft, struct board_state *spare);

/* ports.c: directions, modes, buffers and pulls. */

struct direction {
	uint8_t mask; /* the lines that are meant */
	uint8_t outputs;
	/* Outside this mask, new outputs start low and old ones keep their levels. */
	uint8_t level_mask;
	uint8_t levels;
};
int port_set_direction(struct draft *draft, unsigned port, struct direction direction);
int port_set_mode(struct draft *draft, unsigned port, enum port_mode mode);
int port_set_floating(struct draft *draft, unsigned port, uint8_t lines);
int port_set_pull(struct draft *draft, unsigned port, struct pull pull);

/* Pulls and drives that software sets. */

/* @lines is one line, or 0xff for all that the port has. */
int pad_set_pull(struct draft *draft, unsigned port, uint8_t lines, enum pad_pull setting);
/* An input keeps its drive for when it becomes an output. */
int pad_set_drive(struct draft *draft, unsigned port, uint8_t lines, enum drive drive);

/* What the gpio/ folder may change, with the errors that sysfs gives. */

int pin_export(struct draft *draft, unsigned port, unsigned bit, bool exported);
/* Unexports the pins of @mask, and clears their active_low and edge. No level changes. */
void exports_drop(struct port_pins *pins, unsigned mask);
int pin_set_edge(struct draft *draft, unsigned port, unsigned bit, enum edge edge);
/* An output gets @level, even if it is one already. */
int pin_set_direction(struct draft *draft, unsigned port, unsigned bit, bool output, bool level);

/* outputs.c: writes and safe values. */

int port_check_write(const struct draft *draft, unsigned port, uint8_t mask);
/* Sets the lines of @mask, and cancels their pulses. */
int port_write(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels);
/* -EBUSY, for a strobed port whose last byte is still there. */
int port_refuse_byte(unsigned port, struct error *err);

/* Also ends its pulse or blink. */
void line_switch(struct draft *draft, const struct line_settings *line, bool value);

void aout_write(struct draft *draft, unsigned channel, unsigned code);
void outputs_make_safe(struct draft *draft);
/* Starts or restarts the watchdog. A period of 0 stops it. */
void watchdog_set(struct draft *draft, int64_t period);

/* pulses.c */

#define MAX_PULSE	(24 * 3600 * SEC)
#define MAX_PULSE_COUNT 1000000000
/* For each of the two phases. */
#define MIN_BLINK	  MSEC
#define MIN_COUNTED_PHASE (100 * USEC)

/* Drives one line to @level now, and to the other level after @length. */
int pulse_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length);
/* The level that a line has when it is not pulsing. */
bool pulse_rest_level(const struct board_state *state, unsigned port, unsigned bit);
/* Ends the single pulses that are due by @time. NEVER ends all of them, and the blinks too. */
void pulses_end(struct draft *draft, int64_t time);

struct blink_order {
	bool level;
	int64_t length;
	int64_t period;
	uint32_t count; /* 0: until the next write */
};

/* A pulse that begins again each period, on a line that has a name. */
int blink_start(struct draft *draft, unsigned port, unsigned bit, struct blink_order order);
/* Restarts the current phase of each counted pulse whose last edge is being sent again. */
void pulses_resend(struct draft *draft);
/* Gives each blinking line the level that it should have now. */
void blinks_step(struct draft *draft);
/* Half of the shortest period, or 0 if no line blinks. */
int64_t blinks_pace(const struct board_state *state);

/* counters.c: a counter's mode, count, clock, frequency and total. */

/*
 * Totals use mode 4, in which the gate only pauses the count. In modes 2 and 3 each rising edge of
 * the gate would reload it.
 */
#define TOTAL_MODE 4
#define TOTAL_WRAP 65536

int counter_set_mode(struct draft *draft, unsigned counter, unsigned mode);
int counter_set_bcd(struct draft *draft, unsigned counter, bool bcd);
int counter_set_preset(struct draft *draft, unsigned counter, uint32_t preset);
int counter_set_clock(struct draft *draft, unsigned counter, enum counter_clock clock);
int counter_set_gate(struct draft *draft, unsigned counter, bool cascade);
/* Starts counting from *@from, or from the total so far if @from is NULL. */
int total_start(struct draft *draft, unsigned counter, const uint64_t *from);
void total_stop(struct draft *draft, unsigned counter);
/* Stops the counters whose safe value is stop. */
void counters_make_safe(struct draft *draft);

/*
 * These check nothing, so the caller must know that it may use the counter. With a @preset of 0 the
 * counter waits for its count.
 */
void counter_program(struct draft *draft, unsigned counter, enum counter_use use, unsigned mode,
		     uint32_t preset);
void counter_select_clock(struct draft *draft, unsigned counter, enum counter_clock clock);
/* Stops the counter without changing OUT. Counters that only divided its clock stop too. */
void counter_release(struct draft *draft, unsigned counter);

/* Makes a square wave from one counter or a cascade. 0 stops it. */
int counter_set_frequency(struct draft *draft, unsigned counter, double hz);

/* analog.c: thresholds, and the channels, rate and trigger of a capture. */

/* A NULL @level turns the threshold off. A negative @hysteresis asks for the default. */
int ain_set_threshold(struct draft *draft, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis);
int adc_set_scan(struct draft *draft, unsigned first, unsigned last);
int adc_set_rate(struct draft *draft, double hz);
int adc_set_trigger(struct draft *draft, enum adc_trigger trigger);
int adc_set_lost_as_nan(struct draft *draft, bool nan);

/* Changes to named analog lines. */

int analog_line_write(struct draft *draft, const struct analog_line *line, int64_t value);
/* Changes when the line's start-up settings do. Saved state depends on its values. */
uint64_t analog_line_fingerprint(const struct model *model, const struct analog_line *line);
/* Applies those settings: an output gets its initial value, and an input's thresholds are armed. */
int analog_line_begin(struct draft *draft, const struct analog_line *line);
void analog_lines_make_safe(struct draft *draft);
/* Enables the thresholds of the named inputs in @channels, and disables the others'. */
int analog_lines_watch(struct draft *draft, unsigned channels);

/* meters.c */

int meter_set_total(struct draft *draft, unsigned index, double total);
/* Starts the total of the counter that @meter counts, unless it is running. */
int meter_start_counter(struct draft *draft, const struct meter_settings *meter);

/* events.c: what raises events. */

/* The sources that are to be on: the board's own, and the named lines by port. */
struct source_choice {
	struct source_set fixed;
	uint8_t lines[MAX_PORTS];
};

struct source_choice irq_sources(const struct board_state *state);
int irq_set_sources(struct draft *draft, const struct source_choice *choice);
/* Sets the lines that raise the port's events, and the pattern to wait for (negative: none). */
void port_set_watch(struct draft *draft, unsigned port, uint8_t watch, int match);
int port_set_slow_clock(struct draft *draft, unsigned port, bool slow);

/* rules.c: when each line with rules went on or off. dead_time and max_on count from there. */

/* Adapts a saved or a new state to the rules that are configured now. */
void history_begin(struct board_state *state, int64_t now);
/* Notes the lines that a completed draft switches. */
void history_note(struct draft *draft);
/* Starts the dead time of the lines that are off in @ports, but for any @unsent ones. */
void history_settle(struct board_state *state, uint64_t ports, const uint8_t *unsent, int64_t now);
/*
 * Gives the @lines whose change must wait until another line's pin is off: one that they exclude,
 * or one that requires them. Returns the ports that have any.
 */
uint64_t history_waiting(const struct board_state *state, uint8_t lines[static MAX_PORTS]);

/* Gives -EBUSY if a completed draft would break a rule now, by a glitch, or when its pulse ends. */
int rules_check(const struct draft *draft);

/*
 * trips.c: a trip is a rule switching a line off. It is noted in the state first, so that the
 * return of an input cannot undo it, and it stays there until its event has been reported.
 */

/* Processes a reading of a port with required inputs. Returns whether one of them changed. */
bool trips_see(struct board_state *state, unsigned port, uint8_t value, int64_t now);
/* Whether a line has tripped, and is still to be switched off or reported. */
bool trips_are_due(const struct board_state *state);
/* Trips the lines whose rules do not hold at @now. Returns whether any line has tripped. */
bool trips_find(struct board_state *state, int64_t now);
/* Switches off the lines that have tripped, and ends their pulses. */
void trips_switch_off(struct draft *draft);
/* Latches the lines that the draft switches off, if they have a latch. */
void trips_latch_stopped(struct draft *draft);
/* Clears the line's latch. */
int line_reset(struct draft *draft, const struct line_settings *line);
/* When the next max_on or trip_delay runs out, or NEVER. */
int64_t trips_next(const struct board_state *state);
/* Whether a line with requires or max_on is on. */
bool trips_are_possible(const struct board_state *state);
/* Switches off all such lines. */
void trips_abandon(struct draft *draft);

/*
 * draft.c: a write that failed is undone, so that it cannot take effect later, except where it made
 * an output safe.
 */

/* The outputs that are at their safe values, or are off and have rules. */
uint8_t port_safe_lines(const struct board_state *state, unsigned port);
bool aout_is_safe(const struct board_state *state, unsigned channel);
/* The named outputs that are off. */
uint8_t port_off_lines(const struct board_state *state, unsigned port);

/* For a write that was never sent: copies to @draft only the outputs that are safe in @written. */
void draft_keep_safe(struct draft *draft, const struct board_state *written);
/*
 * Undoes a write that was sent: returns to @before, in which everything that the write touched is
 * marked as pending.
 */
void draft_undo(struct draft *draft, const struct board_state *before);

#endif
