/* SPDX-License-Identifier: MIT */
/*
 * A change in the making: a copy of the state, and what the hardware must be told to get there.
 * The functions of this folder see nothing else: no bus, clock, log or file. Each gives a negative
 * errno and a sentence if it refuses, and the draft is then thrown away.
 */
#ifndef BOARDFS_STATE_DRAFT_H
#define BOARDFS_STATE_DRAFT_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "boardfs/state/state.h"

/* What the difference between two states does not show. */
struct orders {
	struct parts send; /* even if the value is the same as before */
	uint32_t modes;	   /* counters that need a control word before their count */
	uint64_t strobes;  /* ports whose byte needs the one before to be acknowledged */
	uint64_t wiped;	   /* strobed ports that must hold no byte */
	bool configure;	   /* directions, modes or buffers */
	bool clocks;
	bool listen;	 /* what raises events has changed */
	bool look_first; /* what has happened must be reported under the old settings */
};

struct draft {
	const struct board_state *before;
	struct board_state *state;
	int64_t now;
	struct error *err;
	bool at_start;	     /* the change comes from the configuration */
	const char *cause;   /* why the daemon makes it by itself; no rule can refuse it then */
	const uid_t *writer; /* who asks for it, if anyone */
	struct orders orders;
	uint8_t disturbed[MAX_PORTS]; /* lines that the change moves in passing */
	uint8_t pulsed[MAX_PORTS];    /* lines on which it begins a pulse */
};

/* Works out what follows from the change as a whole, and whether the board can do it. */
int draft_complete(struct draft *draft);
/* Whether the rules about pins allow a completed draft. */
int draft_check_rules(const struct draft *draft);
/* Takes the change as made, so that the next can be decided. @spare keeps its result. */
void draft_advance(struct draft *draft, struct board_state *spare);

#endif
