// SPDX-License-Identifier: MIT
/* ACCES 104-DIO-48S and -24S: 8255s behind buffers, and change-of-state latches. */
#include "internal.h"

#define GROUP_ENABLE 0x08
#define TRISTATE     0x0a
#define COS_DISABLE  0x0b
#define PORT_ENABLE  0x0c
#define COS_STATUS   0x0f
#define TIMER	     0x10
#define COS_FETCH    0x18

#define BOTH_GROUPS 0x03U
#define ALL_PORTS   0x3fU

/* In drvdata: the ports whose change detection is on. */
#define ARMED PPI_DRVDATA_BYTES

/* In the selective enable register: the bit for each half of ports A, B and C. */
static const uint8_t enable_bits[I8255_PORTS][2] = { { 0x10, 0x10 },
						     { 0x02, 0x02 },
						     { 0x01, 0x08 } };
#define ALL_BUFFERS 0x1bU

/* The bits of the counter interrupt registers, 0x14 to 0x16, are not documented. */
static const struct bus_register registers[32] = {
	PPI_REGISTERS(0, "0"),
	[I8255_CONTROL] = { NULL, "ppi_control0", false },
	PPI_REGISTERS(4, "1"),
	[4 + I8255_CONTROL] = { NULL, "ppi_control1", false },
	[GROUP_ENABLE] = { NULL, "buffers0", false },
	[GROUP_ENABLE + 1] = { NULL, "buffers1", false },
	[TRISTATE] = { "tristate", "tristate", false },
	[COS_DISABLE] = { "cos_enable", "cos_enable", false },
	[PORT_ENABLE] = { "port_enable0", "port_enable0", false },
	[PORT_ENABLE + 1] = { "port_enable1", "port_enable1", false },
	[COS_STATUS] = { "cos_status", "cos_clear", false },
	TIMER_REGISTERS(TIMER),
	[COS_FETCH] = { "cos_fetch", NULL, true },
};

static unsigned groups(const struct device *dev)
{
	return dev->state->model->ports / I8255_PORTS;
}

static uint8_t floating_buffers(const struct board_state *state, unsigned group)
{
	uint8_t bits = 0;

	for (unsigned i = 0; i < I8255_PORTS; i++) {
		const uint8_t lines = port_floating(&state->port[group * I8255_PORTS + i]);

		bits |= lines & 0x0f ? enable_bits[i][0] : 0;
		bits |= lines & 0xf0 ? enable_bits[i][1] : 0;
	}
	return bits;
}

static void select_buffers(struct device *dev, unsigned group)
{
	bus_write(dev->bus, PORT_ENABLE + group,
		  ALL_BUFFERS & (uint8_t)~floating_buffers(dev->state, group));
}

/* After a mode word. Only the selective register is known to undo what it has closed. */
static void open_buffers(struct device *dev, const struct board_state *old, unsigned group)
{
	const struct i8255_setup setup = ppi_setup(dev->state, group);

	if (floating_buffers(old, group) || floating_buffers(dev->state, group))
		select_buffers(dev, group);
	else
		bus_write(dev->bus, GROUP_ENABLE + group, i8255_mode_word(&setup) & 0x7f);
}

static void enable_changes(struct device *dev, unsigned ports)
{
	bus_write(dev->bus, COS_DISABLE, (uint8_t)(ALL_PORTS & ~ports));
}

/*
 * With tri-stating on, a mode word lets the group go to its pulls until the buffers open again.
 * With it off the outputs go low instead, which is better only if it upsets none of them.
 */
static bool goes_through_pulls(const struct board_state *old, const struct board_state *next,
			       unsigned group)
{
	unsigned by_low = 0;
	unsigned by_pulls = 0;

	for (unsigned port = group * I8255_PORTS; port < (group + 1) * I8255_PORTS; port++) {
		by_low |= ppi_glitches(old, next, port, false);
		by_pulls |= ppi_glitches(old, next, port, true);
	}
	return floating_buffers(old, group) || floating_buffers(next, group) || by_low || !by_pulls;
}

