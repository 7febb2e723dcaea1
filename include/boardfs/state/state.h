/* SPDX-License-Identifier: MIT */
/*
 * Everything that a restart must know about a board. Each saved part has the same layout on 32-
 * and 64-bit machines, and may grow at its end. Masks and levels are those of the pins.
 */
#ifndef BOARDFS_STATE_STATE_H
#define BOARDFS_STATE_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/state/model_model_settings.h"

enum port_mode {
	PORT_BASIC,
	PORT_STROBED,
	PORT_BIDIRECTIONAL
};

/* What those who wait on single pins, and the gpio/ folder, go by. */
struct port_pins {
	uint16_t changes[8]; /* of the steady level; it wraps */
	uint8_t known;	     /* outputs, and inputs that are being watched */
	uint8_t steady;	     /* their levels, after any debounce */
	uint8_t polled;
	uint8_t exported;
	uint8_t inverted; /* by gpioN/active_low */
	uint8_t rising;	  /* gpioN/edge, in terms of gpioN/value */
	uint8_t falling;
	uint8_t unused;
};

struct port_state {
	int64_t pulse_end[8];
	uint8_t outputs;
	uint8_t level; /* 0 on inputs */
	uint8_t mode;
	uint8_t floating;
	struct pull pull;
	uint8_t watch;
	uint8_t match;
	uint8_t matching; /* a pattern is set */
	uint8_t matched;  /* and was there at the last look */
	uint8_t slow_clock;
	uint8_t monitored; /* inputs whose changes someone wants to hear of */
	uint8_t seen;
	uint8_t taken; /* the last strobed byte */
	uint8_t sent;  /* a strobed byte awaits its acknowledgement */
	uint8_t safe_mask;
	uint8_t safe;
	uint8_t pulsing;
	uint8_t rest;		/* where pulsing lines go back to */
	uint8_t lines_muted;	/* named lines that were removed from irq/enable */
	uint8_t lines_active;	/* those that are being watched */
	uint8_t lines_reported; /* and their levels as the records have them */
	uint8_t open_drain;
	uint8_t open_source;
	struct port_pins pins;
	uint8_t unconfirmed;	/* outputs whose level the hardware may not have */
	uint8_t written;	/* outputs that the write under way has changed */
	uint8_t kept_on;	/* a write failed to switch these off, but may have got through */
	uint8_t directed;	/* lines whose direction a write or the configuration has named */
	uint8_t lines_named;	/* by the configuration that last ran */
	uint8_t lines_inverted; /* by its active_low */
	uint8_t unused[2];
};

/* What makes the pulse of a named line repeat, in microseconds. Both are 0 for a single pulse. */
struct blink {
	uint32_t period;
	uint32_t length;
};

/* Why a rule switches a line off. */
struct trip {
	uint8_t kind; /* enum rule_kind */
	uint8_t port; /* of the other line that the rule names */
	uint8_t bit;
};

/* What the rules on named lines remember of a port. */
struct port_timing {
	int64_t since[8]; /* when the line last went on or off; 0 if it has never been on */
	struct trip trip[8];
	uint8_t tracked; /* the lines for which @since is kept */
	uint8_t leaving; /* switched off, but perhaps not yet at the pin */
	uint8_t tripped; /* to be switched off, and to have a record */
	uint8_t known;	 /* the required inputs that have been read */
	uint8_t inputs;	 /* and their levels then */
	uint8_t untimed; /* tracked lines that have no max_on */
	uint8_t unused[2];
};

/* A 64-bit count kept from readings of a 16-bit one. */
struct tally {
	uint64_t total;
	int64_t time;
	uint32_t mark;
	uint32_t rate;	   /* pulses a second, lately */
	uint32_t doubtful; /* a wrap may have passed unseen */
	uint32_t unused;
};

enum counter_use {
	USE_FREE,
	USE_USER,
	USE_DIVIDER, /* for the frequency of a counter downstream */
	USE_TOTAL,
	USE_GATE, /* holds counter 0's gate open for its total */
	USE_MEASURE,
	USE_PACER,
};

#define COUNTER_MODE_NONE 6

struct counter_state {
	struct tally tally;
	uint32_t preset; /* 0 while the counter waits for one */
	uint8_t mode;
	uint8_t bcd;
	uint8_t clock;
	uint8_t use;
};

enum threshold_kind {
	ABOVE,
	BELOW
};

struct threshold {
	int32_t level;
	int32_t hysteresis; /* negative for the usual one */
	uint8_t set;
	uint8_t tripped;
	uint8_t line_tripped; /* the threshold of the channel's named line */
	uint8_t unused;
};

