/* SPDX-License-Identifier: MIT */
/* Port operations for boards whose 8255s are at offsets 0 and 4. */
#ifndef BOARDFS_PPI_H
#define BOARDFS_PPI_H

#include "boardfs/board.h"
#include "boardfs/i8255.h"

/* Bytes of state.driver that these use; a board's own begin here. */
#define PPI_DRIVER_BYTES 1

#define PPI_REGISTERS(first, name) \
	[(first)] = { "port_a" name, "port_a" name, true }, \
	[(first) + 1] = { "port_b" name, "port_b" name, true }, \
	[(first) + 2] = { "port_c" name, "port_c" name, false }

struct i8255 ppi_chip(struct board *board, unsigned chip);
struct i8255_setup ppi_setup(const struct port_setup *setup, unsigned chip);
/* Whether going from @old to @next takes a mode word. */
bool ppi_needs_word(const struct port_setup *old, const struct port_setup *next, unsigned chip,
		    uint32_t unknown);
/* Sends the mode word of @chip, and its levels. */
void ppi_load(struct board *board, unsigned chip);
/* Writes the ports of @chip whose levels differ from those in @old. */
void ppi_write_levels(struct board *board, const struct port_setup *old, unsigned chip);
/* The pins of @chip that would be upset by passing through low, or through their pull levels. */
uint64_t ppi_upset(const struct board *board, const struct port_setup *old,
		   const struct port_setup *next, unsigned chip, bool through_pulls);
/* Sets INTE on the strobed ports that are enabled sources. */
void ppi_arm(struct board *board, bool force);
/* Whether the outputs read back as written; they stop doing so when a reset makes them inputs. */
bool ppi_outputs_hold(struct board *board);
/* The same for the strobed ports' INTE flags. */
bool ppi_handshakes_hold(struct board *board);
/* After a strobed byte: makes ppi_handshakes_hold() fail if pull-ups only mimic the handshake. */
void ppi_verify_transfer(struct board *board, unsigned port);

/* As in struct driver. */
uint8_t ppi_read(struct board *board, unsigned port);
void ppi_write(struct board *board, unsigned port, uint8_t changed);
void ppi_configure(struct board *board, const struct port_setup *old, uint32_t unknown);
int ppi_allow(struct board *board, const struct port_setup *next);
uint64_t ppi_disturbs(const struct board *board, const struct port_setup *next);
uint8_t ppi_reserved(const struct port_setup *setup, unsigned port);
struct handshake ppi_handshake(struct board *board, unsigned port);

#endif
