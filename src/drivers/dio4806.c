// SPDX-License-Identifier: MIT
/* RTD DIO4806: three port chips, an 8254, and one selectable interrupt source. */
#include "internal.h"

/* Bits of the mode register. Its two lowest bits select the window and are not passed here. */
#define RTD_DIO_BYTE_OUTPUT 0x04U
#define RTD_DIO_MATCH	    0x08U
#define RTD_DIO_IRQ_ENABLE  0x10U
#define RTD_DIO_SLOW_CLOCK  0x20U

#define CHIPS	   3
#define TIMER	   12
#define IRQ_ENABLE 16 /* a read clears the selectable source */
#define IRQ_STATUS 17
#define IRQ_SELECT 19

#define ENABLE_ON      0x01U
#define ENABLE_FALLING 0x02U
/* As the manual has it; RTD's DM6814 has this at bit 3. */
#define STATUS_SELECTED 0x40U
#define STATUS_CHIPS	0x07U

#define IRQ_MODE_BITS (RTD_DIO_MATCH | RTD_DIO_IRQ_ENABLE | RTD_DIO_SLOW_CLOCK)

/* The bytes of drvdata. */
enum {
	MODES = 0,
	MASKS = MODES + CHIPS,
	PATTERNS = MASKS + CHIPS,
	LATCHES = PATTERNS + CHIPS,
	ENABLED = LATCHES + DIO4806_PORTS
};

_Static_assert(ENABLED < DRVDATA_SIZE, "too much driver state");

#define CHIP_REGISTERS(first, bit_port, byte_port, chip) \
	[(first)] = { bit_port, bit_port, false }, \
	[(first) + 1] = { byte_port, byte_port, false }, \
	[(first) + 2] = { "window" chip, "window" chip, true }, \
	[(first) + 3] = { "mode" chip, "mode" chip, false }

static const struct bus_register registers[] = {
	CHIP_REGISTERS(0, "port0", "port1", "0"),
	CHIP_REGISTERS(4, "port2", "port3", "1"),
	CHIP_REGISTERS(8, "port4", "port5", "2"),
	TIMER_REGISTERS(TIMER),
	[IRQ_ENABLE] = { "irq_clear", "irq_enable", true },
	[IRQ_STATUS] = { "irq_status", NULL, false },
	[IRQ_SELECT] = { "irq_select", "irq_select", false },
};

#define OWN(field) offsetof(struct dio4806_jumpers, field)

static const struct dio4806_jumpers *jumpers_of(const struct board_settings *settings)
{
	return (const struct dio4806_jumpers *)settings->jumpers;
}

static struct rtd_dio chip_of(struct device *dev, unsigned port)
{
	return (struct rtd_dio){ .bus = dev->bus,
				 .offset = port / 2 * 4,
				 .mode = &dev->drvdata[MODES + port / 2] };
}

static unsigned data_register(unsigned port)
{
	return port / 2 * 4 + port % 2;
}

static uint8_t read_port(struct device *dev, unsigned port)
{
	const struct rtd_dio chip = chip_of(dev, port);

	if (dev->state->port[port].mode != PORT_STROBED)
		return bus_read(dev->bus, data_register(port));
	return rtd_dio_take(&chip);
}

static int dio4806_read(struct device *dev, unsigned port)
{
	return bus_result(dev->bus, read_port(dev, port));
}

static void write_lines(struct device *dev, unsigned port, uint8_t outputs, uint8_t level)
{
	uint8_t *const latch = &dev->drvdata[LATCHES + port];

	bus_write(dev->bus, data_register(port), level);
	*latch = merge_bits(*latch, outputs, level);
}

/* Outputs are never masked, so the pattern must hold their levels. */
static uint8_t pattern_of(const struct device *dev, unsigned port)
{
	return merge_bits(dev->state->port[port].match, dev->state->port[port].outputs,
			  dev->state->port[port].level);
}

