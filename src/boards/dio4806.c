// SPDX-License-Identifier: MIT
/* RTD DIO4806: three port chips, an 8254, and one selectable interrupt source. */
#include "boardfs/describe.h"
#include "boardfs/port.h"
#include "boardfs/probe.h"
#include "boardfs/rtd_dio.h"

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

/* In state.driver. */
enum {
	MODES = 0,
	MASKS = MODES + CHIPS,
	PATTERNS = MASKS + CHIPS,
	LATCHES = PATTERNS + CHIPS,
	ENABLED = LATCHES + MAX_PORTS
};

_Static_assert(ENABLED < sizeof(((struct board_state *)0)->driver), "too much driver state");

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

static struct rtd_dio chip_of(struct board *board, unsigned port)
{
	return (struct rtd_dio){ &board->bus, port / 2 * 4,
				 &board->state.driver[MODES + port / 2] };
}

static unsigned data_register(unsigned port)
{
	return port / 2 * 4 + port % 2;
}

static uint8_t dio4806_read(struct board *board, unsigned port)
{
	const struct rtd_dio chip = chip_of(board, port);

	if (board->state.setup.mode[port] != PORT_STROBED)
		return bus_read(&board->bus, data_register(port));
	/* After a reset, selecting the window would drive the byte port again, and drive it low. */
	board_check(board);
	return board->state.health == HEALTH_OK ? rtd_dio_read(&chip, RTD_DIO_COMPARE) : 0xff;
}

static void write_lines(struct board *board, unsigned port, uint8_t outputs, uint8_t level)
{
	uint8_t *const latch = &board->state.driver[LATCHES + port];

	bus_write(&board->bus, data_register(port), level);
	*latch = merge_bits(*latch, outputs, level);
}

/* Outputs are never masked, so the pattern must hold their levels. */
static uint8_t pattern_of(const struct board *board, unsigned port)
{
	return merge_bits(board->state.port[port].match, board->state.setup.outputs[port],
			  board->state.setup.level[port]);
}

static void write_outputs(struct board *board, unsigned port)
{
	const struct rtd_dio chip = chip_of(board, port);
	uint8_t *const pattern = &board->state.driver[PATTERNS + port / 2];

	write_lines(board, port, board->state.setup.outputs[port], board->state.setup.level[port]);
	if (port % 2 || !(*chip.mode & RTD_DIO_MATCH))
		return;
	*pattern = pattern_of(board, port);
	rtd_dio_write(&chip, RTD_DIO_COMPARE, *pattern);
}

static bool reports_events(const struct board *board, unsigned port)
{
	return !(port % 2) && (board->state.driver[MODES + port / 2] &
			       (RTD_DIO_IRQ_ENABLE | RTD_DIO_MATCH)) == RTD_DIO_IRQ_ENABLE;
}

static bool dio4806_service(struct board *board, struct irq_cause cause);

static void dio4806_write(struct board *board, unsigned port, uint8_t changed)
{
	write_outputs(board, port);
	/* The change fills the chip's one latch, and the inputs would go unwatched until a poll. */
	if (changed && reports_events(board, port) && !irq_wired(board, 0) && !board->starting &&
	    board->state.health == HEALTH_OK)
		dio4806_service(board, (struct irq_cause){ .via = VIA_LATCH });
}

/* Inputs ignore writes, so a line comes back as an output at whatever its latch was left with. */
static void turn_port(struct board *board, const struct port_setup *old, unsigned port)
{
	const uint8_t outputs = board->state.setup.outputs[port];
	const struct rtd_dio chip = chip_of(board, port);
	uint8_t *const masked = &board->state.driver[MASKS + port / 2];
	/* A line about to fall to its pull-down is left low, so it cannot come back high. */
	const uint8_t falling =
		old->level[port] & (uint8_t)~outputs & board->state.port[port].pull.down;

	/* The mask may freeze an output, so it goes before the turn. */
	if (!(port % 2) && (outputs & *masked)) {
		*masked &= (uint8_t)~outputs;
		rtd_dio_write(&chip, RTD_DIO_MASK, *masked);
	}
	if (falling)
		write_lines(board, port, old->outputs[port], old->level[port] & (uint8_t)~falling);
	if (port % 2)
		rtd_dio_set_mode(&chip, RTD_DIO_BYTE_OUTPUT, outputs);
	else
		rtd_dio_write(&chip, RTD_DIO_DIRECTION, outputs);
}

