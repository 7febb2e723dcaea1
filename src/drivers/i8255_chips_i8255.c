// SPDX-License-Identifier: MIT
#include "boardfs/drivers/i8255_chips_i8255.h"

#include "boardfs/transport/journal.h"

#define MODE_SET     0x80U
#define A_MODE_2     0x40U
#define A_MODE_1     0x20U
#define A_INPUT	     0x10U
#define C_HIGH_INPUT 0x08U
#define B_MODE_1     0x04U
#define B_INPUT	     0x02U
#define C_LOW_INPUT  0x01U

/* Bit numbers in port C. A status read shows INTE in the place of STB and ACK. */
static const struct {
	unsigned intr, stb, ibf, ack, obf;
} signals[2] = {
	{ .intr = 3, .stb = 4, .ibf = 5, .ack = 6, .obf = 7 },
	{ .intr = 0, .stb = 2, .ibf = 1, .ack = 2, .obf = 1 },
};

static bool receives(const struct i8255_setup *setup, unsigned port)
{
	return setup->mode[port] == 2 || (setup->mode[port] == 1 && !setup->outputs[port]);
}

static bool sends(const struct i8255_setup *setup, unsigned port)
{
	return setup->mode[port] == 2 || (setup->mode[port] == 1 && setup->outputs[port]);
}

uint8_t i8255_mode_word(const struct i8255_setup *setup)
{
	unsigned word = MODE_SET;

	if (setup->mode[0] == 2)
		word |= A_MODE_2;
	else
		word |= (setup->mode[0] ? A_MODE_1 : 0) | (setup->outputs[0] ? 0 : A_INPUT);
	word |= (setup->mode[1] ? B_MODE_1 : 0) | (setup->outputs[1] ? 0 : B_INPUT);
	word |= setup->outputs[I8255_PORT_C] & 0xf0 ? 0 : C_HIGH_INPUT;
	word |= setup->outputs[I8255_PORT_C] & 0x0f ? 0 : C_LOW_INPUT;
	return (uint8_t)word;
}

struct i8255_setup i8255_decode(uint8_t word)
{
	struct i8255_setup setup = { .mode = { !!(word & A_MODE_1), !!(word & B_MODE_1) } };

	if (word & A_MODE_2)
		setup.mode[0] = 2;
	setup.outputs[0] = (word & A_INPUT) && !(word & A_MODE_2) ? 0 : 0xff;
	setup.outputs[1] = word & B_INPUT ? 0 : 0xff;
	setup.outputs[2] =
		(uint8_t)((word & C_HIGH_INPUT ? 0 : 0xf0) | (word & C_LOW_INPUT ? 0 : 0x0f));
	return setup;
}

uint8_t i8255_handshake_lines(const struct i8255_setup *setup, unsigned port)
{
	unsigned lines = 0;

	if (receives(setup, port))
		lines |= BIT(signals[port].intr) | BIT(signals[port].stb) | BIT(signals[port].ibf);
	if (sends(setup, port))
		lines |= BIT(signals[port].intr) | BIT(signals[port].ack) | BIT(signals[port].obf);
	return (uint8_t)lines;
}

static void set_bit(const struct i8255 *chip, unsigned bit, bool level)
{
	bus_write(chip->bus, chip->offset + I8255_CONTROL, (uint8_t)(bit << 1 | level));
}

void i8255_write(const struct i8255 *chip, const struct i8255_setup *setup, unsigned port,
		 uint8_t level, uint8_t changed)
{
	/* A write to port C misses a handshaking group's spare lines. PC3 is in either group. */
	const unsigned one_by_one = (setup->mode[0] ? 0xf8U : 0) | (setup->mode[1] ? 0x0fU : 0);
	unsigned lines;

	if (port != I8255_PORT_C || !one_by_one) {
		bus_write(chip->bus, chip->offset + port, level);
		return;
	}
	lines = changed & setup->outputs[port];
	lines &= ~(unsigned)(i8255_handshake_lines(setup, 0) | i8255_handshake_lines(setup, 1));
	if (lines & ~one_by_one)
		bus_write(chip->bus, chip->offset + port, level);
	for (unsigned bit = 0; bit < 8; bit++)
		if (lines & one_by_one & BIT(bit))
			set_bit(chip, bit, level & BIT(bit));
}

void i8255_configure(const struct i8255 *chip, const struct i8255_setup *setup,
		     const uint8_t *levels)
{
	bus_write(chip->bus, chip->offset + I8255_CONTROL, i8255_mode_word(setup));
	for (unsigned port = 0; port < I8255_PORTS; port++)
		if (levels[port] && (port == I8255_PORT_C || !setup->mode[port]))
			i8255_write(chip, setup, port, levels[port], levels[port]);
}

static unsigned inte_bit(const struct i8255_setup *setup, unsigned port)
{
	return receives(setup, port) ? signals[port].stb : signals[port].ack;
}

void i8255_enable_interrupt(const struct i8255 *chip, const struct i8255_setup *setup,
			    unsigned port, bool enable)
{
	set_bit(chip, inte_bit(setup, port), enable);
}

struct i8255_handshake i8255_handshake(const struct i8255 *chip, const struct i8255_setup *setup,
				       unsigned port)
{
	const uint8_t status = bus_take(chip->bus, chip->offset + I8255_PORT_C, BLANK_NOTHING);
	const bool request = status & BIT(signals[port].intr);
	const bool input_full = receives(setup, port) && (status & BIT(signals[port].ibf));
	const bool output_full = sends(setup, port) && !(status & BIT(signals[port].obf));
	const bool announces_ack =
		sends(setup, port) && !receives(setup, port) && (status & BIT(signals[port].ack));

	/*
	 * IBF and OBF move as STB and ACK fall, INTR only when these end. In between, a read would
	 * take a byte twice, and a byte that is written would count as acknowledged at once.
	 */
	return (struct i8255_handshake){
		.status = status,
		.enabled = status & BIT(inte_bit(setup, port)),
		.request = request,
		.byte_waiting = input_full && request,
		.input_full = input_full,
		.output_full = output_full,
		.acknowledging = announces_ack && !output_full && !request,
	};
}