static void write_outputs(struct device *dev, unsigned port)
{
	const struct rtd_dio chip = chip_of(dev, port);
	uint8_t *const pattern = &dev->drvdata[PATTERNS + port / 2];

	write_lines(dev, port, dev->state->port[port].outputs, dev->state->port[port].level);
	/* After a reset, selecting a window would drive the byte port again, and drive it low. */
	if (port % 2 || !(*chip.mode & RTD_DIO_MATCH) || dev->state->health != HEALTH_OK)
		return;
	*pattern = pattern_of(dev, port);
	rtd_dio_write(&chip, RTD_DIO_COMPARE, *pattern);
}

static bool reports_events(const struct device *dev, unsigned port)
{
	return !(port % 2) && (dev->drvdata[MODES + port / 2] &
			       (RTD_DIO_IRQ_ENABLE | RTD_DIO_MATCH)) == RTD_DIO_IRQ_ENABLE;
}

/* Inputs ignore writes, so a line comes back as an output at whatever its latch was left with. */
static void set_direction(struct device *dev, const struct board_state *old, unsigned port)
{
	const uint8_t outputs = dev->state->port[port].outputs;
	const struct rtd_dio chip = chip_of(dev, port);
	uint8_t *const masked = &dev->drvdata[MASKS + port / 2];
	/* A line about to fall to its pull-down is left low, so it cannot come back high. */
	const uint8_t falling =
		old->port[port].level & (uint8_t)~outputs & dev->state->port[port].pull.down;

	/* The mask may freeze an output, so it is cleared before the change of direction. */
	if (!(port % 2) && (outputs & *masked)) {
		*masked &= (uint8_t)~outputs;
		rtd_dio_write(&chip, RTD_DIO_MASK, *masked);
	}
	if (falling)
		write_lines(dev, port, old->port[port].outputs,
			    old->port[port].level & (uint8_t)~falling);
	if (port % 2)
		rtd_dio_set_mode(&chip, RTD_DIO_BYTE_OUTPUT, outputs);
	else
		rtd_dio_write(&chip, RTD_DIO_DIRECTION, outputs);
}

static int dio4806_configure(struct device *dev, const struct board_state *old)
{
	/* Byte ports first: their direction is part of every write that selects a window. */
	for (unsigned port = DIO4806_PORTS; port--;) {
		const struct rtd_dio chip = chip_of(dev, port);
		const struct port_state *const own = &dev->state->port[port];
		const bool new_direction = old->port[port].outputs != own->outputs ||
					   (old->pending.setups & BIT(port));

		if (new_direction)
			set_direction(dev, old, port);
		if (own->outputs && (new_direction || old->port[port].level != own->level))
			write_outputs(dev, port);
		/*
		 * What the change of direction has latched would pass for a change of the new
		 * inputs.
		 */
		if (new_direction && reports_events(dev, port))
			rtd_dio_clear_irq(&chip);
	}
	return bus_result(dev->bus, 0);
}

static uint8_t dio4806_disturbs(const struct board_state *old, const struct board_state *next,
				unsigned port)
{
	return port_glitches(&old->port[port], &next->port[port], old->drvdata[LATCHES + port]) &
	       (uint8_t)~old->port[port].outputs;
}

static int dio4806_allow(const struct board_state *next, struct error *err)
{
	for (unsigned port = 0; port < DIO4806_PORTS; port += 2) {
		if (next->port[port].mode != PORT_STROBED)
			continue;
		if (!jumpers_of(next->settings)->strobe[port])
			return error_set(
				err, EOPNOTSUPP,
				"strobed input needs jumper P%u on EXTINT1 or EXTINT2; fit it and set port%u/strobe",
				20 + port / 2, port);
		if (next->port[port].outputs)
			return error_set(
				err, EOPNOTSUPP,
				"port%u can be strobed only while all its lines are inputs", port);
	}
	return 0;
}