static void dio4806_configure(struct board *board, const struct port_setup *old, uint32_t unknown)
{
	const struct port_setup *const setup = &board->state.setup;

	/* Byte ports first: their direction is part of every write that selects a window. */
	for (unsigned port = MAX_PORTS; port--;) {
		const struct rtd_dio chip = chip_of(board, port);
		const bool turns = old->outputs[port] != setup->outputs[port] ||
				   (unknown & PENDING_SETUP(port));

		if (turns)
			turn_port(board, old, port);
		if (setup->outputs[port] && (turns || old->level[port] != setup->level[port]))
			write_outputs(board, port);
		/* What the turn has latched would pass for a change of the new inputs. */
		if (turns && reports_events(board, port))
			rtd_dio_clear_irq(&chip);
	}
}

static uint64_t dio4806_disturbs(const struct board *board, const struct port_setup *next)
{
	const struct port_setup *const old = &board->state.setup;
	uint64_t pins = 0;

	for (unsigned port = 0; port < MAX_PORTS; port++)
		pins |= (uint64_t)(port_upset_by(board, old, next, port,
						 board->state.driver[LATCHES + port]) &
				   ~old->outputs[port])
			<< 8 * port;
	return pins;
}

static int dio4806_allow(struct board *board, const struct port_setup *next)
{
	for (unsigned port = 0; port < MAX_PORTS; port += 2) {
		if (next->mode[port] != PORT_STROBED)
			continue;
		if (!board->settings->jumpers.strobe[port])
			return error_set(
				&board->error, EOPNOTSUPP,
				"strobed input needs jumper P%u on EXTINT1 or EXTINT2; fit it and set port%u/strobe",
				20 + port / 2, port);
		if (next->outputs[port])
			return error_set(
				&board->error, EOPNOTSUPP,
				"port%u can be strobed only while all its lines are inputs", port);
	}
	return 0;
}

/* An ACCES board has its two tri-state bits where the third chip has its window. */
static bool mask_reads_back(struct bus *bus)
{
	uint8_t mode = bus_read(bus, PROBE_REGISTER) & RTD_DIO_BYTE_OUTPUT;
	const struct rtd_dio chip = { bus, 8, &mode };
	const uint8_t mask = rtd_dio_read(&chip, RTD_DIO_MASK);
	bool reads_back;

	rtd_dio_write(&chip, RTD_DIO_MASK, mask ^ 0xfc);
	reads_back = rtd_dio_read(&chip, RTD_DIO_MASK) == (mask ^ 0xfc);
	rtd_dio_write(&chip, RTD_DIO_MASK, mask);
	return reads_back;
}

static int dio4806_probe(struct board *board)
{
	if (probe_is_empty(&board->bus))
		return -ENODEV;
	if (probe_is_first(board) && !(probe_echoes(&board->bus) && mask_reads_back(&board->bus)))
		return -ENODEV;
	return 0;
}

/* Everything that matters can be read back, so a cold start moves nothing. */
static int dio4806_start(struct board *board)
{
	struct port_setup *const setup = &board->state.setup;

	for (unsigned port = 0; port < MAX_PORTS; port++) {
		const struct rtd_dio chip = chip_of(board, port);

		if (port % 2) {
			setup->outputs[port] = *chip.mode & RTD_DIO_BYTE_OUTPUT ? 0xff : 0;
		} else {
			if (!rtd_dio_learn_mode(&chip) && board->settings->probe)
				return error_set(
					&board->error, ENODEV,
					"what answers at 0x%x is not a DIO4806: its mode register does not read back",
					board->bus.base);
			setup->outputs[port] = rtd_dio_read(&chip, RTD_DIO_DIRECTION);
		}
		setup->level[port] =
			setup->outputs[port] ? dio4806_read(board, port) & setup->outputs[port] : 0;
		board->state.driver[LATCHES + port] = setup->level[port];
	}
	return 0;
}

