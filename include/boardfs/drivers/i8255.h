/* SPDX-License-Identifier: MIT */
/* Port operations for boards whose 8255s lie four addresses apart, from offset 0. */
#ifndef BOARDFS_DRIVERS_I8255_H
#define BOARDFS_DRIVERS_I8255_H

#include "boardfs/drivers/driver_boards_driver.h"
#include "boardfs/drivers/i8255_chips_i8255.h"

/* Bytes of the memo that these use; a board's own begin here. */
#define PPI_MEMO_BYTES 1

#define PPI_REGISTERS(first, name) \
	[(first)] = { "port_a" name, "port_a" name, true }, \
	[(first) + 1] = { "port_b" name, "port_b" name, true }, \
	[(first) + 2] = { "port_c" name, "port_c" name, false }

struct i8255_setup ppi_setup(const struct board_state *state, unsigned chip);
/* Whether going from @old to @next takes a mode word for the chip of @port. */
bool ppi_needs_word(const struct board_state *old, const struct board_state *next, unsigned port);
/* The lines of @port that would be upset by passing through low, or through their pull levels. */
uint8_t ppi_upset(const struct board_state *old, const struct board_state *next, unsigned port,
		  bool through_pulls);
/* Reads a port as one step of a sequence; see bus_result(). */
uint8_t ppi_byte(struct device *dev, unsigned port);
/* Sends the mode word of @chip, and its levels. */
void ppi_load(struct device *dev, unsigned chip);
/* Writes the ports of @chip whose levels differ from those in @old. */
void ppi_write_levels(struct device *dev, const struct board_state *old, unsigned chip);
/* Whether the outputs read back as written; they stop doing so when a reset makes them inputs. */
bool ppi_outputs_hold(struct device *dev);
/* The same for the strobed ports' INTE flags. */
bool ppi_handshakes_hold(struct device *dev);
/* After a strobed byte: makes ppi_handshakes_hold() fail if pull-ups only mimic the handshake. */
void ppi_verify_transfer(struct device *dev, unsigned port);

/* As in struct traits and struct driver. */
uint8_t ppi_disturbs(const struct board_state *old, const struct board_state *next, unsigned port);
uint8_t ppi_reserved(const struct board_state *state, unsigned port);
int ppi_read(struct device *dev, unsigned port);
int ppi_write(struct device *dev, unsigned port, uint8_t changed);
int ppi_configure(struct device *dev, const struct board_state *old);
int ppi_handshake(struct device *dev, unsigned port, struct handshake *result);
int ppi_arm(struct device *dev, bool force);

#endif
