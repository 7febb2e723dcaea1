/* SPDX-License-Identifier: MIT */
/*
 * Everything that a restart must know about a board. It is saved as it is, with the same layout
 * on 32- and 64-bit machines: see STORE_VERSION before changing it.
 */
#ifndef BOARDFS_STATE_H
#define BOARDFS_STATE_H

#include "boardfs/settings.h"

enum port_mode {
	PORT_BASIC,
	PORT_STROBED,
	PORT_BIDIRECTIONAL
};

/* What a driver programs in one go. */
struct port_setup {
	uint8_t outputs[MAX_PORTS];
	uint8_t level[MAX_PORTS]; /* 0 on inputs */
	uint8_t mode[MAX_PORTS];
	uint8_t floating[MAX_PORTS];
};

struct port_state {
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
	uint8_t rest; /* where pulsing lines go back to */
	uint8_t unused;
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

struct thresholds {
	int32_t level[MAX_AINS];
	int32_t hysteresis[MAX_AINS];
	uint32_t set;
	uint32_t tripped;
};

enum adc_trigger {
	TRIGGER_PACER,
	TRIGGER_EXTERNAL,
	TRIGGER_PACER_GATED,
	TRIGGER_EXTERNAL_GATED
};

enum health {
	HEALTH_OK,
	HEALTH_MISSING,
	HEALTH_RESET
};

/* Saved but perhaps not yet in the hardware: the next process finishes these. */
#define PENDING_LEVEL(port)	 BIT(port)
#define PENDING_SETUP(port)	 BIT(8 + (port))
#define PENDING_SETUPS		 0xff00U
#define PENDING_COUNTER(counter) BIT(16 + (counter))
#define PENDING_AOUT(channel)	 BIT(24 + (channel))

struct board_state {
	struct port_setup setup;
	struct port_state port[MAX_PORTS];
	int64_t pulse_end[MAX_PINS];
	struct counter_state counter[COUNTERS];
	struct thresholds threshold[2];

	int64_t watchdog_period; /* 0: off */
	int64_t watchdog_due;	 /* 0: expired */

	/* Named lines, by pin. */
	uint64_t lines_muted;
	uint64_t lines_active;
	uint64_t lines_reported;

	uint32_t sources;
	uint32_t pending;
	uint32_t pacer_divisor[2];
	uint16_t aout[MAX_AOUTS];
	uint16_t aout_safe[MAX_AOUTS];
	uint8_t aout_safe_mask;
	uint8_t scan_first;
	uint8_t scan_last;
	uint8_t trigger;
	uint8_t gate_cascade;
	uint8_t health;
	uint8_t started; /* a cold start ran to its end */
	uint8_t unused;
	uint8_t driver[16]; /* the driver's own, such as write-only registers */
};

#define MAX_FINGERPRINTS (MAX_STARTUP_WRITES + MAX_PINS)

/* Hashes of the start-up settings that have been applied. */
struct fingerprints {
	uint64_t count;
	uint64_t hash[MAX_FINGERPRINTS];
};

/* Written in place, a word at a time. Any value is harmless. */
struct scratchpad {
	uint32_t backlog;
	uint8_t unread[4];
};

#endif