static enum health dio4806_check(struct board *board)
{
	const struct rtd_dio chip = chip_of(board, 0);
	const uint8_t mode = rtd_dio_read_mode(&chip);

	/* With everything on and pending, the mode could be 0xff too; the status then differs. */
	if (mode == 0xff && bus_read(&board->bus, IRQ_STATUS) == 0xff)
		return HEALTH_MISSING;
	return rtd_dio_was_reset(mode) ? HEALTH_RESET : HEALTH_OK;
}

/* The source whose events BA+19 latches: the declared one, or a strobed port on the same pin. */
static bool selected(const struct board *board, unsigned source)
{
	const struct jumpers *const jumpers = &board->settings->jumpers;

	if (source >= SOURCE_COUNTER)
		return (int)source == jumpers->irq_source;
	return board->state.setup.mode[source] == PORT_STROBED &&
	       SOURCE_EXT + jumpers->strobe[source] - 1 == jumpers->irq_source;
}

static bool detects_changes(const struct board *board, unsigned port)
{
	return !(port % 2) && board->state.setup.mode[port] == PORT_BASIC;
}

static unsigned dio4806_detect(const struct board *board, unsigned source)
{
	if (selected(board, source) || (source < SOURCE_COUNTER && detects_changes(board, source)))
		return DETECT_LATCH | irq_wired(board, 0);
	return source < SOURCE_EXT ? DETECT_SAMPLE : 0;
}

/* While a match lasts the chip watches for changes instead, or it might interrupt without end. */
static unsigned wanted_mode(const struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state.port[port];
	/* The slow clock sees outputs late, so no pattern could keep up with them. */
	const bool match = state->matching && !state->matched &&
			   !port_has_active_lines(board, port) &&
			   !(state->slow_clock && board->state.setup.outputs[port]);

	if (!state->monitored || !detects_changes(board, port))
		return 0;
	return RTD_DIO_IRQ_ENABLE | (match ? RTD_DIO_MATCH : 0) |
	       (state->slow_clock ? RTD_DIO_SLOW_CLOCK : 0);
}

static void arm_chip(struct board *board, unsigned port, bool force)
{
	const struct rtd_dio chip = chip_of(board, port);
	const unsigned mode = wanted_mode(board, port);
	const unsigned was = *chip.mode & IRQ_MODE_BITS;
	/* The mask freezes outputs with interrupts off, and perhaps with them on. */
	const unsigned unmasked =
		board->state.port[port].monitored | board->state.setup.outputs[port];
	const uint8_t mask = mode ? (uint8_t)~unmasked : 0;
	const uint8_t pattern = mode & RTD_DIO_MATCH ? pattern_of(board, port) : 0;
	uint8_t *const known = board->state.driver + port / 2;
	const bool changes = mode != was || mask != known[MASKS] || pattern != known[PATTERNS];

	if (!force && !changes)
		return;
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
	if (!(was & RTD_DIO_IRQ_ENABLE) && reports_events(board, port))
		rtd_dio_clear_irq(&chip);
	known[MASKS] = mask;
	known[PATTERNS] = pattern;
}

/* An earlier release masked outputs, and the restart's writes to them may have been lost. */
static void repair_outputs(struct board *board, unsigned port)
{
	const struct port_setup *const setup = &board->state.setup;

	if (setup->outputs[port] &&
	    ((dio4806_read(board, port) ^ setup->level[port]) & setup->outputs[port]))
		write_outputs(board, port);
}

