// SPDX-License-Identifier: MIT
/* The 82C55A, and the port operations of boards that are built from it. */
#include "internal.h"

struct i8255 {
	struct bus *bus;
	unsigned offset;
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

/* The lines of port C that the handshake of @port takes over. */
static uint8_t i8255_handshake_lines(const struct i8255_setup *setup, unsigned port)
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

/* Sets the output lines of @port; those outside @changed already have their level. */
static void i8255_write(const struct i8255 *chip, const struct i8255_setup *setup, unsigned port,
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

/*
 * Writes the mode word, which zeroes every output latch and interrupt enable, and then loads
 * @levels at once. Handshaking ports are not loaded, since that would send a byte.
 */
static void i8255_configure(const struct i8255 *chip, const struct i8255_setup *setup,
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

/* Sets INTE of a handshaking port. In mode 2 only arriving bytes interrupt. */
static void i8255_enable_interrupt(const struct i8255 *chip, const struct i8255_setup *setup,
				   unsigned port, bool enable)
{
	set_bit(chip, inte_bit(setup, port), enable);
}

static struct i8255_handshake i8255_handshake(const struct i8255 *chip,
					      const struct i8255_setup *setup, unsigned port)
{
	const uint8_t status = bus_take(chip->bus, chip->offset + I8255_PORT_C, BLANK_NOTHING);
	const bool request = status & BIT(signals[port].intr);
	const bool input_full = receives(setup, port) && (status & BIT(signals[port].ibf));
	const bool output_full = sends(setup, port) && !(status & BIT(signals[port].obf));
	const bool announces_ack =
		sends(setup, port) && !receives(setup, port) && (status & BIT(signals[port].ack));

	/*
	 * IBF and OBF change as STB and ACK fall, INTR only when these end. In between, a read
	 * would take a byte twice, and a byte that is written would count as acknowledged at once.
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

/* In drvdata: the ports whose INTE is set. */
#define INTE_PORTS 0

static struct i8255 ppi_chip(const struct device *dev, unsigned chip)
{
	return (struct i8255){ .bus = dev->bus, .offset = 4 * chip };
}

struct i8255_setup ppi_setup(const struct board_state *state, unsigned chip)
{
	const struct port_state *const a = &state->port[(size_t)chip * I8255_PORTS];

	return (struct i8255_setup){ .outputs = { a[0].outputs, a[1].outputs, a[2].outputs },
				     .mode = { a[0].mode, a[1].mode } };
}

bool ppi_needs_word(const struct board_state *old, const struct board_state *next, unsigned port)
{
	const unsigned chip = port / I8255_PORTS;
	const struct i8255_setup before = ppi_setup(old, chip);
	const struct i8255_setup after = ppi_setup(next, chip);

	return (old->pending.setups >> chip * I8255_PORTS & 7) ||
	       i8255_mode_word(&before) != i8255_mode_word(&after);
}

uint8_t ppi_reserved(const struct board_state *state, unsigned port)
{
	struct i8255_setup chip;

	if (port % I8255_PORTS != I8255_PORT_C)
		return 0;
	chip = ppi_setup(state, port / I8255_PORTS);
	return i8255_handshake_lines(&chip, 0) | i8255_handshake_lines(&chip, 1);
}

uint8_t ppi_glitches(const struct board_state *old, const struct board_state *next, unsigned port,
		     bool through_pulls)
{
	const uint8_t via = through_pulls ? old->port[port].pull.up : 0;

	/* A bidirectional port's latch is not on its pins. */
	if (next->port[port].mode == PORT_BIDIRECTIONAL)
		return 0;
	return port_glitches(&old->port[port], &next->port[port], via) &
	       (uint8_t)~ppi_reserved(next, port);
}

uint8_t ppi_glitching_lines(const struct board_state *old, const struct board_state *next,
			    unsigned port)
{
	return ppi_needs_word(old, next, port) ? ppi_glitches(old, next, port, false) : 0;
}

uint8_t ppi_byte(struct device *dev, unsigned port)
{
	return bus_take(dev->bus, port / I8255_PORTS * 4 + port % I8255_PORTS,
			dev->state->port[port].mode == PORT_BASIC ? BLANK_NOTHING : BLANK_DATA);
}

int ppi_read(struct device *dev, unsigned port)
{
	return bus_result(dev->bus, ppi_byte(dev, port));
}

int ppi_write(struct device *dev, unsigned port, uint8_t changed)
{
	const struct i8255 chip = ppi_chip(dev, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(dev->state, port / I8255_PORTS);

	i8255_write(&chip, &setup, port % I8255_PORTS, dev->state->port[port].level, changed);
	return bus_result(dev->bus, 0);
}

void ppi_write_levels(struct device *dev, const struct board_state *old, unsigned chip)
{
	for (unsigned port = chip * I8255_PORTS; port < (chip + 1) * I8255_PORTS; port++)
		if (old->port[port].level != dev->state->port[port].level)
			ppi_write(dev, port, old->port[port].level ^ dev->state->port[port].level);
}

void ppi_load(struct device *dev, unsigned index)
{
	const struct port_state *const a = &dev->state->port[(size_t)index * I8255_PORTS];
	const struct i8255 chip = ppi_chip(dev, index);
	const struct i8255_setup setup = ppi_setup(dev->state, index);

	i8255_configure(&chip, &setup, (const uint8_t[]){ a[0].level, a[1].level, a[2].level });
	dev->drvdata[INTE_PORTS] &= (uint8_t) ~(7U << index * I8255_PORTS);
}

int ppi_configure(struct device *dev, const struct board_state *old)
{
	for (unsigned chip = 0; chip < old->model->ports / I8255_PORTS; chip++) {
		if (ppi_needs_word(old, dev->state, chip * I8255_PORTS))
			ppi_load(dev, chip);
		else
			ppi_write_levels(dev, old, chip);
	}
	return bus_result(dev->bus, 0);
}

static struct i8255_handshake flags_of(struct device *dev, unsigned port)
{
	const struct i8255 chip = ppi_chip(dev, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(dev->state, port / I8255_PORTS);

	return i8255_handshake(&chip, &setup, port % I8255_PORTS);
}

int ppi_handshake(struct device *dev, unsigned port, struct handshake *result)
{
	const struct i8255_handshake flags = flags_of(dev, port);

	*result = (struct handshake){
		.status = flags.status,
		.byte_waiting = flags.byte_waiting,
		.input_full = flags.input_full,
		.output_full = flags.output_full,
		.acknowledging = flags.acknowledging,
	};
	return bus_result(dev->bus, 0);
}

int ppi_arm(struct device *dev, bool force)
{
	uint8_t *const set = &dev->drvdata[INTE_PORTS];

	for (unsigned port = 0; port < dev->state->model->ports; port++) {
		const struct i8255 chip = ppi_chip(dev, port / I8255_PORTS);
		const struct i8255_setup setup = ppi_setup(dev->state, port / I8255_PORTS);
		const bool wanted = irq_enabled(dev->state, SOURCE_PORT + port);

		if (dev->state->port[port].mode == PORT_BASIC ||
		    (!force && wanted == !!(*set & BIT(port))))
			continue;
		i8255_enable_interrupt(&chip, &setup, port % I8255_PORTS, wanted);
		*set = merge_bits(*set, BIT(port), wanted ? 0xff : 0);
	}
	return bus_result(dev->bus, 0);
}

bool ppi_outputs_hold(struct device *dev)
{
	const struct board_state *const state = dev->state;

	for (unsigned port = 0; port < dev->state->model->ports && !state->pending.setups; port++) {
		const uint8_t lines = port_writable(dev->state, port);

		if (lines && !(state->pending.levels & BIT64(port)) &&
		    (ppi_byte(dev, port) & lines) != state->port[port].level)
			return false;
	}
	return true;
}

/* Port C shows INTE only while the port is strobed, and a reset makes it a plain input. */
static bool inte_follows(struct device *dev, unsigned port, bool enable)
{
	const struct i8255 chip = ppi_chip(dev, port / I8255_PORTS);
	const struct i8255_setup setup = ppi_setup(dev->state, port / I8255_PORTS);

	i8255_enable_interrupt(&chip, &setup, port % I8255_PORTS, enable);
	return flags_of(dev, port).enabled == enable;
}

bool ppi_handshakes_hold(struct device *dev)
{
	const struct board_state *const state = dev->state;

	for (unsigned port = 0; port < dev->state->model->ports && !state->pending.setups; port++) {
		const bool enabled = dev->drvdata[INTE_PORTS] & BIT(port);

		/*
		 * After a restart INTE can differ from what was saved, so it gets a second chance.
		 */
		if (state->port[port].mode != PORT_BASIC &&
		    flags_of(dev, port).enabled != enabled && !inte_follows(dev, port, enabled))
			return false;
	}
	return true;
}

void ppi_verify_transfer(struct device *dev, unsigned port)
{
	uint8_t *const set = &dev->drvdata[INTE_PORTS];
	const bool checking = dev->bus->checking;

	if (dev->state->port[port].mode == PORT_BASIC || !(*set & BIT(port)))
		return;
	dev->bus->checking = true;
	/* A transfer drops INTR. If it is high, the other side is very quick or it is a pull-up. */
	if (flags_of(dev, port).request) {
		if (inte_follows(dev, port, false))
			inte_follows(dev, port, true);
		else
			*set &= (uint8_t)~BIT(port);
	}
	dev->bus->checking = checking;
}
