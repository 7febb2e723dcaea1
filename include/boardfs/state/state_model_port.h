/* SPDX-License-Identifier: MIT */
/* What a state says about a port. */
#ifndef BOARDFS_STATE_STATE_MODEL_PORT_H
#define BOARDFS_STATE_STATE_MODEL_PORT_H

#include <stdbool.h>
#include <stdint.h>

#include "boardfs/state/state.h"

/* The lines that exist. A port without any is not in the tree. */
static inline uint8_t port_lines(const struct model *model, unsigned port)
{
	return (uint8_t)~model->port[port].absent;
}

/* The lines that handshakes occupy. */
uint8_t port_reserved(const struct board_state *state, unsigned port);
/* The outputs that no handshake occupies. */
uint8_t port_writable(const struct board_state *state, unsigned port);
/* The outputs whose pins must read as their levels: not those that an open drain has released. */
uint8_t port_driven_lines(const struct board_state *state, unsigned port);
/* Notes that the hardware must be given the levels of @lines. */
void port_mark_unconfirmed(struct board_state *state, unsigned port, uint8_t lines);
/* The lines that writing a whole byte means: the writable ones, or all if none is. */
uint8_t port_byte_lines(const struct board_state *state, unsigned port);
bool port_handshakes(const struct board_state *state, unsigned port);
/* The lines whose changes can be seen; and those of them that raise the port's own events. */
uint8_t port_inputs(const struct board_state *state, unsigned port);
uint8_t port_watched(const struct board_state *state, unsigned port);
/* The named lines that are enabled as sources. */
uint8_t port_source_lines(const struct board_state *state, unsigned port);
/* Those, the ones that a rule requires, and the ones that a program waits on. */
uint8_t port_heeded_lines(const struct board_state *state, unsigned port);
/* Whether @value is the pattern that the port waits for. */
bool port_matches(const struct board_state *state, unsigned port, uint8_t value);
/* The lines that would be upset by passing through the levels @via on the way to @next. */
uint8_t port_upset_by(const struct port_state *old, const struct port_state *next, uint8_t via);

#endif