static void dio4806_arm(struct board *board, bool force)
{
	const struct jumpers *const jumpers = &board->settings->jumpers;
	uint8_t *const enabled = &board->state.driver[ENABLED];
	unsigned enable = 0;

	if (force && jumpers->irq_select >= 0)
		bus_write(&board->bus, IRQ_SELECT, (uint8_t)jumpers->irq_select);
	for (unsigned port = 0; port < MAX_PORTS; port += 2) {
		arm_chip(board, port, force);
		if (force && board->adopted)
			repair_outputs(board, port);
	}
	for (unsigned source = 0; source < SOURCE_ADC; source++)
		if (irq_enabled(board, source) && selected(board, source))
			enable = ENABLE_ON | (jumpers->irq_falling ? ENABLE_FALLING : 0);
	if (!force && enable == *enabled)
		return;
	if (!enable)
		bus_write(&board->bus, IRQ_ENABLE, 0);
	if (!enable || !*enabled)
		bus_read(&board->bus, IRQ_ENABLE);
	if (enable)
		bus_write(&board->bus, IRQ_ENABLE, (uint8_t)enable);
	*enabled = (uint8_t)enable;
}

/* The chip holds one value. Whatever came between it and the clearing is on the pins. */
static void catch_up(struct board *board, unsigned port)
{
	const struct port_state *const state = &board->state.port[port];
	const struct rtd_dio chip = chip_of(board, port);
	const uint8_t value = dio4806_read(board, port);

	if (!((value ^ state->seen) & state->monitored) ||
	    (bus_read(&board->bus, IRQ_STATUS) & BIT(port / 2)))
		return;
	/* This may be a glitch, whose end the slow clock will notice only if it starts afresh. */
	if (state->slow_clock) {
		rtd_dio_set_mode(&chip, RTD_DIO_IRQ_ENABLE, 0);
		rtd_dio_set_mode(&chip, RTD_DIO_IRQ_ENABLE, RTD_DIO_IRQ_ENABLE);
	}
	port_observed(board, port, value, CAUSE_SAMPLE, 0);
	arm_chip(board, port, false);
}

static void service_chip(struct board *board, unsigned port, struct irq_cause cause)
{
	const struct port_state *const state = &board->state.port[port];
	const struct rtd_dio chip = chip_of(board, port);
	const bool match = *chip.mode & RTD_DIO_MATCH;
	const uint8_t value =
		match ? merge_bits(dio4806_read(board, port), state->monitored, state->match)
		      : rtd_dio_read(&chip, RTD_DIO_COMPARE);

	/* The chip is blind until it is cleared, but a match would at once be latched again. */
	if (!match)
		rtd_dio_clear_irq(&chip);
	/* A latch with no changed input may be an output's, or the slow clock's late word. */
	port_observed(board, port, value, cause,
		      state->slow_clock || board->state.setup.outputs[port] ? 0 : state->monitored);
	arm_chip(board, port, false);
	if (match)
		rtd_dio_clear_irq(&chip);
	catch_up(board, port);
}

static void service_selected(struct board *board, struct irq_cause cause)
{
	bus_read(&board->bus, IRQ_ENABLE);
	for (unsigned source = 0; source < SOURCE_ADC; source++) {
		if (!irq_enabled(board, source) || !selected(board, source))
			continue;
		if (source < SOURCE_COUNTER)
			port_received(board, source, dio4806_read(board, source), cause);
		else if (source < SOURCE_EXT)
			counter_fired(board, source - SOURCE_COUNTER, cause);
		else
			irq_report(board, source, cause, "");
	}
}

static bool dio4806_service(struct board *board, struct irq_cause cause)
{
	const uint8_t status = bus_read(&board->bus, IRQ_STATUS);

	if (!(status & (STATUS_CHIPS | STATUS_SELECTED)) || board_check(board))
		return false;
	cause.status = status & (STATUS_CHIPS | STATUS_SELECTED);
	for (unsigned port = 0; port < MAX_PORTS; port += 2)
		if ((status & BIT(port / 2)) && wanted_mode(board, port))
			service_chip(board, port, cause);
	if (status & STATUS_SELECTED)
		service_selected(board, cause);
	return true;
}

