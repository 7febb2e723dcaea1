/* SPDX-License-Identifier: MIT */
/* Makes chosen calls to a rig's hardware go wrong. */
#ifndef BOARDFS_TESTS_UNIT_FAULT_H
#define BOARDFS_TESTS_UNIT_FAULT_H

#include "rig.h"

enum fault_kind {
	FAULT_FAILS,	  /* and does nothing */
	FAULT_FAILS_LATE, /* after it has taken effect */
	FAULT_IS_LOST,	  /* a write reports success and does nothing */
	FAULT_STALLS,	  /* for 2 s of the manual clock */
	FAULT_KINDS
};

#define FOR_EVER 1000000U

/* Calls count from 0. A second fault begins at call @again, unless that is 0. */
struct fault {
	enum fault_kind kind;
	unsigned first;
	unsigned length;
	unsigned again;
};

void fault_inject(struct rig *rig, struct fault fault);
/* Returns how many calls have gone wrong. No further call does. */
unsigned fault_repair(void);
/* How many calls there have been since the injection. */
unsigned fault_calls(void);

#endif