/* Each group has four status bits: A, B, C low and C high. */
static unsigned latched_lines(unsigned status, unsigned port)
{
	const unsigned bits = status >> (port / I8255_PORTS * 4 + port % I8255_PORTS);

	if (port % I8255_PORTS != I8255_PORT_C)
		return bits & 1 ? 0xff : 0;
	return (bits & 1 ? 0x0fU : 0) | (bits & 2 ? 0xf0U : 0);
}

/* A half of port C that shows a change accounts for its own latch, but not for the other's. */
static void observe(struct device *dev, unsigned port, unsigned lines, struct irq_cause cause)
{
	const uint8_t value = ppi_byte(dev, port);
	const unsigned moved =
		(value ^ dev->state->port[port].seen) & ~dev->state->port[port].outputs;

	if (port % I8255_PORTS == I8255_PORT_C)
		lines &= (moved & 0x0f ? 0 : 0x0fU) | (moved & 0xf0 ? 0 : 0xf0U);
	device_report(dev, (struct hw_event){ .kind = HW_LEVELS,
					      .source = port,
					      .cause = cause,
					      .value = value,
					      .mask = lines });
}

static int dio48s_service(struct device *dev, struct irq_cause cause)
{
	for (unsigned port = 0; port < dev->state->model->ports; port++) {
		const unsigned lines = latched_lines((unsigned)cause.status, port);

		if (lines & dev->state->port[port].monitored)
			observe(dev, port, lines, cause);
	}
	return bus_result(dev->bus, 0);
}

/* A disabled port may still set its status bit. The other group's bits are real changes. */
static void forget_changes(struct device *dev, unsigned group)
{
	const unsigned status =
		bus_take(dev->bus, COS_FETCH, BLANK_NOTHING) & ~(0x0fU << 4 * group);

	dio48s_service(dev, (struct irq_cause){ .via = VIA_LATCH, .status = (int)status });
}

static void load_group(struct device *dev, const struct board_state *old, unsigned group)
{
	const bool through_pulls = goes_through_pulls(old, dev->state, group);
	const unsigned armed = dev->drvdata[ARMED];
	const unsigned others = armed & ~(7U << group * I8255_PORTS);

	/* Closed buffers cut off the inputs too, which the latches would take for changes. */
	if (others != armed)
		enable_changes(dev, others);
	if (!through_pulls)
		bus_write(dev->bus, TRISTATE, (uint8_t)(BOTH_GROUPS & ~BIT(group)));
	ppi_load(dev, group);
	open_buffers(dev, old, group);
	if (!through_pulls)
		bus_write(dev->bus, TRISTATE, BOTH_GROUPS);
	if (others != armed) {
		forget_changes(dev, group);
		enable_changes(dev, armed);
	}
}

static int dio48s_configure(struct device *dev, const struct board_state *old)
{
	if (old->pending.setups)
		bus_write(dev->bus, TRISTATE, BOTH_GROUPS);
	for (unsigned group = 0; group < groups(dev); group++) {
		if (ppi_needs_word(old, dev->state, group * I8255_PORTS)) {
			load_group(dev, old, group);
			continue;
		}
		ppi_write_levels(dev, old, group);
		if (floating_buffers(old, group) != floating_buffers(dev->state, group))
			select_buffers(dev, group);
	}
	return bus_result(dev->bus, 0);
}

static uint8_t dio48s_disturbs(const struct board_state *old, const struct board_state *next,
			       unsigned port)
{
	if (!ppi_needs_word(old, next, port))
		return 0;
	return ppi_glitches(old, next, port, goes_through_pulls(old, next, port / I8255_PORTS));
}

/* No other model answers at COS_STATUS. Busy inputs could set its bits again, but not each time. */
static bool status_clears(struct device *dev)
{
	for (unsigned tries = 0; tries < 16; tries++) {
		bus_read(dev->bus, COS_FETCH);
		if (bus_read(dev->bus, COS_STATUS) != 0xff)
			return true;
	}
	return false;
}

