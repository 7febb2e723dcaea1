// SPDX-License-Identifier: MIT
/* Diamond ONYX-MM: two bare 8255s, an 8254, and three interrupts with no status register. */
#include "internal.h"

#define CHIPS	   2
#define TIMER	   8
#define CLOCKS	   12
#define INTERRUPTS 14

#define EXT_LINE 2

#define INTE(n)	       BIT(n)
#define SRC_COUNTER(n) BIT(3 + (n))

/* In drvdata: register 14, which is not known to be readable. */
#define ARMED PPI_DRVDATA_BYTES

struct onyx_jumpers {
	struct jumpers common;
	int any_irq; /* for those that are not given */
};

static const struct bus_register registers[16] = {
	PPI_REGISTERS(0, "1"),
	[I8255_CONTROL] = { "ppi_control1", "ppi_control1", false },
	PPI_REGISTERS(4, "2"),
	[4 + I8255_CONTROL] = { "ppi_control2", "ppi_control2", false },
	PROBED_TIMER_REGISTERS,
	[CLOCKS] = { NULL, "clock_select", false },
	[INTERRUPTS] = { NULL, "irq_control", false },
};

static uint8_t read_word(struct device *dev, unsigned chip)
{
	return bus_read(dev->bus, 4 * chip + I8255_CONTROL);
}

/* A control word always reads with bit 7 set. */
static int onyx_probe(struct device *dev)
{
	const uint8_t first = read_word(dev, 0);
	const uint8_t second = read_word(dev, 1);

	if (!(first & second & 0x80) || (first & second) == 0xff)
		return bus_result(dev->bus, -ENODEV);
	/* A DM5806 has no second chip. After a word of 0xff, port C would show its handshakes. */
	if (second == 0xff && ppi_byte(dev, I8255_PORTS + I8255_PORT_C) == 0xff)
		return bus_result(dev->bus, -ENODEV);
	if (probe_is_first(dev) && (probe_echoes(dev->bus) || !probe_finds_timer(dev)))
		return bus_result(dev->bus, -ENODEV);
	return bus_result(dev->bus, 0);
}

/* The 82C55A's control word can be read, so a cold start changes no pin. */
static int onyx_start(struct device *dev, struct board_state *state)
{
	for (unsigned chip = 0; chip < CHIPS; chip++) {
		const uint8_t word = read_word(dev, chip);
		const struct i8255_setup found = i8255_decode(word);

		if (word != i8255_mode_word(&found)) {
			state->pending.setups |= BIT(chip * I8255_PORTS);
			continue;
		}
		for (unsigned i = 0; i < I8255_PORTS; i++) {
			const unsigned port = chip * I8255_PORTS + i;
			struct port_state *const own = &state->port[port];

			own->outputs = found.outputs[i];
			own->mode = i == I8255_PORT_C ? PORT_BASIC : found.mode[i];
			if (own->outputs && own->mode != PORT_BIDIRECTIONAL)
				own->level = ppi_byte(dev, port) & port_writable(dev->state, port);
		}
	}
	return bus_result(dev->bus, 0);
}

static int onyx_check(struct device *dev)
{
	for (unsigned chip = 0; chip < CHIPS; chip++) {
		const struct i8255_setup setup = ppi_setup(dev->state, chip);
		const uint8_t word = read_word(dev, chip);

		if (word == 0xff)
			return bus_result(dev->bus, HEALTH_MISSING);
		if (word != i8255_mode_word(&setup) && !dev->state->pending.setups)
			return bus_result(dev->bus, HEALTH_RESET);
	}
	return bus_result(dev->bus, HEALTH_OK);
}

static int onyx_select_clocks(struct device *dev)
{
	static const uint8_t codes[] = {
		[CLOCK_EXTERNAL] = 0, [CLOCK_INTERNAL] = 1, [CLOCK_CASCADE] = 2
	};
	const struct counter_state *const counter = dev->state->counter;

	bus_write(dev->bus, CLOCKS,
		  (uint8_t)(codes[counter[0].clock] | codes[counter[1].clock] << 1 |
			    codes[counter[2].clock] << 3));
	return bus_result(dev->bus, 0);
}

/* The source behind interrupt @line's pin: ext, or PC0, which is INTR while port B is strobed. */
static unsigned pin_source(const struct board_state *state, unsigned line)
{
	const unsigned b = line * I8255_PORTS + 1;

	if (line == EXT_LINE)
		return SOURCE_EXT;
	return SOURCE_PORT + (port_handshakes(state, b) ? b : b + 1);
}

static bool pin_wanted(const struct board_state *state, unsigned line)
{
	const unsigned source = pin_source(state, line);

	if (source < SOURCE_COUNTER && !port_handshakes(state, source))
		return state->port[source].monitored & BIT(0);
	return irq_wanted(state, source);
}

/* Whether interrupts @line and @other are jumpered to one IRQ. */
static bool joined(const struct board_state *state, unsigned line, unsigned other)
{
	const int *const irq = state->settings->jumpers->irq;

	return line != other && irq[line] == irq[other];
}

