// SPDX-License-Identifier: MIT
/* RTD DM5806 and DM6806: a buffered 8255, an 8254, and one latch on a jumpered source. */
#include <ctype.h>

#include "internal.h"

#define IRQ_ENABLE 4
#define IRQ_STATUS 5 /* any write clears it */
#define TIMER	   8

#define STATUS_LATCHED 0x01U

/* In drvdata. */
#define ENABLED PPI_DRVDATA_BYTES

static const struct bus_register registers[] = {
	PPI_REGISTERS(0, ""),
	[I8255_CONTROL] = { NULL, "ppi_control", false },
	[IRQ_ENABLE] = { NULL, "irq_enable", false },
	[IRQ_STATUS] = { "irq_status", "irq_clear", false },
	PROBED_TIMER_REGISTERS,
};

#define OWN(field) offsetof(struct dm5806_jumpers, field)

static const struct dm5806_jumpers *jumpers_of(const struct board_settings *settings)
{
	return (const struct dm5806_jumpers *)settings->jumpers;
}

/* With all its inputs high and its latch set, only the 8254 tells it from an empty address. */
static int dm5806_probe(struct device *dev)
{
	if (probe_is_first(dev) && (probe_echoes(dev->bus) || !probe_finds_timer(dev)))
		return bus_result(dev->bus, -ENODEV);
	return bus_result(dev->bus, probe_timer_answers(dev) ? 0 : -ENODEV);
}

/* The control word cannot be read, so directions are unknown until one is written. */
static int dm5806_start(struct device *dev, struct board_state *found)
{
	(void)dev;
	found->pending.setups = BIT(0);
	return 0;
}

/* No setting can be read back, so a reset shows only where it changes an output or a handshake. */
static int dm5806_check(struct device *dev)
{
	if (bus_read(dev->bus, IRQ_STATUS) == 0xff && !probe_timer_answers(dev) &&
	    ppi_byte(dev, I8255_PORT_C) == 0xff)
		return bus_result(dev->bus, HEALTH_MISSING);
	return bus_result(dev->bus, ppi_outputs_hold(dev) && ppi_handshakes_hold(dev)
					    ? HEALTH_OK
					    : HEALTH_RESET);
}

static int dm5806_read(struct device *dev, unsigned port)
{
	const uint8_t value = ppi_byte(dev, port);

	if (!dev->state->port[port].outputs)
		ppi_verify_transfer(dev, port);
	return bus_result(dev->bus, value);
}

static int dm5806_write(struct device *dev, unsigned port, uint8_t changed)
{
	ppi_write(dev, port, changed);
	ppi_verify_transfer(dev, port);
	return bus_result(dev->bus, 0);
}

static int dm5806_allow(const struct board_state *next, struct error *err)
{
	if ((next->port[0].mode || next->port[1].mode) &&
	    !jumpers_of(next->settings)->buffer_bypass)
		return error_set(
			err, EOPNOTSUPP,
			"strobed mode needs port C's buffers bypassed; close S2, move JP1 and JP2 to 1-2, and set buffer_bypass = yes");
	return 0;
}

static unsigned jumpered_bit(const struct board_state *state)
{
	return jumpers_of(state->settings)->irq_source == SELECT_PC3 ? 3 : 0;
}

/* PC3 and PC0 are INTR of ports A and B while those are strobed, and plain lines otherwise. */
static unsigned latched_source(const struct board_state *state)
{
	const int source = jumpers_of(state->settings)->irq_source;
	const unsigned port = source == SELECT_PC3 ? 0 : 1;

	if (source != SELECT_PC3 && source != SELECT_PC0)
		return (unsigned)source;
	return SOURCE_PORT + (port_handshakes(state, port) ? port : I8255_PORT_C);
}

static unsigned dm5806_detect(const struct board_state *state, unsigned source)
{
	const unsigned latch =
		source == latched_source(state) ? DETECT_LATCH | irq_wired(state, 0) : 0;

	if (source < SOURCE_COUNTER)
		return latch | (port_handshakes(state, source) ? DETECT_HANDSHAKE : DETECT_SAMPLE);
	return latch || source >= SOURCE_EXT ? latch : DETECT_SAMPLE;
}

