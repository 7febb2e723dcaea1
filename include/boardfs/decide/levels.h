/* SPDX-License-Identifier: MIT */
/* The levels of outputs: writes, pulses and safe values. */
#ifndef BOARDFS_DECIDE_LEVELS_H
#define BOARDFS_DECIDE_LEVELS_H

#include "boardfs/decide/draft.h"

#define MAX_PULSE (3600 * SEC)

int port_check_write(const struct draft *draft, unsigned port, uint8_t mask);
/* Sets the lines of @mask, and cancels their pulses. */
int port_write(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels);
/* -EBUSY, for a strobed port whose last byte is still there. */
int port_refuse_byte(unsigned port, struct error *err);

/* Drives one line to @level now, and to the other level after @length. */
int pulse_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length);
/* The level that a line has when it is not pulsing. */
bool pulse_rest_level(const struct board_state *state, unsigned port, unsigned bit);
/* Ends the pulses that are due by @time. */
void pulses_end(struct draft *draft, int64_t time);

void aout_write(struct draft *draft, unsigned channel, unsigned code);
void outputs_make_safe(struct draft *draft);
/* Arms or feeds it; a period of 0 disarms it. */
void watchdog_set(struct draft *draft, int64_t period);

#endif