/*
 * A source that rests high hides the edges of every other on its IRQ. So ext, which has no other
 * way to be seen, gets its IRQ alone, and so must a handshake. Two plain PC0s may share, since
 * they are sampled as well.
 */
static bool pin_gets_line(const struct board_state *state, unsigned line)
{
	const unsigned source = pin_source(state, line);

	for (unsigned other = 0; other < MAX_IRQS && line != EXT_LINE; other++)
		if (joined(state, line, other) && pin_wanted(state, other) &&
		    (other == EXT_LINE || port_handshakes(state, source)))
			return false;
	return irq_wired(state, line);
}

/* A counter comes last, since it can be followed by its count instead. */
static bool counter_gets_line(const struct board_state *state, unsigned line)
{
	for (unsigned other = 0; other < MAX_IRQS; other++)
		if (joined(state, line, other) &&
		    (pin_wanted(state, other) ||
		     (other < line && irq_wanted(state, SOURCE_COUNTER + other))))
			return false;
	return irq_wired(state, line) && !pin_wanted(state, line);
}

static unsigned onyx_detect(const struct board_state *state, unsigned source)
{
	const unsigned chip = source / I8255_PORTS;
	unsigned how;

	if (source == SOURCE_EXT)
		return irq_wired(state, EXT_LINE);
	if (source >= SOURCE_COUNTER)
		return counter_gets_line(state, source - SOURCE_COUNTER) ? DETECT_LINE
									 : DETECT_SAMPLE;
	how = port_handshakes(state, source) ? DETECT_HANDSHAKE : DETECT_SAMPLE;
	if (source == pin_source(state, chip) && pin_gets_line(state, chip))
		how |= DETECT_LINE;
	return how;
}

/* Whether another of the @armed interrupts is on the same line, and may have fired meanwhile. */
static bool shares_line(const struct board_state *state, unsigned line, unsigned armed)
{
	for (unsigned other = 0; other < MAX_IRQS; other++)
		if ((armed & INTE(other)) && joined(state, line, other))
			return true;
	return false;
}

static int onyx_arm(struct device *dev, bool force)
{
	uint8_t *const armed = &dev->drvdata[ARMED];
	const unsigned before = *armed;
	unsigned wanted = 0;
	unsigned raised = 0;

	for (unsigned line = 0; line < MAX_IRQS; line++) {
		if (pin_wanted(dev->state, line) && pin_gets_line(dev->state, line))
			wanted |= INTE(line);
		else if (irq_wanted(dev->state, SOURCE_COUNTER + line) &&
			 counter_gets_line(dev->state, line))
			wanted |= INTE(line) | SRC_COUNTER(line);
	}
	if (force || wanted != before)
		bus_write(dev->bus, INTERRUPTS, (uint8_t)wanted);
	*armed = (uint8_t)wanted;
	/* The line follows its source, so connecting one that is high makes an edge of its own. */
	for (unsigned line = 0; line < MAX_IRQS; line++)
		if ((wanted & INTE(line)) &&
		    ((wanted ^ before) & (INTE(line) | SRC_COUNTER(line))) &&
		    !shares_line(dev->state, line, before & wanted))
			raised |= BIT(line);
	return bus_result(dev->bus, (int)raised);
}

/* Only the line that woke us tells what happened, and not even that if others are on it. */
static int onyx_service(struct device *dev, struct irq_cause cause)
{
	const unsigned armed = dev->drvdata[ARMED];
	const unsigned candidates = cause.lines & armed;
	const bool shared = cause.shared || (candidates & (candidates - 1));

	for (unsigned line = 0; line < MAX_IRQS; line++) {
		const unsigned source = armed & SRC_COUNTER(line) ? SOURCE_COUNTER + line
								  : pin_source(dev->state, line);

		if (!(candidates & BIT(line)))
			continue;
		cause.uncertain =
			shared || irq_has_phantoms(dev->state->settings->jumpers->irq[line]);
		cause.missed = source == SOURCE_EXT && !shared ? cause.count - 1 : 0;
		if (source >= SOURCE_COUNTER)
			device_report(dev, (struct hw_event){ .kind = HW_EDGE,
							      .source = source,
							      .cause = cause });
		else if (!port_handshakes(dev->state, source))
			device_report(dev, (struct hw_event){ .kind = HW_RISE,
							      .source = source,
							      .cause = cause,
							      .mask = BIT(0) });
	}
	return 0;
}

static int onyx_describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	(void)err;
	for (unsigned line = 0; line < model->irqs; line++)
		if (jumpers->irq[line] == IRQ_UNSET)
			jumpers->irq[line] = ((struct onyx_jumpers *)jumpers)->any_irq;
	return 0;
}

static void onyx_jumpers(const struct board_settings *settings, const struct jumpers *jumpers,
			 struct text *out)
{
	static const struct address_switches j6 = { .name = "J6",
						    .labels = "9 8 7 6 5 4",
						    .top_bit = 9,
						    .zero = "installed",
						    .one = "open" };
	static const char *const headers[] = { "J7", "J8", "J9" };

