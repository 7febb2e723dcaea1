/* SPDX-License-Identifier: MIT */
/* A square wave of a given rate, from one counter or a cascade. */
#ifndef BOARDFS_STATE_COUNTERS_DECIDE_FREQUENCY_H
#define BOARDFS_STATE_COUNTERS_DECIDE_FREQUENCY_H

#include "boardfs/state/draft.h"

/* 0 stops it. */
int counter_set_frequency(struct draft *draft, unsigned counter, double hz);

#endif