static int dio4806_validate(const struct jumpers *jumpers, struct error *err)
{
	const bool real_irq = jumpers->irq[0] > IRQ_NONE && jumpers->irq[0] < IRQ_SIMULATED;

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
	static const struct address_switches s1 = { "S1", "4 3 2 1", 8, "closed", "open" };
	static const char *const strobes[] = { "DISABLE", "EXTINT1", "EXTINT2" };

	describe_address(&s1, settings->base, out);
	for (unsigned port = 0; port < MAX_PORTS; port++) {
		text_printf(out, "P%u: ", 7 + port);
		describe_pull(jumpers->pull[port], out);
		text_printf(out, " (port%u pull; up is COM-V, down is COM-G)\n", port);
	}
	text_puts(out, "P19:");
	describe_clocks(jumpers, "EXTCLK", "OUT", out);
	text_printf(out, " GATE2=%s\n", jumpers->gate_cascade ? "OUT1" : "EXTGATE2");
	for (unsigned port = 0; port < MAX_PORTS; port += 2)
		text_printf(out, "P%u: %s (port%u strobe)\n", 20 + port / 2,
			    strobes[jumpers->strobe[port]], port);
	describe_counter_wiring(jumpers, "P6: pins 11, 3 and 13", out);
}

static const struct driver driver = {
	.validate = dio4806_validate,
	.jumpers = dio4806_jumpers,
	.probe = dio4806_probe,
	.start = dio4806_start,
	.check = dio4806_check,
	.port_read = dio4806_read,
	.port_write = dio4806_write,
	.configure = dio4806_configure,
	.allow = dio4806_allow,
	.disturbs = dio4806_disturbs,
	.detect = dio4806_detect,
	.arm = dio4806_arm,
	.service = dio4806_service,
};

static const struct choice sources[] = {
	{ "none", SELECT_NOTHING },
	{ "counter0", SOURCE_COUNTER },
	{ "counter1", SOURCE_COUNTER + 1 },
	{ "counter2", SOURCE_COUNTER + 2 },
	{ "ext1", SOURCE_EXT },
	{ "ext2", SOURCE_EXT + 1 },
	{ NULL, 0 },
};
static const struct choice edges[] = { { "rising", 0 }, { "falling", 1 }, { NULL, 0 } };
static const struct choice strobes[] = { { "none", 0 }, { "ext1", 1 }, { "ext2", 2 }, { NULL, 0 } };

static const struct model_key keys[] = {
	{ "irq", KEY_IRQ, JUMPER(irq[0]), NULL, NULL, "the channel that irq_select chooses" },
	{ "irq_select", KEY_BYTE, JUMPER(irq_select), NULL, NULL, "the byte for BA+19" },
	{ "irq_source", KEY_CHOICE, JUMPER(irq_source), sources, "none",
	  "the source that it chooses" },
	{ "irq_edge", KEY_CHOICE, JUMPER(irq_falling), edges, "rising",
	  "that source's active edge" },
	{ "port0/strobe", KEY_CHOICE, JUMPER(strobe[0]), strobes, "none", "P20" },
	{ "port2/strobe", KEY_CHOICE, JUMPER(strobe[2]), strobes, "none", "P21" },
	{ "port4/strobe", KEY_CHOICE, JUMPER(strobe[4]), strobes, "none", "P22" },
	COUNTER_WIRING_KEY,
	{ 0 },
};

#define PULLED_UP_BY(jumper) \
	.pulls = ANY_PULL, .pull_grain = GRAIN_BIT, .factory_pull.up = 0xff, .pull_jumper = (jumper)
#define BIT_PORT  .grain = GRAIN_BIT, .modes = BIT(PORT_STROBED), .slow_clock = true
#define BYTE_PORT .grain = GRAIN_BYTE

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
	.driver = &driver,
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
	.timer_offset = TIMER,
	.can_measure = true,
	.exts = 2,
	.irqs = 1,
	.no_irq_sharing = true,
	.irq_levels = IRQ_LEVELS_2_TO_7,
	.ext_hint =
		"must be the selectable source; set irq_source and irq_select in the configuration",
};