/* An ACCES board has its two tri-state bits where the third chip has its window. */
static bool mask_reads_back(struct bus *bus)
{
	uint8_t mode = bus_read(bus, PROBE_REGISTER) & RTD_DIO_BYTE_OUTPUT;
	const struct rtd_dio chip = { .bus = bus, .offset = 8, .mode = &mode };
	const uint8_t mask = rtd_dio_read(&chip, RTD_DIO_MASK);
	bool reads_back;

	rtd_dio_write(&chip, RTD_DIO_MASK, mask ^ 0xfc);
	reads_back = rtd_dio_read(&chip, RTD_DIO_MASK) == (mask ^ 0xfc);
	rtd_dio_write(&chip, RTD_DIO_MASK, mask);
	return reads_back;
}

static int dio4806_probe(struct device *dev)
{
	if (probe_is_empty(dev->bus))
		return bus_result(dev->bus, -ENODEV);
	if (probe_is_first(dev) && !(probe_echoes(dev->bus) && mask_reads_back(dev->bus)))
		return bus_result(dev->bus, -ENODEV);
	return bus_result(dev->bus, 0);
}

/* Everything that matters can be read back, so a cold start changes no pin. */
static int dio4806_start(struct device *dev, struct board_state *found)
{
	for (unsigned port = 0; port < DIO4806_PORTS; port++) {
		struct port_state *const own = &found->port[port];
		const struct rtd_dio chip = chip_of(dev, port);

		if (port % 2) {
			own->outputs = *chip.mode & RTD_DIO_BYTE_OUTPUT ? 0xff : 0;
		} else {
			if (!rtd_dio_learn_mode(&chip) && dev->state->settings->probe &&
			    !dev->bus->error)
				return error_set(
					dev->err, ENODEV,
					"what answers at 0x%x is not a DIO4806: its mode register does not read back",
					dev->bus->base);
			own->outputs = rtd_dio_read(&chip, RTD_DIO_DIRECTION);
		}
		own->level = own->outputs ? read_port(dev, port) & own->outputs : 0;
		dev->drvdata[LATCHES + port] = own->level;
	}
	return bus_result(dev->bus, 0);
}

static int dio4806_check(struct device *dev)
{
	const struct rtd_dio chip = chip_of(dev, 0);
	const uint8_t mode = rtd_dio_read_mode(&chip);

	/* With everything on and pending, the mode could be 0xff too; the status then differs. */
	if (mode == 0xff && bus_read(dev->bus, IRQ_STATUS) == 0xff)
		return bus_result(dev->bus, HEALTH_MISSING);
	return bus_result(dev->bus, rtd_dio_was_reset(mode) ? HEALTH_RESET : HEALTH_OK);
}

/* The source whose events BA+19 latches: the declared one, or a strobed port on the same pin. */
static bool selected(const struct board_state *state, unsigned source)
{
	const struct dio4806_jumpers *const jumpers = jumpers_of(state->settings);

	if (source >= SOURCE_COUNTER)
		return (int)source == jumpers->irq_source;
	return state->port[source].mode == PORT_STROBED &&
	       SOURCE_EXT + jumpers->strobe[source] - 1 == jumpers->irq_source;
}

static bool detects_changes(const struct board_state *state, unsigned port)
{
	return !(port % 2) && state->port[port].mode == PORT_BASIC;
}

static unsigned dio4806_detect(const struct board_state *state, unsigned source)
{
	if (selected(state, source) || (source < SOURCE_COUNTER && detects_changes(state, source)))
		return DETECT_LATCH | irq_wired(state, 0);
	return source < SOURCE_EXT ? DETECT_SAMPLE : 0;
}

/* While a match lasts the chip watches for changes instead, or it might interrupt without end. */
static unsigned wanted_mode(const struct board_state *state, unsigned port, bool matched)
{
	const struct port_state *const own = &state->port[port];
	/* The slow clock sees outputs late, so no pattern could keep up with them. */
	const bool match = own->matching && !matched && !port_needed_lines(state, port) &&
			   !(own->slow_clock && own->outputs);

	if (!own->monitored || !detects_changes(state, port))
		return 0;
	return RTD_DIO_IRQ_ENABLE | (match ? RTD_DIO_MATCH : 0) |
	       (own->slow_clock ? RTD_DIO_SLOW_CLOCK : 0);
}

