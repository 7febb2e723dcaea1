// SPDX-License-Identifier: MIT
/* Cards of plain 8255s in mode 0, four addresses apart, perhaps with an 8254. */
#include <string.h>

#include "internal.h"

#define TIMER_SIZE 4

/*
 * Inputs that are pulled up read like an empty address, so only an 8254 can show that it is there.
 */
static int plain_probe(struct device *dev)
{
	bool found;

	if (!dev->state->model->counters)
		return 0;
	found = (!probe_is_first(dev) || probe_finds_timer(dev)) && probe_timer_answers(dev);
	return bus_result(dev->bus, found ? 0 : -ENODEV);
}

/* An NMOS 8255's control word cannot be read, so directions are unknown until one is written. */
static int plain_start(struct device *dev, struct board_state *found)
{
	(void)dev;
	for (unsigned port = 0; port < found->model->ports; port += I8255_PORTS)
		found->pending.setups |= BIT64(port);
	return 0;
}

/* Without an 8254, a card that has gone looks like one that was reset. */
static int plain_check(struct device *dev)
{
	if (dev->state->model->counters && !probe_timer_answers(dev))
		return bus_result(dev->bus, HEALTH_MISSING);
	return bus_result(dev->bus, ppi_outputs_hold(dev) ? HEALTH_OK : HEALTH_RESET);
}

static int add_timer(struct model *model, struct plain_jumpers *own, struct error *err)
{
	static const struct bus_register registers[TIMER_SIZE] = { TIMER_REGISTERS(0) };

	if (own->timer < 0 || own->timer_hz < 0)
		return error_set(err, EINVAL,
				 "an 8254 needs both timer = OFFSET and timer_clock = RATE");
	if (own->timer < (int)model->size || own->timer > PLAIN_MAX_SIZE - TIMER_SIZE)
		return error_set(err, ERANGE,
				 "timer must lie after the 8255s, from 0x%02x to 0x%02x",
				 model->size, PLAIN_MAX_SIZE - TIMER_SIZE);
	memcpy(&own->registers[own->timer], registers, sizeof(registers));
	for (unsigned i = 0; i < COUNTERS; i++) {
		own->counter[i] = model->counter[i];
		own->counter[i].hz = (uint32_t)own->timer_hz;
	}
	model->counter = own->counter;
	model->counters = COUNTERS;
	model->can_measure = true;
	model->timer_offset = (unsigned)own->timer;
	model->size = model->timer_offset + TIMER_SIZE;
	return 0;
}

static int plain_describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	static const struct bus_register registers[] = {
		PPI_REGISTERS(0, ""),
		[I8255_CONTROL] = { NULL, "ppi_control", false },
	};
	struct plain_jumpers *const own = (struct plain_jumpers *)jumpers;
	const unsigned chips = own->chips > 0 ? (unsigned)own->chips : model->ports / I8255_PORTS;

	if (own->chips < 0)
		return error_set(err, EINVAL,
				 "say how many 8255s the card has, with chips = 1 to %d",
				 PLAIN_MAX_CHIPS);
	model->ports = chips * I8255_PORTS;
	model->size = chips * ARRAY_SIZE(registers);
	model->registers = own->registers;
	for (unsigned offset = 0; offset < model->size; offset += ARRAY_SIZE(registers))
		memcpy(&own->registers[offset], registers, sizeof(registers));
	if (model->counter && (own->timer >= 0 || own->timer_hz >= 0))
		return add_timer(model, own, err);
	model->counter = NULL;
	return jumpers->counter_wiring ? error_set(err, EINVAL, "counter_wiring needs a timer") : 0;
}

static void plain_describe_jumpers(const struct board_settings *settings, const struct jumpers *now,
				   struct text *out)
{
	if (*settings->pci || settings->model.pci.vendor)
		text_puts(out, "address: assigned by PCI\n");
	else
		text_printf(out, "address switches: see the card's manual (base 0x%x)\n",
			    settings->base);
	if (settings->model.counters) {
		text_puts(out, "clocks:");
		describe_clocks(now, "EXT", "OUT", out);
		text_puts(out, "\n");
	}
	describe_counter_wiring(now, "counter pins:", out);
}

static int plain_name_pin(struct device *dev, unsigned line, struct text *out)
{
	const unsigned port = line / 8;

	(void)dev;
	text_printf(out, "connector=unknown pin=unknown signal=%u%c%u", port / I8255_PORTS,
		    "ABC"[port % I8255_PORTS], line % 8);
	return 0;
}

const struct model_ops plain8255_ops = {
	.describe = plain_describe,
	.jumpers = plain_describe_jumpers,
	.glitches = ppi_glitching_lines,
};

const struct driver plain8255_driver = {
	.probe = plain_probe,
	.start = plain_start,
	.check = plain_check,
	.port_read = ppi_read,
	.port_write = ppi_write,
	.configure = ppi_configure,
	.name_pin = plain_name_pin,
};

#define PORT(name, size) \
	{ \
		.label = (name), .granularity = (size), .pulls = ANY_PULL, \
		.pull_granularity = PER_BIT, .pull_jumper = "the card's resistors" \
	}
#define CHIP(n) \
	PORT("Port " #n "A", PER_BYTE), PORT("Port " #n "B", PER_BYTE), \
		PORT("Port " #n "C", PER_NIBBLE)

const struct port_info plain8255_ports[PLAIN_MAX_CHIPS * I8255_PORTS] = {
	CHIP(0), CHIP(1), CHIP(2), CHIP(3), CHIP(4), CHIP(5), CHIP(6), CHIP(7),
};

static const struct counter_info counters[] = {
	{ 0, CLOCK_INTERNAL, INTERNAL_OR_EXTERNAL, "the card's wiring", NULL },
	{ 0, CLOCK_INTERNAL, ANY_CLOCK, "the card's wiring", NULL },
	{ 0, CLOCK_INTERNAL, ANY_CLOCK, "the card's wiring", NULL },
};

#define OWN(field) offsetof(struct plain_jumpers, field)

static const struct choice any_count[] = { { "1", 1 }, { "2", 2 }, { "3", 3 },
					   { "4", 4 }, { "5", 5 }, { "6", 6 },
					   { "7", 7 }, { "8", 8 }, { 0 } };
static const struct choice six_or_four[] = { { "6", 6 }, { "4", 4 }, { 0 } };

static const struct key keys[] = {
	MODEL_KEY("chips", KEY_CHOICE, OWN(chips), any_count, NULL,
		  "required: how many 8255s it has"),
	MODEL_KEY("timer", KEY_BYTE, OWN(timer), NULL, NULL,
		  "the offset of an 8254, if it has one"),
	MODEL_KEY("timer_clock", KEY_RATE, OWN(timer_hz), NULL, NULL, "the 8254's oscillator"),
	COUNTER_WIRING_KEY,
	{ 0 },
};

const struct key plain8255_no_keys[] = { { 0 } };

const struct key plain8255_six_or_four[] = {
	MODEL_KEY("chips", KEY_CHOICE, OWN(chips), six_or_four, "6",
		  "4 in the card's 96-line mode"),
	{ 0 },
};

const struct model plain8255_model = {
	PLAIN_8255("Any card of plain 8255s: 24 to 192 digital lines, optional counters",
		   PLAIN_MAX_CHIPS, keys),
	.counter = counters,
};