static int dio48s_probe(struct device *dev)
{
	if (bus_is_empty(dev->bus) || (probe_is_first(dev) && !status_clears(dev)))
		return bus_result(dev->bus, -ENODEV);
	if (dev->state->model->counters && !probe_timer_answers(dev) && !dev->bus->error)
		return error_set(dev->err, ENXIO,
				 "the board at 0x%x has no counter chip; set counters = no",
				 dev->bus->base);
	return bus_result(dev->bus, 0);
}

/* The control words cannot be read, so directions are unknown until they are written. */
static int dio48s_start(struct device *dev, struct board_state *found)
{
	for (unsigned group = 0; group < groups(dev); group++)
		found->pending.setups |= BIT(group * I8255_PORTS);
	return 0;
}

/* Tri-stating rests enabled, and a reset disables it. */
static int dio48s_check(struct device *dev)
{
	const uint8_t tristate = bus_read(dev->bus, TRISTATE);

	/* Undefined bits may read high. With no port enabled, clearing the status loses nothing. */
	if (tristate == 0xff && bus_read(dev->bus, COS_DISABLE) == 0xff && !status_clears(dev))
		return bus_result(dev->bus, HEALTH_MISSING);
	return bus_result(dev->bus, (tristate & BIT(0)) || dev->state->pending.setups
					    ? HEALTH_OK
					    : HEALTH_RESET);
}

static unsigned dio48s_detect(const struct board_state *state, unsigned source)
{
	return source < SOURCE_COUNTER ? DETECT_LATCH | irq_wired(state, 0) : DETECT_SAMPLE;
}

static int dio48s_arm(struct device *dev, bool force)
{
	uint8_t *const armed = &dev->drvdata[ARMED];
	uint8_t wanted = 0;

	for (unsigned port = 0; port < dev->state->model->ports; port++)
		if (irq_wanted(dev->state, SOURCE_PORT + port))
			wanted |= (uint8_t)BIT(port);
	if (!force && wanted == *armed)
		return bus_result(dev->bus, 0);
	/* With none enabled before, whatever is latched is stale and would hold the line. */
	if (wanted && !*armed)
		bus_read(dev->bus, COS_FETCH);
	enable_changes(dev, wanted);
	*armed = wanted;
	return bus_result(dev->bus, 0);
}

/* One read fetches and clears; reading 0x0f and then writing it would lose a change between. */
static int dio48s_status(struct device *dev)
{
	const uint8_t status = bus_take(dev->bus, COS_FETCH, BLANK_NOTHING);

	return bus_result(dev->bus, status ? status : -EAGAIN);
}

static int dio48s_describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	model->counters = ((struct dio48s_jumpers *)jumpers)->counters ? COUNTERS : 0;
	if (jumpers->counter_wiring && !model->counters)
		return error_set(
			err, EINVAL,
			"counter_wiring needs the optional counter chip; set counters = yes");
	return 0;
}

static void dio48s_jumpers(const struct board_settings *settings, const struct jumpers *jumpers,
			   struct text *out)
{
	static const struct address_switches address = { .name = "Address",
							 .labels = "A9 A8 A7 A6 A5",
							 .top_bit = 9,
							 .zero = "on",
							 .one = "off" };

	describe_address(&address, settings->base, out);
	describe_irq("Interrupt", jumpers->irq[0], out);
	describe_counter_wiring(jumpers, "P2: pins 6, 2 and 7", out);
}

static const struct model_ops model_ops = {
	.describe = dio48s_describe,
	.jumpers = dio48s_jumpers,
	.glitches = dio48s_disturbs,
	.detect = dio48s_detect,
};

static const struct driver driver = {
	.probe = dio48s_probe,
	.start = dio48s_start,
	.check = dio48s_check,
	.port_read = ppi_read,
	.port_write = ppi_write,
	.configure = dio48s_configure,
	.arm = dio48s_arm,
	.status = dio48s_status,
	.service = dio48s_service,
};