static bool latch_wanted(const struct board_state *state)
{
	const unsigned source = latched_source(state);

	if (source == SOURCE_PORT + I8255_PORT_C)
		return state->port[I8255_PORT_C].monitored & BIT(jumpered_bit(state));
	return irq_wanted(state, source);
}

static int dm5806_arm(struct device *dev, bool force)
{
	uint8_t *const enabled = &dev->drvdata[ENABLED];
	const bool enable = latch_wanted(dev->state);

	if (force || enable != *enabled) {
		if (!enable)
			bus_write(dev->bus, IRQ_ENABLE, 0);
		if (!enable || !*enabled)
			bus_write(dev->bus, IRQ_STATUS, 0);
		if (enable)
			bus_write(dev->bus, IRQ_ENABLE, 1);
		*enabled = enable;
	}
	return bus_result(dev->bus, 0);
}

static int dm5806_status(struct device *dev)
{
	return bus_result(dev->bus, bus_take(dev->bus, IRQ_STATUS, BLANK_NOTHING) & STATUS_LATCHED
					    ? (int)STATUS_LATCHED
					    : -EAGAIN);
}

static int dm5806_service(struct device *dev, struct irq_cause cause)
{
	const unsigned source = latched_source(dev->state);

	bus_write(dev->bus, IRQ_STATUS, 0);
	if (!latch_wanted(dev->state))
		return bus_result(dev->bus, 0);
	/* A strobed port's own flags say what happened to it. */
	if (source == SOURCE_PORT + I8255_PORT_C)
		device_report(dev, (struct hw_event){ .kind = HW_RISE,
						      .source = source,
						      .cause = cause,
						      .mask = BIT(jumpered_bit(dev->state)) });
	else if (source >= SOURCE_COUNTER)
		device_report(dev, (struct hw_event){
					   .kind = HW_EDGE, .source = source, .cause = cause });
	return bus_result(dev->bus, 0);
}

static const struct choice sources[] = {
	{ "ext", SOURCE_EXT },
	{ "ot0", SOURCE_COUNTER },
	{ "ot1", SOURCE_COUNTER + 1 },
	{ "ot2", SOURCE_COUNTER + 2 },
	{ "pc0", SELECT_PC0 },
	{ "pc3", SELECT_PC3 },
	{ "counter0", SOURCE_COUNTER },
	{ "counter1", SOURCE_COUNTER + 1 },
	{ "counter2", SOURCE_COUNTER + 2 },
	{ 0 },
};

static void describe_pack(const char *name, struct pull pull, unsigned bit, struct text *out)
{
	const char *const fitted =
		pull.up & BIT(bit) ? "pack soldered to V (up)" : "pack soldered to G (down)";

	text_printf(out, "%s: %s\n", name, (pull.up | pull.down) & BIT(bit) ? fitted : "no pack");
}

static void dm5806_jumpers(const struct board_settings *settings, const struct jumpers *jumpers,
			   struct text *out)
{
	static const struct address_switches s1 = {
		.name = "S1", .labels = "5 4 3 2 1", .top_bit = 8, .zero = "closed", .one = "open"
	};
	const char *const source = choice_name(sources, jumpers_of(settings)->irq_source);

	describe_address(&s1, settings->base, out);
	text_puts(out, jumpers_of(settings)->buffer_bypass ? "S2: all closed\nJP1: 1-2\nJP2: 1-2\n"
							   : "S2: all open\nJP1: 2-3\nJP2: 2-3\n");
	describe_irq(jumpers->irq[0] > 7 && jumpers->irq[0] < IRQ_UNNUMBERED ? "P7" : "P3",
		     jumpers->irq[0], out);
	text_puts(out, "P3: G fitted on one board of each IRQ\n");
	text_printf(out, "P4: %c%c%c\n", toupper(source[0]), toupper(source[1]),
		    toupper(source[2]));
	text_puts(out, "P5:");
	describe_clocks(jumpers, "EC", "OT", out);
	text_puts(out, "\n");
	describe_pack("PA", jumpers->pull[0], 0, out);
	describe_pack("PB", jumpers->pull[1], 0, out);
	describe_pack("PCL", jumpers->pull[2], 0, out);
	describe_pack("PCH", jumpers->pull[2], 4, out);
	describe_counter_wiring(jumpers, "P6: pins 15, 11 and 16", out);
}

