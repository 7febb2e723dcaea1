/* SPDX-License-Identifier: MIT */
/* Digital ports. Masks and levels are those of the pins. */
#ifndef BOARDFS_PORT_H
#define BOARDFS_PORT_H

#include "boardfs/board.h"

#define MAX_PULSE (3600 * SEC)

static inline unsigned line_pin(const struct line_settings *line)
{
	return line->port * 8 + line->bit;
}

/* The level of a named line's pin, in every bit, for a logical @value. */
static inline uint8_t line_level(const struct line_settings *line, bool value)
{
	return value != line->active_low ? 0xff : 0;
}

/* Levels: port.c */

uint8_t port_reserved(const struct board *board, unsigned port);
/* The outputs that no handshake occupies. */
uint8_t port_writable(const struct board *board, unsigned port);
/* The lines that writing a whole byte means: the writable ones, or all if none is. */
uint8_t port_byte_lines(const struct board *board, unsigned port);
bool port_handshakes(const struct board *board, unsigned port);
/* Returns the byte. Only with @take does a strobed input give up a new one. */
int port_read(struct board *board, unsigned port, bool take);
int port_check_write(struct board *board, unsigned port, uint8_t mask);
/* Sets the lines of @mask, and cancels their pulses. */
int port_write(struct board *board, unsigned port, uint8_t mask, uint8_t levels);
/* Sets them and nothing more. Lines that are not outputs are skipped. */
void port_drive(struct board *board, unsigned port, uint8_t mask, uint8_t levels);

/* Directions, modes and pulls: port_setup.c */

struct direction {
	uint8_t mask; /* the lines that are meant */
	uint8_t outputs;
	uint8_t level_mask; /* other new outputs start low, and old ones stay */
	uint8_t levels;
};

int port_set_direction(struct board *board, unsigned port, struct direction direction);
int port_set_mode(struct board *board, unsigned port, enum port_mode mode);
int port_set_floating(struct board *board, unsigned port, bool floating);
int port_set_pull(struct board *board, unsigned port, struct pull pull);
/* Goes to @next with as few control words as the chips allow. */
int port_reconfigure(struct board *board, struct port_setup next);
/* For drivers: the lines of @port that would be upset by passing through the levels @via. */
uint8_t port_upset_by(const struct board *board, const struct port_setup *old,
		      const struct port_setup *next, unsigned port, uint8_t via);

/* Pulses: pulse.c */

void pulses_init(struct board *board);
/* Drives one line to @level now, and to the other level after @length. */
int pulse_start(struct board *board, unsigned port, unsigned bit, bool level, int64_t length);
/* The level that a line has when it is not pulsing. */
bool pulse_rest_level(const struct board *board, unsigned port, unsigned bit);
/* Ends the pulses that are due by @time, and waits for the others. */
void pulses_end(struct board *board, int64_t time);

/* Safe values: watchdog.c */

void watchdog_init(struct board *board);
/* Arms or feeds it; a period of 0 disarms it. */
void watchdog_set(struct board *board, int64_t period);
/* Expires at once if it is overdue. */
void watchdog_resume(struct board *board);
/* Returns false if the board was not there to take them. */
bool outputs_make_safe(struct board *board);

#endif
