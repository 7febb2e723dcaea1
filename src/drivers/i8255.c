// SPDX-License-Identifier: MIT
#include "boardfs/drivers/i8255.h"

#include "boardfs/state/state_model_port.h"
#include "boardfs/state/state_model_source.h"

/* In the memo: the ports whose INTE is set. */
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

uint8_t ppi_upset(const struct board_state *old, const struct board_state *next, unsigned port,
		  bool through_pulls)
{
	const uint8_t via = through_pulls ? old->port[port].pull.up : 0;

	/* A bidirectional port's latch is not on its pins. */
	if (next->port[port].mode == PORT_BIDIRECTIONAL)
		return 0;
	return port_upset_by(&old->port[port], &next->port[port], via) &
	       (uint8_t)~ppi_reserved(next, port);
}

uint8_t ppi_disturbs(const struct board_state *old, const struct board_state *next, unsigned port)
{
	return ppi_needs_word(old, next, port) ? ppi_upset(old, next, port, false) : 0;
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
	dev->memo[INTE_PORTS] &= (uint8_t) ~(7U << index * I8255_PORTS);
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
	uint8_t *const set = &dev->memo[INTE_PORTS];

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
		const bool enabled = dev->memo[INTE_PORTS] & BIT(port);

		/* A kill can leave INTE other than it was saved, so it gets a second chance. */
		if (state->port[port].mode != PORT_BASIC &&
		    flags_of(dev, port).enabled != enabled && !inte_follows(dev, port, enabled))
			return false;
	}
	return true;
}

void ppi_verify_transfer(struct device *dev, unsigned port)
{
	uint8_t *const set = &dev->memo[INTE_PORTS];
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
