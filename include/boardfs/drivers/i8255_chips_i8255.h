/* SPDX-License-Identifier: MIT */
/* The 82C55A parallel interface. Ports are 0, 1 and 2 for A, B and C. */
#ifndef BOARDFS_DRIVERS_I8255_CHIPS_I8255_H
#define BOARDFS_DRIVERS_I8255_CHIPS_I8255_H

#include "boardfs/transport/bus.h"

#define I8255_PORTS   3
#define I8255_PORT_C  2
#define I8255_CONTROL 3

struct i8255 {
	struct bus *bus;
	unsigned offset;
};

struct i8255_setup {
	uint8_t outputs[I8255_PORTS]; /* whole ports; port C by halves */
	uint8_t mode[2];	      /* 0 or 1; port A may also be 2 */
};

struct i8255_handshake {
	uint8_t status;	   /* port C as read */
	bool enabled;	   /* INTE */
	bool request;	   /* INTR */
	bool byte_waiting; /* only while the port's interrupt is enabled */
	bool input_full;
	bool output_full;
	bool acknowledging; /* ACK is still low; seen only in mode 1, with the interrupt enabled */
};

uint8_t i8255_mode_word(const struct i8255_setup *setup);
struct i8255_setup i8255_decode(uint8_t word);
/* The lines of port C that the handshake of @port takes over. */
uint8_t i8255_handshake_lines(const struct i8255_setup *setup, unsigned port);

/*
 * Writes the mode word, which zeroes every output latch and interrupt enable, and then loads
 * @levels at once. Handshaking ports are not loaded, since that would send a byte.
 */
void i8255_configure(const struct i8255 *chip, const struct i8255_setup *setup,
		     const uint8_t *levels);
/* Sets the output lines of @port; those outside @changed already have their level. */
void i8255_write(const struct i8255 *chip, const struct i8255_setup *setup, unsigned port,
		 uint8_t level, uint8_t changed);
/* Sets INTE of a handshaking port. In mode 2 only arriving bytes interrupt. */
void i8255_enable_interrupt(const struct i8255 *chip, const struct i8255_setup *setup,
			    unsigned port, bool enable);
struct i8255_handshake i8255_handshake(const struct i8255 *chip, const struct i8255_setup *setup,
				       unsigned port);

#endif
