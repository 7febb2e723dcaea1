/* SPDX-License-Identifier: MIT */
/* What a state says about a counter. */
#ifndef BOARDFS_STATE_COUNTERS_MODEL_COUNTER_H
#define BOARDFS_STATE_COUNTERS_MODEL_COUNTER_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/state/state.h"

/* The clock that it really gets: a declared wire makes counter 2's external clock a cascade. */
enum counter_clock counter_clock(const struct board_state *state, unsigned counter);
uint32_t counter_internal_hz(const struct board_state *state, unsigned counter);
/* Whether it is running in mode 2 or 3. */
bool counter_divides(const struct counter_state *counter);
/* Pulses a second going in and coming out, if the gate is open; negative where unknown. */
double counter_input_rate(const struct board_state *state, unsigned counter);
double counter_output_rate(const struct board_state *state, unsigned counter);
/* -EBUSY if the counter is being used for something that its own files must not disturb. */
int counter_check_unclaimed(const struct board_state *state, unsigned counter, struct error *err);
/* -EBUSY if it is being used at all. */
int counter_check_free(const struct board_state *state, unsigned counter, struct error *err);

#endif
