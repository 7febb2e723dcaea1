/* SPDX-License-Identifier: MIT */
/* From what was seen on a port to its records. */
#ifndef BOARDFS_BOARD_PORTS_H
#define BOARDFS_BOARD_PORTS_H

#include "boardfs/board/board_board_board.h"

/* One look at the board, which may have taken in several ports. */
struct sample {
	int64_t time;
	bool tied; /* it gives more than one record of a named line */
};

/* Reads the pins, or takes a strobed byte. Returns the byte. */
int port_fetch(struct board *board, unsigned port);
/* The same for a plain port, as a check, which is counted apart from the accesses. */
int port_check(struct board *board, unsigned port);
/* One call to the driver, whose result is still to be given to board_result(). */
int port_fetch_once(struct board *board, unsigned port);
/* Reads the inputs that rules require. It raises no event. */
void required_look(struct board *board);

/* Takes a finding of FOUND_LEVELS. Without a @sample, it was one by itself. Returns whether the
 * port got a record. */
bool port_observed(struct board *board, struct finding found, const struct sample *sample);
/* The hardware caught a rising edge of @line, which may have fallen before or since. */
void port_rose(struct board *board, unsigned port, uint8_t line, struct irq_cause cause);
void port_received(struct board *board, unsigned port, uint8_t byte, struct irq_cause cause);
/* Takes a waiting byte and reports an acknowledgement. Returns whether there was either. */
bool port_service_handshake(struct board *board, unsigned port, struct irq_cause cause);

#endif