	describe_address(&j6, settings->base, out);
	for (unsigned line = 0; line < MAX_IRQS; line++)
		describe_irq(headers[line], jumpers->irq[line], out);
	text_puts(out, "J7-J9: R fitted once for each IRQ in the system\n");
	describe_counter_wiring(jumpers, "J5: pins 6, 3 and 7", out);
}

static const struct model_ops model_ops = {
	.describe = onyx_describe,
	.jumpers = onyx_jumpers,
	.glitches = ppi_glitching_lines,
	.wipes = ppi_needs_word,
	.reserved = ppi_reserved,
	.detect = onyx_detect,
};

static const struct driver driver = {
	.probe = onyx_probe,
	.start = onyx_start,
	.check = onyx_check,
	.port_read = ppi_read,
	.port_write = ppi_write,
	.configure = ppi_configure,
	.select_clocks = onyx_select_clocks,
	.arm = onyx_arm,
	.service = onyx_service,
	.handshake = ppi_handshake,
	.arm_handshakes = ppi_arm,
};

static const struct key keys[] = {
	MODEL_KEY("irq", KEY_IRQ, offsetof(struct onyx_jumpers, any_irq), NULL, NULL,
		  "for those of the next three that are not given"),
	MODEL_KEY("irq0", KEY_IRQ, JUMPER(irq[0]), NULL, NULL, "J7: port2/bit0 or counter0"),
	MODEL_KEY("irq1", KEY_IRQ, JUMPER(irq[1]), NULL, NULL, "J8: port5/bit0 or counter1"),
	MODEL_KEY("irq2", KEY_IRQ, JUMPER(irq[2]), NULL, NULL, "J9: ext or counter2"),
	COUNTER_WIRING_KEY,
	{ 0 },
};

#define PORT(name, size, extra_modes) \
	{ \
		.label = (name), .granularity = (size), .modes = (extra_modes), \
		.factory_pull.up = 0xff \
	}
#define A_MODES (BIT(PORT_STROBED) | BIT(PORT_BIDIRECTIONAL))

static const struct port_info ports[] = {
	PORT("Port 1A", PER_BYTE, A_MODES),
	PORT("Port 1B", PER_BYTE, BIT(PORT_STROBED)),
	PORT("Port 1C", PER_NIBBLE, 0),
	PORT("Port 2A", PER_BYTE, A_MODES),
	PORT("Port 2B", PER_BYTE, BIT(PORT_STROBED)),
	PORT("Port 2C", PER_NIBBLE, 0),
};

static const struct counter_info counters[] = {
	{ 4000000, CLOCK_INTERNAL, INTERNAL_OR_EXTERNAL, NULL, NULL },
	{ 4000000, CLOCK_INTERNAL, ANY_CLOCK, NULL, NULL },
	{ 4000000, CLOCK_INTERNAL, ANY_CLOCK, NULL, NULL },
};

#define CHIP_PINS(connector, chip, a, b, c) \
	PORT_PINS(connector, 15, -2, chip "A", a), PORT_PINS(connector, 47, -2, chip "B", b), \
		PORT_PINS(connector, 31, -2, chip "C", c), GROUND_PINS(connector, 2, 2, 25), \
		ONE_PIN(connector, 49, "+5V", NULL)

static const struct pin_run pins[] = {
	CHIP_PINS("J3", "1", 0, 1, 2),
	CHIP_PINS("J4", "2", 3, 4, 5),
	/* The counters' header. */
	ONE_PIN("J5", 1, "IN0", "counter0"),
	ONE_PIN("J5", 2, "IN1", "counter1"),
	ONE_PIN("J5", 3, "GATE0", "counter0"),
	ONE_PIN("J5", 4, "GATE1", "counter1"),
	ONE_PIN("J5", 5, "OUT0", "counter0"),
	ONE_PIN("J5", 6, "OUT1", "counter1"),
	ONE_PIN("J5", 7, "IN2", "counter2"),
	ONE_PIN("J5", 8, "EXTINT", NULL),
	ONE_PIN("J5", 9, "GATE2", "counter2"),
	ONE_PIN("J5", 11, "OUT2", "counter2"),
	GROUND_PINS("J5", 10, 2, 3),
	ONE_PIN("J5", 13, "+5V", NULL),
};

const struct model onyx_model = {
	.title = "Diamond ONYX-MM: 48 digital lines, 3 counters",
	.ops = &model_ops,
	.driver = &driver,
	.jumpers_size = sizeof(struct onyx_jumpers),
	.base_first = 0x100,
	.base_last = 0x3f0,
	.base_step = 0x10,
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
	.exts = 1,
	.irqs = MAX_IRQS,
	.no_irq_status = true,
	.irq_levels = IRQ_LEVELS_2_TO_7,
	.ext_hint =
		"cannot be polled, since no register shows it; jumper J9, set irq2 and load the kernel module",
};