/* Returns whether the chip was given a pattern. */
static bool arm_chip(struct device *dev, unsigned port, bool matched, bool force)
{
	const struct rtd_dio chip = chip_of(dev, port);
	const unsigned mode = wanted_mode(dev->state, port, matched);
	const unsigned was = *chip.mode & IRQ_MODE_BITS;
	/* The mask freezes outputs with interrupts off, and perhaps with them on. */
	const unsigned unmasked = dev->state->port[port].monitored | dev->state->port[port].outputs;
	const uint8_t mask = mode ? (uint8_t)~unmasked : 0;
	const uint8_t pattern = mode & RTD_DIO_MATCH ? pattern_of(dev, port) : 0;
	uint8_t *const known = dev->drvdata + port / 2;
	const bool changes = mode != was || mask != known[MASKS] || pattern != known[PATTERNS];

	if (!force && !changes)
		return false;
	/* Match mode comes before its pattern, and interrupts wait until both are right. */
	if ((mode & RTD_DIO_MATCH) || !mode)
		rtd_dio_set_mode(&chip, IRQ_MODE_BITS, mode & ~RTD_DIO_IRQ_ENABLE);
	rtd_dio_write(&chip, RTD_DIO_MASK, mask);
	if (mode & RTD_DIO_MATCH)
		rtd_dio_write(&chip, RTD_DIO_COMPARE, pattern);
	/* A stale latch would hold the interrupt line, or pass for a match of the new pattern. */
	if (!(was & RTD_DIO_IRQ_ENABLE) || !mode || (changes && (mode & RTD_DIO_MATCH))) {
		/* This idle bit keeps the register from zero, which would look like a reset. */
		rtd_dio_set_mode(&chip, RTD_DIO_SLOW_CLOCK, RTD_DIO_SLOW_CLOCK);
		rtd_dio_clear_irq(&chip);
	}
	rtd_dio_set_mode(&chip, IRQ_MODE_BITS, mode);
	/* Enabling may compare the pins with levels from long ago. */
	if (!(was & RTD_DIO_IRQ_ENABLE) && reports_events(dev, port))
		rtd_dio_clear_irq(&chip);
	known[MASKS] = mask;
	known[PATTERNS] = pattern;
	return mode & RTD_DIO_MATCH;
}

/* A chip may not interrupt for a match that is there already, and would then never see it end. */
static void arm_port(struct device *dev, unsigned port, bool force)
{
	if (arm_chip(dev, port, dev->state->port[port].matched, force) &&
	    port_matches(dev->state, port, read_port(dev, port)) &&
	    !(bus_read(dev->bus, IRQ_STATUS) & BIT(port / 2)))
		arm_chip(dev, port, true, false);
}

/* An earlier release masked outputs, and the restart's writes to them may have been lost. */
static int dio4806_strayed(struct device *dev, unsigned port)
{
	const struct port_state *const own = &dev->state->port[port];

	return bus_result(dev->bus, !(port % 2) && own->outputs &&
					    (read_port(dev, port) & own->outputs) != own->level);
}

static int dio4806_arm(struct device *dev, bool force)
{
	const struct dio4806_jumpers *const jumpers = jumpers_of(dev->state->settings);
	uint8_t *const enabled = &dev->drvdata[ENABLED];
	unsigned enable = 0;

	if (force && jumpers->irq_select >= 0)
		bus_write(dev->bus, IRQ_SELECT, (uint8_t)jumpers->irq_select);
	for (unsigned port = 0; port < DIO4806_PORTS; port += 2)
		arm_port(dev, port, force);
	for (unsigned source = 0; source < SOURCE_ADC; source++)
		if (irq_enabled(dev->state, source) && selected(dev->state, source))
			enable = ENABLE_ON | (jumpers->irq_falling ? ENABLE_FALLING : 0);
	if (!force && enable == *enabled)
		return bus_result(dev->bus, 0);
	if (!enable)
		bus_write(dev->bus, IRQ_ENABLE, 0);
	if (!enable || !*enabled)
		bus_read(dev->bus, IRQ_ENABLE);
	if (enable)
		bus_write(dev->bus, IRQ_ENABLE, (uint8_t)enable);
	*enabled = (uint8_t)enable;
	return bus_result(dev->bus, 0);
}