static const struct model_ops model_ops = {
	.jumpers = dm5806_jumpers,
	.allow = dm5806_allow,
	.glitches = ppi_glitching_lines,
	.wipes = ppi_needs_word,
	.reserved = ppi_reserved,
	.detect = dm5806_detect,
};

static const struct driver driver = {
	.probe = dm5806_probe,
	.start = dm5806_start,
	.check = dm5806_check,
	.port_read = dm5806_read,
	.port_write = dm5806_write,
	.configure = ppi_configure,
	.arm = dm5806_arm,
	.status = dm5806_status,
	.service = dm5806_service,
	.handshake = ppi_handshake,
	.arm_handshakes = ppi_arm,
};

static const struct key keys[] = {
	MODEL_KEY("irq", KEY_IRQ, JUMPER(irq[0]), NULL, NULL, "P3, or P7 above 7"),
	MODEL_KEY("irq_source", KEY_CHOICE, OWN(irq_source), sources, "ext", "P4"),
	MODEL_KEY("buffer_bypass", KEY_CHOICE, OWN(buffer_bypass), yes_no_names, "no",
		  "S2, JP1 and JP2"),
	COUNTER_WIRING_KEY,
	{ 0 },
};

#define PORT(name, size, extra_modes, packs) \
	{ \
		.label = (name), .granularity = (size), .modes = (extra_modes), .pulls = ANY_PULL, \
		.pull_granularity = (size), .pull_jumper = (packs), \
	}

static const struct port_info ports[] = {
	PORT("Port A", PER_BYTE, BIT(PORT_STROBED), "resistor pack PA"),
	PORT("Port B", PER_BYTE, BIT(PORT_STROBED), "resistor pack PB"),
	PORT("Port C", PER_NIBBLE, 0, "resistor packs PCL and PCH"),
};

static const struct counter_info counters[] = {
	{ 8000000, CLOCK_INTERNAL, INTERNAL_OR_EXTERNAL, "jumper P5", NULL },
	{ 8000000, CLOCK_CASCADE, ANY_CLOCK, "jumper P5", NULL },
	{ 8000000, CLOCK_CASCADE, ANY_CLOCK, "jumper P5", NULL },
};

static const struct pin_run pins[] = {
	/* The 50-pin connector. */
	PORT_PINS("P2", 1, 2, "PC", 2),
	PORT_PINS("P2", 17, 2, "PB", 1),
	PORT_PINS("P2", 33, 2, "PA", 0),
	ONE_PIN("P2", 2, "EXTINT", NULL),
	GROUND_PINS("P2", 4, 2, 24),
	ONE_PIN("P2", 49, "+5V", NULL),
	/* The 20-pin connector, which has port C again. */
	PORT_PINS("P6", 1, 1, "PC", 2),
	GROUND_PINS("P6", 9, 0, 1),
	COUNTER_PINS("P6", 10, 3, "CLK"),
	COUNTER_PINS("P6", 11, 3, "GATE"),
	COUNTER_PINS("P6", 12, 3, "OUT"),
	GROUND_PINS("P6", 19, 1, 2),
};

#define EITHER_MODEL \
	.ops = &model_ops, .driver = &driver, .jumpers_size = sizeof(struct dm5806_jumpers), \
	.base_first = 0x200, .base_last = 0x3f0, .base_step = 0x10, .registers = registers, \
	.size = ARRAY_SIZE(registers), .keys = keys, .pins = pins, .pin_runs = ARRAY_SIZE(pins), \
	.port = ports, .ports = ARRAY_SIZE(ports), .counter = counters, .counters = COUNTERS, \
	.timer_offset = TIMER, .can_measure = true, .exts = 1, .irqs = 1, \
	.ext_hint = "must be chosen on jumper P4; move it and set irq_source = ext"

const struct model dm5806_model = {
	.title = "RTD DM5806: 24 digital lines, 3 counters",
	.irq_levels = IRQ_LEVELS_2_TO_7,
	EITHER_MODEL,
};

const struct model dm6806_model = {
	.title = "RTD DM6806: 24 digital lines, 3 counters",
	/* Its second bus connector brings the rest. */
	.irq_levels = IRQ_LEVELS_2_TO_7 | BIT(10) | BIT(11) | BIT(12) | BIT(14) | BIT(15),
	EITHER_MODEL,
};
