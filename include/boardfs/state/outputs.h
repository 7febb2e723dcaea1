/* SPDX-License-Identifier: MIT */
/* The levels of outputs: writes, pulses and safe values. */
#ifndef BOARDFS_STATE_OUTPUTS_H
#define BOARDFS_STATE_OUTPUTS_H

#include "boardfs/state/draft.h"

#define MAX_PULSE (3600 * SEC)
#define MIN_BLINK MSEC /* for each of its two phases */

int port_check_write(const struct draft *draft, unsigned port, uint8_t mask);
/* Sets the lines of @mask, and cancels their pulses. */
int port_write(struct draft *draft, unsigned port, uint8_t mask, uint8_t levels);
/* -EBUSY, for a strobed port whose last byte is still there. */
int port_refuse_byte(unsigned port, struct error *err);

/* Drives one line to @level now, and to the other level after @length. */
int pulse_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length);
/* The level that a line has when it is not pulsing. */
bool pulse_rest_level(const struct board_state *state, unsigned port, unsigned bit);
/* Ends the single pulses that are due by @time. NEVER ends all of them, and the blinks too. */
void pulses_end(struct draft *draft, int64_t time);

/* A pulse that begins again each @period, on a line that has a name. */
int blink_start(struct draft *draft, unsigned port, unsigned bit, bool level, int64_t length,
		int64_t period);
/* Gives each blinking line the level that it should have now. */
void blinks_step(struct draft *draft);
/* Half of the shortest period, or 0 if no line blinks. */
int64_t blinks_pace(const struct board_state *state);

/* Also ends its pulse or blink. */
void line_switch(struct draft *draft, const struct line_settings *line, bool value);

void aout_write(struct draft *draft, unsigned channel, unsigned code);
void outputs_make_safe(struct draft *draft);
/* Arms or feeds it; a period of 0 disarms it. */
void watchdog_set(struct draft *draft, int64_t period);

#endif