/* The chip holds one value. Whatever came between it and the clearing is on the pins. */
static void catch_up(struct device *dev, unsigned port, uint8_t held)
{
	const struct port_state *const state = &dev->state->port[port];
	const struct rtd_dio chip = chip_of(dev, port);
	const uint8_t value = read_port(dev, port);

	if (!((value ^ held) & state->monitored) ||
	    (bus_read(dev->bus, IRQ_STATUS) & BIT(port / 2)))
		return;
	/* This may be a glitch, whose end the slow clock will notice only if it starts afresh. */
	if (state->slow_clock) {
		rtd_dio_set_mode(&chip, RTD_DIO_IRQ_ENABLE, 0);
		rtd_dio_set_mode(&chip, RTD_DIO_IRQ_ENABLE, RTD_DIO_IRQ_ENABLE);
	}
	device_report(dev, (struct hw_event){ .kind = HW_LEVELS,
					      .source = port,
					      .cause = CAUSE_SAMPLE,
					      .value = value });
	arm_chip(dev, port, port_matches(dev->state, port, value), false);
}

static void service_chip(struct device *dev, unsigned port, struct irq_cause cause)
{
	const struct port_state *const state = &dev->state->port[port];
	const struct rtd_dio chip = chip_of(dev, port);
	const bool match = *chip.mode & RTD_DIO_MATCH;
	const uint8_t value =
		match ? merge_bits(read_port(dev, port), state->monitored, state->match)
		      : rtd_dio_take(&chip);

	/* The chip is blind until it is cleared, but a match would at once be latched again. */
	if (!match)
		rtd_dio_clear_irq(&chip);
	/* A latch with no changed input may be an output's, or the slow clock's late word. */
	device_report(dev, (struct hw_event){ .kind = HW_LEVELS,
					      .source = port,
					      .cause = cause,
					      .value = value,
					      .mask = state->slow_clock || state->outputs
							      ? 0
							      : state->monitored });
	arm_chip(dev, port, port_matches(dev->state, port, value), false);
	if (match)
		rtd_dio_clear_irq(&chip);
	catch_up(dev, port, value);
}

static void service_selected(struct device *dev, struct irq_cause cause)
{
	bus_read(dev->bus, IRQ_ENABLE);
	for (unsigned source = 0; source < SOURCE_ADC; source++) {
		if (!irq_enabled(dev->state, source) || !selected(dev->state, source))
			continue;
		if (source < SOURCE_COUNTER)
			device_report(dev, (struct hw_event){ .kind = HW_BYTE,
							      .source = source,
							      .cause = cause,
							      .value = read_port(dev, source) });
		else
			device_report(dev, (struct hw_event){ .kind = HW_EDGE,
							      .source = source,
							      .cause = cause });
	}
}

static int dio4806_status(struct device *dev)
{
	const int status = bus_take(dev->bus, IRQ_STATUS, BLANK_NOTHING) &
			   (int)(STATUS_CHIPS | STATUS_SELECTED);

	return bus_result(dev->bus, status ? status : -EAGAIN);
}

static int dio4806_service(struct device *dev, struct irq_cause cause)
{
	const unsigned status = (unsigned)cause.status;

	for (unsigned port = 0; port < DIO4806_PORTS; port += 2)
		if ((status & BIT(port / 2)) && wanted_mode(dev->state, port, false))
			service_chip(dev, port, cause);
	if (status & STATUS_SELECTED)
		service_selected(dev, cause);
	return bus_result(dev->bus, 0);
}

static int dio4806_write(struct device *dev, unsigned port, uint8_t changed)
{
	int status;

	write_outputs(dev, port);
	/* The change fills the chip's one latch, and the inputs would go unwatched until a poll. */
	if (!changed || !reports_events(dev, port) || irq_wired(dev->state, 0) ||
	    dev->state->health != HEALTH_OK)
		return bus_result(dev->bus, 0);
	status = dio4806_status(dev);
	if (status >= 0)
		dio4806_service(dev, (struct irq_cause){ .via = VIA_LATCH, .status = status });
	return bus_result(dev->bus, 0);
}