static const struct key keys[] = {
	MODEL_KEY("irq", KEY_IRQ, JUMPER(irq[0]), NULL, NULL, "the IRQ jumper"),
	MODEL_KEY("counters", KEY_CHOICE, offsetof(struct dio48s_jumpers, counters), yes_no_names,
		  "no", "the optional 82C54 is fitted"),
	COUNTER_WIRING_KEY,
	{ 0 },
};

#define PORT(name, size) \
	{ \
		.label = (name), .granularity = (size), .pulls = PULL_UP | PULL_DOWN, \
		.pull_granularity = PER_BYTE, .factory_pull.up = 0xff, \
		.pull_jumper = "the factory-fitted resistors", \
	}

static const struct port_info ports[] = {
	[0] = PORT("Group 0 Port A", PER_BYTE),
	[1] = PORT("Group 0 Port B", PER_BYTE),
	[2] = PORT("Group 0 Port C", PER_NIBBLE),
	/* The 48S only. */
	[3] = PORT("Group 1 Port A", PER_BYTE),
	[4] = PORT("Group 1 Port B", PER_BYTE),
	[5] = PORT("Group 1 Port C", PER_NIBBLE),
};

static const struct counter_info counters[] = {
	{ 1000000, CLOCK_EXTERNAL, 0, "the wiring", NULL },
	{ 1000000, CLOCK_INTERNAL, 0, "the wiring", NULL },
	{ 1000000, CLOCK_EXTERNAL, 0, "the wiring", NULL },
};

#define GROUP_PINS(connector, a, b, c) \
	PORT_PINS(connector, 47, -2, "PA", a), PORT_PINS(connector, 31, -2, "PB", b), \
		PORT_PINS(connector, 15, -2, "PC", c), GROUND_PINS(connector, 2, 2, 25), \
		ONE_PIN(connector, 49, "+5V", NULL)
#define GROUP_RUNS 5

static const struct pin_run pins[] = {
	ONE_PIN("P2", 1, "CLK0", "counter0"),
	ONE_PIN("P2", 2, "GATE0", "counter0"),
	ONE_PIN("P2", 3, "OUT0", "counter0"),
	ONE_PIN("P2", 4, "1MHz", "counter1"),
	ONE_PIN("P2", 5, "GATE1", "counter1"),
	ONE_PIN("P2", 6, "OUT1", "counter1"),
	ONE_PIN("P2", 7, "CLK2", "counter2"),
	ONE_PIN("P2", 8, "GATE2", "counter2"),
	ONE_PIN("P2", 9, "OUT2", "counter2"),
	GROUND_PINS("P2", 10, 0, 1),
	GROUP_PINS("P3", 0, 1, 2),
	GROUP_PINS("P4", 3, 4, 5),
};

/* IRQ 3 to 7, 9 to 12, 14 and 15. */
#define IRQ_LEVELS 0xdef8U

#define EITHER_MODEL \
	.ops = &model_ops, .driver = &driver, .jumpers_size = sizeof(struct dio48s_jumpers), \
	.base_first = 0x100, .base_last = 0x3e0, .base_step = 0x20, .registers = registers, \
	.size = ARRAY_SIZE(registers), .keys = keys, .pins = pins, .port = ports, \
	.can_float = true, .counter = counters, .timer_offset = TIMER, .can_measure = true, \
	.irqs = 1, .irq_levels = IRQ_LEVELS

const struct model dio48s_model = {
	.title = "ACCES 104-DIO-48S: 48 buffered digital lines, 3 optional counters",
	.ports = 2 * I8255_PORTS,
	.pin_runs = ARRAY_SIZE(pins),
	EITHER_MODEL,
};

const struct model dio24s_model = {
	.title = "ACCES 104-DIO-24S: 24 buffered digital lines, 3 optional counters",
	.ports = I8255_PORTS,
	.pin_runs = ARRAY_SIZE(pins) - GROUP_RUNS,
	EITHER_MODEL,
};