struct ain_state {
	struct threshold threshold[2]; /* by enum threshold_kind */
	uint8_t line_muted;	       /* its named line was removed from irq/enable */
	uint8_t unused[7];
};

struct aout_state {
	uint16_t code;
	uint16_t safe;
	uint8_t has_safe;
	uint8_t unused[3];
};

enum adc_trigger {
	TRIGGER_PACER,
	TRIGGER_EXTERNAL,
	TRIGGER_PACER_GATED,
	TRIGGER_EXTERNAL_GATED
};

/* What a capture converts, and when. */
struct scan_state {
	uint32_t pacer_divisor[2];
	uint8_t first;
	uint8_t last;
	uint8_t trigger;
	uint8_t unused[5];
};

enum health {
	HEALTH_OK,
	HEALTH_MISSING,
	HEALTH_RESET
};

/* What can raise an event, named lines aside. The numbers are part of the saved state. */
enum source {
	SOURCE_PORT = 0,
	SOURCE_COUNTER = SOURCE_PORT + MAX_PORTS,
	SOURCE_EXT = SOURCE_COUNTER + COUNTERS,
	SOURCE_ADC = SOURCE_EXT + MAX_EXTS,
	SOURCE_AIN,
	SOURCES = SOURCE_AIN + MAX_AINS,
};

struct source_set {
	uint64_t ports;
	uint64_t others; /* from SOURCE_COUNTER on */
};

/* Parts of a board that can move a pin, with a bit for each port, counter or channel. */
struct parts {
	uint64_t levels;
	uint64_t setups; /* directions, modes and buffers */
	uint32_t counters;
	uint32_t aouts;
};

static inline bool parts_any(const struct parts *parts)
{
	return parts->levels || parts->setups || parts->counters || parts->aouts;
}

/* How far the latest write has got, so that a worker that takes it up again repeats nothing. */
struct progress {
	uint64_t request;
	int64_t odometer; /* of the last line's errand, before it ran */
	uint32_t lines;	  /* that have been committed */
	uint8_t errand_due;
	uint8_t doubtful; /* the last line may not have reached the hardware */
	uint8_t unused[2];
};

#define MEMO_SIZE 32

/* It is as long as the board has ports, so only state_copy() can copy one. */
struct board_state {
	/* Not saved. */
	const struct board_settings *settings;
	const struct model *model;
	unsigned wired; /* BIT(index) of the interrupts that are attached to a line */
	int paused;	/* a source whose next edge is the daemon's own doing, or -1 */
	bool capturing;

	struct progress progress; /* saved, and outlasts a reset */

	/* Saved as one section, up to the memo. */
	_Alignas(8) int64_t watchdog_period; /* 0: off */
	int64_t watchdog_due;		     /* 0: expired */
	struct source_set sources;
	struct parts pending; /* desired, but not confirmed by the hardware */
	uint8_t gate_cascade;
	uint8_t health;
	uint8_t started;       /* a cold start ran to its end */
	uint8_t safe_counters; /* BIT(counter) of those that going safe stops */
	uint16_t gpio_base;    /* under which pins were exported */
	uint8_t unused[2];

	uint8_t memo[MEMO_SIZE]; /* the driver's own, such as write-only registers */
	struct counter_state counter[COUNTERS];
	struct scan_state scan;
	struct port_state port[];
	/*
	 * Then eight blinks for each of settings->named_ports, a timing for each ruled port, the
	 * analog inputs and the analog outputs.
	 */
};

/* Like strchr(), these give a pointer that is as writable as the caller's state. */
static inline struct blink *blink_of(const struct board_state *state, unsigned port, unsigned bit)
{
	return (struct blink *)&state->port[state->model->ports] + (size_t)port * 8 + bit;
}

static inline struct port_timing *timing_of(const struct board_state *state, unsigned port)
{
	return (struct port_timing *)(void *)blink_of(state, state->settings->named_ports, 0) +
	       port;
}

static inline struct ain_state *ain_of(const struct board_state *state, unsigned channel)
{
	return (struct ain_state *)(void *)timing_of(state, state->settings->ruled_ports) + channel;
}

static inline struct aout_state *aout_of(const struct board_state *state, unsigned channel)
{
	return (struct aout_state *)(void *)ain_of(state, state->model->ains) + channel;
}

/* The state of a board that has just been powered up, or NULL without memory. Free it. */
struct board_state *state_new(const struct board_settings *settings);
void state_copy(struct board_state *to, const struct board_state *from);
void state_reset(struct board_state *state);
/* Takes the pulls and clocks from the configuration. */
void state_take_jumpers(struct board_state *state);
/* When the next pulse ends or the watchdog expires, or NEVER. */
int64_t state_next_deadline(const struct board_state *state);

#endif