static int dio4806_describe(struct model *model, struct jumpers *common, struct error *err)
{
	const struct dio4806_jumpers *const jumpers = (struct dio4806_jumpers *)common;
	const bool real_irq = common->irq[0] > IRQ_NONE;

	(void)model;
	if (jumpers->irq_select < 0 && (real_irq || jumpers->irq_source != SELECT_NOTHING))
		return error_set(
			err, EINVAL,
			"%s needs irq_select, the byte for BA+19, whose codes boardfs does not know",
			real_irq ? "irq" : "irq_source");
	return 0;
}

static void dio4806_jumpers(const struct board_settings *settings, const struct jumpers *jumpers,
			    struct text *out)
{
	static const struct address_switches s1 = {
		.name = "S1", .labels = "4 3 2 1", .top_bit = 8, .zero = "closed", .one = "open"
	};
	static const char *const strobes[] = { "DISABLE", "EXTINT1", "EXTINT2" };

	describe_address(&s1, settings->base, out);
	for (unsigned port = 0; port < DIO4806_PORTS; port++) {
		text_printf(out, "P%u: ", 7 + port);
		describe_pull(jumpers->pull[port], out);
		text_printf(out, " (port%u pull; up is COM-V, down is COM-G)\n", port);
	}
	text_puts(out, "P19:");
	describe_clocks(jumpers, "EXTCLK", "OUT", out);
	text_printf(out, " GATE2=%s\n", jumpers->gate_cascade ? "OUT1" : "EXTGATE2");
	for (unsigned port = 0; port < DIO4806_PORTS; port += 2)
		text_printf(out, "P%u: %s (port%u strobe)\n", 20 + port / 2,
			    strobes[jumpers_of(settings)->strobe[port]], port);
	describe_counter_wiring(jumpers, "P6: pins 11, 3 and 13", out);
}

static const struct model_ops model_ops = {
	.describe = dio4806_describe,
	.jumpers = dio4806_jumpers,
	.allow = dio4806_allow,
	.glitches = dio4806_disturbs,
	.detect = dio4806_detect,
};

static const struct driver driver = {
	.probe = dio4806_probe,
	.start = dio4806_start,
	.check = dio4806_check,
	.port_read = dio4806_read,
	.port_write = dio4806_write,
	.configure = dio4806_configure,
	.needs_levels = dio4806_strayed,
	.arm = dio4806_arm,
	.status = dio4806_status,
	.service = dio4806_service,
};

static const struct choice sources[] = {
	{ "none", SELECT_NOTHING },
	{ "counter0", SOURCE_COUNTER },
	{ "counter1", SOURCE_COUNTER + 1 },
	{ "counter2", SOURCE_COUNTER + 2 },
	{ "ext1", SOURCE_EXT },
	{ "ext2", SOURCE_EXT + 1 },
	{ 0 },
};
static const struct choice edges[] = { { "rising", 0 }, { "falling", 1 }, { 0 } };
static const struct choice strobes[] = { { "none", 0 }, { "ext1", 1 }, { "ext2", 2 }, { 0 } };

static const struct key keys[] = {
	MODEL_KEY("irq", KEY_IRQ, JUMPER(irq[0]), NULL, NULL,
		  "the channel that irq_select chooses"),
	MODEL_KEY("irq_select", KEY_BYTE, OWN(irq_select), NULL, NULL, "the byte for BA+19"),
	MODEL_KEY("irq_source", KEY_CHOICE, OWN(irq_source), sources, "none",
		  "the source that it chooses"),
	MODEL_KEY("irq_edge", KEY_CHOICE, OWN(irq_falling), edges, "rising",
		  "that source's active edge"),
	MODEL_KEY("port0/strobe", KEY_CHOICE, OWN(strobe[0]), strobes, "none", "P20"),
	MODEL_KEY("port2/strobe", KEY_CHOICE, OWN(strobe[2]), strobes, "none", "P21"),
	MODEL_KEY("port4/strobe", KEY_CHOICE, OWN(strobe[4]), strobes, "none", "P22"),
	COUNTER_WIRING_KEY,
	{ 0 },
};

#define PULLED_UP_BY(jumper) \
	.pulls = ANY_PULL, .pull_granularity = PER_BIT, .factory_pull.up = 0xff, \
	.pull_jumper = (jumper)
#define BIT_PORT  .granularity = PER_BIT, .modes = BIT(PORT_STROBED), .slow_clock = true
#define BYTE_PORT .granularity = PER_BYTE

static const struct port_info ports[] = {
	{ .label = "Port 0", BIT_PORT, PULLED_UP_BY("jumper P7") },
	{ .label = "Port 1", BYTE_PORT, PULLED_UP_BY("jumper P8") },
	{ .label = "Port 2", BIT_PORT, PULLED_UP_BY("jumper P9") },
	{ .label = "Port 3", BYTE_PORT, PULLED_UP_BY("jumper P10") },
	{ .label = "Port 4", BIT_PORT, PULLED_UP_BY("jumper P11") },
	{ .label = "Port 5", BYTE_PORT, PULLED_UP_BY("jumper P12") },
};

#define CLOCKED_BY_P19 .hz = 8000000, .clock_jumper = "jumper P19"

static const struct counter_info counters[] = {
	{ CLOCKED_BY_P19, .factory_clock = CLOCK_INTERNAL, .clocks = INTERNAL_OR_EXTERNAL },
	{ CLOCKED_BY_P19, .factory_clock = CLOCK_CASCADE, .clocks = ANY_CLOCK },
	{ CLOCKED_BY_P19, .factory_clock = CLOCK_CASCADE, .clocks = ANY_CLOCK,
	  .gate_jumper = "jumper P19" },
};

static const struct pin_run pins[] = {
	/* The bit-programmable ports. */
	PORT_PINS("P2", 47, -2, "P0.", 0),
	PORT_PINS("P2", 31, -2, "P2.", 2),
	PORT_PINS("P2", 15, -2, "P4.", 4),
	ONE_PIN("P2", 2, "EXTINT1", NULL),
	GROUND_PINS("P2", 4, 2, 24),
	ONE_PIN("P2", 49, "+5V", NULL),
	/* The byte-programmable ports. */
	PORT_PINS("P3", 47, -2, "P1.", 1),
	PORT_PINS("P3", 31, -2, "P3.", 3),
	PORT_PINS("P3", 15, -2, "P5.", 5),
	ONE_PIN("P3", 2, "EXTINT2", NULL),
	GROUND_PINS("P3", 4, 2, 24),
	ONE_PIN("P3", 49, "+5V", NULL),
	/* The counters. */
	COUNTER_PINS("P6", 1, 6, "CLK"),
	COUNTER_PINS("P6", 3, 6, "GATE"),
	COUNTER_PINS("P6", 5, 6, "OUT"),
	GROUND_PINS("P6", 2, 2, 10),
	GROUND_PINS("P6", 19, 0, 1),
};

const struct model dio4806_model = {
	.title = "RTD DIO4806: 48 digital lines, 3 counters",
	.ops = &model_ops,
	.driver = &driver,
	.jumpers_size = sizeof(struct dio4806_jumpers),
	.base_first = 0x200,
	.base_last = 0x3e0,
	.base_step = 0x20,
	.registers = registers,
	.size = ARRAY_SIZE(registers),
	.keys = keys,
	.pins = pins,
	.pin_runs = ARRAY_SIZE(pins),
	.port = ports,
	.ports = ARRAY_SIZE(ports),
	.counter = counters,
	.counters = COUNTERS,
	.timer_offset = TIMER,
	.can_measure = true,
	.exts = 2,
	.irqs = 1,
	.no_irq_sharing = true,
	.irq_levels = IRQ_LEVELS_2_TO_7,
	.ext_hint =
		"must be the selectable source; set irq_source and irq_select in the configuration",
};
