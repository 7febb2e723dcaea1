// SPDX-License-Identifier: MIT
/* Diamond-MM: a 12-bit converter without a FIFO, two analog outputs, and a pacer. */
#include "internal.h"

#define AD_LOW	      0 /* a write starts a conversion */
#define AD_HIGH	      1
#define CHANNELS      2
#define DIGITAL	      3
#define DA_LOW(n)     (4 + 2 * (n))
#define DA_HIGH(n)    (5 + 2 * (n))
#define STATUS	      8 /* a write clears the interrupt */
#define CONTROL	      9
#define TIMER_CONTROL 10
#define TIMER	      12

#define STATUS_BUSY	    0x80U
#define STATUS_UNIPOLAR	    0x40U
#define STATUS_SINGLE_ENDED 0x20U
#define STATUS_INT	    0x10U

#define CONTROL_INTE	   0x80U
#define CONTROL_LEVEL(irq) ((irq) << 4)
#define CONTROL_DMA	   0x04U
#define CONTROL_TRIGGER	   0x02U
#define CONTROL_PACER	   0x01U

#define TIMER_GATE_PACER   0x01U
#define TIMER_100KHZ	   0x02U
#define TIMER_GATE_TRIGGER 0x04U

#define SETTLING (10 * USEC)
/* A conversion takes 10 us at most. */
#define BUSY_LOOKS 200
/* Ten times what a channel may take over a sample at the rated speed. */
#define DMA_WAIT (100 * USEC)

/* The bytes of drvdata. */
enum {
	CONTROL_COPY,
	TRIGGER_BITS,
	GATE_BITS,
	ANNOUNCED /* the latch holds a conversion that is to have a record */
};

#define REGISTERS_BUT_DA \
	[AD_LOW] = { "ad_low", "ad_start", false }, [AD_HIGH] = { "ad_high", NULL, false }, \
	[CHANNELS] = { "channels", "channels", false }, \
	[DIGITAL] = { "digital_in", "digital_out", false }, \
	[STATUS] = { "status", "irq_clear", false }, [CONTROL] = { "control", "control", false }, \
	[TIMER_CONTROL] = { NULL, "timer_control", false }, \
	[PROBE_REGISTER] = { "readback", "probe", false }, TIMER_REGISTERS(TIMER)

static const struct bus_register registers[] = {
	REGISTERS_BUT_DA,
	[DA_LOW(0)] = { NULL, "da0_low", false },
	[DA_HIGH(0)] = { NULL, "da0_high", false },
	[DA_LOW(1)] = { NULL, "da1_low", false },
	[DA_HIGH(1)] = { NULL, "da1_high", false },
};

static const struct bus_register registers_na[] = { REGISTERS_BUT_DA };

static unsigned read_result(struct bus *bus, unsigned *channel)
{
	const unsigned low = bus_read(bus, AD_LOW);

	*channel = low & 0x0f;
	return (unsigned)bus_read(bus, AD_HIGH) << 4 | low >> 4;
}

static int convert_and_wait(struct device *dev, unsigned channel)
{
	unsigned samples = 0;

	bus_write(dev->bus, CHANNELS, (uint8_t)(channel << 4 | channel));
	clock_delay(dev->bus->clock, SETTLING);
	bus_write(dev->bus, AD_LOW, 0);
	do {
		if (dev->bus->error)
			return dev->bus->error;
		if (++samples > BUSY_LOOKS)
			return error_set(
				dev->err, ETIMEDOUT,
				"the converter stayed busy for %d us; check the board and its power",
				BUSY_LOOKS);
		clock_delay(dev->bus->clock, USEC);
	} while (bus_read(dev->bus, STATUS) & STATUS_BUSY);
	return 0;
}

static int diamond_convert(struct device *dev, unsigned channel, bool announce)
{
	const int rc = convert_and_wait(dev, channel);
	unsigned code;
	unsigned tag;

	if (rc)
		return rc;
	code = read_result(dev->bus, &tag);
	dev->drvdata[ANNOUNCED] = announce;
	if (!announce)
		bus_write(dev->bus, STATUS, 0);
	if (tag != channel && !dev->bus->error)
		return error_set(
			dev->err, EIO,
			"ain%u was asked for and ain%u was converted; is another program using the board?",
			channel, tag);
	return bus_result(dev->bus, (int)code);
}

/* The result is good only if no conversion began while its two bytes were read. */
static int diamond_take(struct bus *bus, unsigned *channel, bool twice)
{
	unsigned code;
	unsigned tag;
	bool spoilt;

	if ((bus_read(bus, STATUS) & (STATUS_BUSY | STATUS_INT)) != STATUS_INT)
		return bus_result(bus, -EAGAIN);
	code = read_result(bus, channel);
	spoilt = twice && (read_result(bus, &tag) != code || tag != *channel);
	spoilt |= (bus_read(bus, STATUS) & STATUS_BUSY) != 0;
	bus_write(bus, STATUS, 0);
	return bus_result(bus, spoilt ? -ESTALE : (int)code);
}

static int diamond_gate_open(struct bus *bus)
{
	return bus_result(bus, bus_read(bus, DIGITAL) & 1);
}

/* The high byte updates the output. The code is right-justified, unlike the DAS-16's. */
static int diamond_output(struct device *dev, unsigned channel)
{
	bus_write(dev->bus, DA_LOW(channel), (uint8_t)aout_of(dev->state, channel)->code);
	bus_write(dev->bus, DA_HIGH(channel), (uint8_t)(aout_of(dev->state, channel)->code >> 8));
	return bus_result(dev->bus, 0);
}

static int diamond_select_clocks(struct device *dev)
{
	const bool internal = dev->state->counter[0].clock == CLOCK_INTERNAL;

	bus_write(dev->bus, TIMER_CONTROL,
		  (uint8_t)((internal ? TIMER_100KHZ : 0) | dev->drvdata[GATE_BITS]));
	return bus_result(dev->bus, 0);
}

/*
 * INTE stays on so that the latch works. Level 0 is not connected, which keeps it off the bus.
 * DMA takes INTE's place, as it must on the DAS-16 that this board copies.
 */
static int diamond_arm(struct device *dev, bool force)
{
	uint8_t *const copy = &dev->drvdata[CONTROL_COPY];
	const bool on_line = irq_enabled(dev->state, SOURCE_ADC) && irq_wired(dev->state, 0) &&
			     !dev->state->capturing;
	const unsigned level =
		on_line ? MIN((unsigned)dev->state->settings->jumpers->irq[0], 7) : 0;
	const uint8_t bits = dev->drvdata[TRIGGER_BITS];
	const uint8_t control =
		bits & CONTROL_DMA ? bits : (uint8_t)(CONTROL_INTE | CONTROL_LEVEL(level) | bits);

	if (!force && control == *copy)
		return bus_result(dev->bus, 0);
	bus_write(dev->bus, STATUS, 0);
	bus_write(dev->bus, CONTROL, control);
	dev->drvdata[ANNOUNCED] = false;
	*copy = control;
	return bus_result(dev->bus, 0);
}

static int diamond_capture(struct device *dev, enum capture_kind kind)
{
	static const struct {
		uint8_t control, gates;
	} triggers[] = {
		[TRIGGER_PACER] = { CONTROL_TRIGGER | CONTROL_PACER, 0 },
		[TRIGGER_EXTERNAL] = { CONTROL_TRIGGER, 0 },
		[TRIGGER_PACER_GATED] = { CONTROL_TRIGGER | CONTROL_PACER, TIMER_GATE_PACER },
		[TRIGGER_EXTERNAL_GATED] = { CONTROL_TRIGGER, TIMER_GATE_TRIGGER },
	};
	const struct scan_state *const state = &dev->state->scan;
	const bool on = kind != CAPTURE_OFF;

	dev->drvdata[TRIGGER_BITS] = on ? triggers[state->trigger].control : 0;
	if (kind == CAPTURE_DMA)
		dev->drvdata[TRIGGER_BITS] |= CONTROL_DMA;
	dev->drvdata[GATE_BITS] = on ? triggers[state->trigger].gates : 0;
	if (on) {
		bus_write(dev->bus, CHANNELS, (uint8_t)(state->last << 4 | state->first));
		diamond_select_clocks(dev);
		clock_delay(dev->bus->clock, SETTLING);
	}
	diamond_arm(dev, true);
	if (on)
		return bus_result(dev->bus, 0);
	diamond_select_clocks(dev);
	/* A last conversion may still be running, and would set the latch behind our back. */
	clock_delay(dev->bus->clock, SETTLING);
	bus_write(dev->bus, STATUS, 0);
	return bus_result(dev->bus, 0);
}

static int send_channel(struct device *dev, unsigned channel)
{
	unsigned code;
	unsigned tag;
	int rc;

	dev->drvdata[TRIGGER_BITS] = CONTROL_DMA;
	diamond_arm(dev, true);
	rc = convert_and_wait(dev, channel);
	clock_delay(dev->bus->clock, DMA_WAIT);
	dev->drvdata[TRIGGER_BITS] = 0;
	diamond_arm(dev, true);
	code = read_result(dev->bus, &tag);
	return bus_result(dev->bus, rc ? rc : (int)(code << 4 | tag));
}

/*
 * A tag that is not 0 cannot be taken for untouched memory. Two equal bytes, as an open input at
 * full scale gives, would not show their order.
 */
static int diamond_send_one(struct device *dev)
{
	unsigned channel = dev->state->model->ains;
	int word;

	do
		word = send_channel(dev, --channel);
	while (word >= 0 && word >> 8 == (word & 0xff) && channel > 1);
	return word;
}

static int diamond_read(struct device *dev, unsigned port)
{
	return bus_result(dev->bus,
			  port ? dev->state->port[port].level : bus_read(dev->bus, DIGITAL));
}

static int diamond_write(struct device *dev, unsigned port, uint8_t changed)
{
	(void)changed;
	bus_write(dev->bus, DIGITAL, dev->state->port[port].level);
	return bus_result(dev->bus, 0);
}

static int diamond_configure(struct device *dev, const struct board_state *old)
{
	if (old->pending.setups || old->port[1].level != dev->state->port[1].level)
		diamond_write(dev, 1, 0xff);
	return bus_result(dev->bus, 0);
}

static int diamond_probe(struct device *dev)
{
	const struct model *const model = dev->state->model;
	uint8_t status;

	if (probe_is_empty(dev->bus) ||
	    (probe_is_first(dev) && (probe_echoes(dev->bus) || !probe_finds_timer(dev))))
		return bus_result(dev->bus, -ENODEV);
	status = bus_read(dev->bus, STATUS);
	if (dev->bus->error)
		return dev->bus->error;
	if ((bool)(status & STATUS_UNIPOLAR) == model->ain_range.bipolar)
		return error_set(
			dev->err, EINVAL,
			"jumpers J4 are set for %s input, and ain_range is not; change one of them",
			status & STATUS_UNIPOLAR ? "unipolar" : "bipolar");
	if ((bool)(status & STATUS_SINGLE_ENDED) == model->differential)
		return error_set(
			dev->err, EINVAL,
			"jumpers J6 are set for %s input, and ain_mode is not; change one of them",
			status & STATUS_SINGLE_ENDED ? "single-ended" : "differential");
	return 0;
}

/* No output can be read back, so each is given its start-up value, or zero. */
static int diamond_start(struct device *dev, struct board_state *found)
{
	found->pending =
		(struct parts){ .setups = BIT(1), .aouts = BIT(dev->state->model->aouts) - 1 };
	return 0;
}

/* A capture may have been left running, unless the latch is known to be a single conversion's. */
static int diamond_resume(struct device *dev, struct board_state *found)
{
	(void)found;
	if (!dev->drvdata[ANNOUNCED])
		diamond_capture(dev, CAPTURE_OFF);
	return bus_result(dev->bus, 0);
}

/* INTE or DMA is always on, and a reset clears both. */
static int diamond_check(struct device *dev)
{
	const uint8_t control = bus_read(dev->bus, CONTROL);

	if (control == 0xff)
		return bus_result(dev->bus, HEALTH_MISSING);
	return bus_result(dev->bus,
			  control & (CONTROL_INTE | CONTROL_DMA) ? HEALTH_OK : HEALTH_RESET);
}

/* During a capture the latch is the capture's, and events come from its samples. */
static unsigned diamond_detect(const struct board_state *state, unsigned source)
{
	if (source != SOURCE_ADC)
		return DETECT_SAMPLE;
	return DETECT_LATCH | (state->capturing ? DETECT_LINE : irq_wired(state, 0));
}

static int diamond_status(struct device *dev)
{
	const uint8_t status =
		dev->state->capturing ? 0 : bus_take(dev->bus, STATUS, BLANK_NOTHING);

	return bus_result(dev->bus, status & STATUS_INT ? status : -EAGAIN);
}

static int diamond_service(struct device *dev, struct irq_cause cause)
{
	struct hw_event hw_event = { .kind = HW_CONVERSION, .source = SOURCE_ADC, .cause = cause };

	hw_event.value = read_result(dev->bus, &hw_event.mask);
	bus_write(dev->bus, STATUS, 0);
	dev->drvdata[ANNOUNCED] = false;
	device_report(dev, hw_event);
	return bus_result(dev->bus, 0);
}

/* The position of J5 that gives the range, counted from the left; 0 if none does. */
static unsigned gain_position(const struct diamond_jumpers *jumpers)
{
	const struct ain_range range = jumpers->ain_range;
	const double gains[] = { jumpers->user_gain / 1e6, 10, 5, 2, 1, 0.5 };
	const double gain = (range.bipolar ? 5e6 : jumpers->unipolar_span) / range.full_scale;

	for (unsigned position = ARRAY_SIZE(gains); position && range.full_scale <= 10000000;
	     position--)
		if (distance(gain, gains[position - 1]) <= gain / 1000)
			return position;
	return 0;
}

static int diamond_describe(struct model *model, struct jumpers *common, struct error *err)
{
	const struct diamond_jumpers *const jumpers = (struct diamond_jumpers *)common;

	model->differential = jumpers->differential;
	model->ains /= model->differential ? 2 : 1;
	model->ain_range = jumpers->ain_range;
	model->pacer_hz = jumpers->pacer_hz;
	model->dma = (unsigned)jumpers->dma;
	/* The converter inverts its reference. */
	for (unsigned i = 0; i < model->aouts; i++)
		model->aout_span[i] = -(jumpers->aout_reference[i] ? jumpers->aout_reference[i]
								   : jumpers->internal_reference);
	if (!jumpers->ain_range.full_scale)
		return error_set(
			err, EINVAL,
			"ain_range is required, since the gain jumper cannot be read; give one such as +-5V or 0-10V");
	if (!gain_position(jumpers))
		return error_set(
			err, EINVAL,
			"no setting of J5 gives this ain_range; use 0-10V, 0-5V, %s, +-10V, +-5V, +-2.5V, +-1V, +-0.5V, or with user_gain = %g, 0-%gV or +-%gV",
			jumpers->unipolar_span == 5000000 ? "0-2.5V, 0-1V, 0-0.5V" : "0-2V, 0-1V",
			jumpers->user_gain / 1e6,
			(double)jumpers->unipolar_span / jumpers->user_gain,
			5e6 / jumpers->user_gain);
	return 0;
}

static void diamond_jumpers(const struct board_settings *settings, const struct jumpers *now,
			    struct text *out)
{
	static const struct address_switches s1 = {
		.name = "S1", .labels = "1 2 3 4 5 6", .top_bit = 9, .zero = "on", .one = "off"
	};
	static const char *const gains[] = { "user gain", "gain 10", "gain 5",
					     "gain 2",	  "gain 1",  "gain 0.5" };
	const struct diamond_jumpers *const jumpers = (struct diamond_jumpers *)settings->jumpers;
	const unsigned position = gain_position(jumpers);

	(void)now;
	describe_address(&s1, settings->base, out);
	text_printf(out, "J4: %s\n",
		    jumpers->ain_range.bipolar ? "bottom (bipolar)" : "top (unipolar)");
	text_printf(out, "J5: position %u (%s)\n", position, gains[position ? position - 1 : 0]);
	if (position == 1)
		text_printf(out, "R16: %g kilohms\n", jumpers->user_gain / 1e5);
	text_printf(out, "J6: %s\n",
		    jumpers->differential ? "bottom (differential)" : "top (single-ended)");
	text_printf(out, "J7: %s\n",
		    jumpers->negative_output ? "right (the negative reference on pin 18)"
					     : "left (+5 V on pin 18)");
	for (unsigned i = 0; i < settings->model.aouts; i++)
		text_printf(out, "J8: %s jumper %s reference for aout%u)\n", i ? "left" : "right",
			    jumpers->aout_reference[i] ? "top (external" : "bottom (internal", i);
	text_printf(out, "J9: %s\n",
		    jumpers->pacer_hz == 1000000 ? "right (1 MHz)" : "left (10 MHz)");
	if (jumpers->dma)
		text_printf(out, "J10: both %s (DMA %d)\n", jumpers->dma == 1 ? "left" : "right",
			    jumpers->dma);
	else
		text_puts(out, "J10: any (DMA is not used)\n");
}

static const struct analog_ops analog = {
	.convert = diamond_convert,
	.output = diamond_output,
	.capture = diamond_capture,
	.take = diamond_take,
	.gate_open = diamond_gate_open,
	.send_one = diamond_send_one,
};

static const struct model_ops model_ops = {
	.describe = diamond_describe,
	.jumpers = diamond_jumpers,
	.detect = diamond_detect,
};

static const struct driver driver = {
	.probe = diamond_probe,
	.start = diamond_start,
	.resume = diamond_resume,
	.check = diamond_check,
	.port_read = diamond_read,
	.port_write = diamond_write,
	.configure = diamond_configure,
	.select_clocks = diamond_select_clocks,
	.arm = diamond_arm,
	.status = diamond_status,
	.service = diamond_service,
	.analog = &analog,
};

static const struct choice clocks[] = { { "1MHz", 1000000 },
					{ "10MHz", 10000000 },
					{ "1 MHz", 1000000 },
					{ "10 MHz", 10000000 },
					{ 0 } };

static const struct choice spans[] = {
	{ "10V", 10000000 }, { "5V", 5000000 }, { "10 V", 10000000 }, { "5 V", 5000000 }, { 0 }
};

static const struct choice references[] = { { "+5V", 0 },  { "-5V", 1 },  { "5V", 0 },
					    { "+5 V", 0 }, { "-5 V", 1 }, { 0 } };

static const struct choice dmas[] = { { "none", 0 }, { "1", 1 }, { "3", 3 }, { 0 } };

#define OWN(field) offsetof(struct diamond_jumpers, field)

/* The -NA models begin after the first three. */
#define OUTPUT_KEYS 3

static const struct key keys[] = {
	MODEL_KEY("aout0/reference", KEY_REFERENCE, OWN(aout_reference[0]), NULL, "internal",
		  "J8, and the voltage on pin 26"),
	MODEL_KEY("aout1/reference", KEY_REFERENCE, OWN(aout_reference[1]), NULL, "internal",
		  "J8, and the voltage on pin 28"),
	MODEL_KEY("internal_reference", KEY_VOLTS, OWN(internal_reference), NULL, "-5V",
		  "as trimmed with R4"),
	MODEL_KEY("ain_range", KEY_RANGE, OWN(ain_range), NULL, NULL, "J4 and J5; required"),
	MODEL_KEY("ain_mode", KEY_CHOICE, OWN(differential), ain_mode_names, "single-ended", "J6"),
	MODEL_KEY("unipolar_span", KEY_CHOICE, OWN(unipolar_span), spans, "10V",
		  "the unipolar range at gain 1; first-contact.sh tells which"),
	MODEL_KEY("user_gain", KEY_GAIN, OWN(user_gain), NULL, "20",
		  "R16 / 10 kilohms, for J5 at User"),
	MODEL_KEY("reference_output", KEY_CHOICE, OWN(negative_output), references, "+5V",
		  "J7, for pin 18"),
	MODEL_KEY("pacer_clock", KEY_CHOICE, OWN(pacer_hz), clocks, "1MHz", "J9"),
	MODEL_KEY("dma", KEY_CHOICE, OWN(dma), dmas, "none", "J10; needs the kernel module"),
	MODEL_KEY("irq", KEY_IRQ, JUMPER(irq[0]), NULL, NULL, "chosen by software"),
	{ 0 },
};

/* Only DI0 is documented to have a pull-up. */
static const struct port_info ports[] = {
	{ .label = "Digital inputs", .granularity = FIXED_INPUT, .factory_pull.up = 0x01 },
	{ .label = "Digital outputs", .granularity = FIXED_OUTPUT, .write_only = true },
};

static const struct counter_info counters[] = {
	{ 100000, CLOCK_INTERNAL, INTERNAL_OR_EXTERNAL, NULL, NULL },
	{ 0, CLOCK_INTERNAL, 0, "the board", NULL },
	{ 0, CLOCK_CASCADE, 0, "the board", NULL },
};

static const struct pin_run pins[] = {
	{ "J3", 16, -2, 8, "VIN", "ain", 0, PINS_SINGLE_ENDED },
	{ "J3", 15, -2, 8, "VIN", "ain", 8, PINS_SINGLE_ENDED },
	{ "J3", 16, -2, 8, "+VIN", "ain", 0, PINS_DIFFERENTIAL },
	{ "J3", 15, -2, 8, "-VIN", "ain", 0, PINS_DIFFERENTIAL },
	{ "J3", 17, 2, 4, "AGND", NULL, 0, PINS_ALWAYS },
	ONE_PIN("J3", 27, "AGND", NULL),
	ONE_PIN("J3", 18, "VREFOUT", NULL),
	ONE_PIN("J3", 20, "VOUT0", "aout0"),
	ONE_PIN("J3", 22, "VOUT1", "aout1"),
	ONE_PIN("J3", 24, "+15V", NULL),
	ONE_PIN("J3", 25, "-15V", NULL),
	ONE_PIN("J3", 26, "VREFIN0", NULL),
	ONE_PIN("J3", 28, "VREFIN1", NULL),
	ONE_PIN("J3", 29, "IN0-", "counter0"),
	ONE_PIN("J3", 31, "OUT0", "counter0"),
	ONE_PIN("J3", 32, "OUT2", "counter2"),
	PORT_PINS("J3", 40, -1, "DOUT", 1),
	PORT_PINS("J3", 48, -1, "DIN", 0),
	GROUND_PINS("J3", 30, 20, 2),
	ONE_PIN("J3", 49, "+5V", NULL),
};

#define DIAMOND(name, table, key_table, outputs) \
	{ \
		.title = (name), .ops = &model_ops, .driver = &driver, \
		.jumpers_size = sizeof(struct diamond_jumpers), .base_first = 0x100, \
		.base_last = 0x3f0, .base_step = 0x10, .registers = (table), \
		.size = ARRAY_SIZE(table), .keys = (key_table), .pins = pins, \
		.pin_runs = ARRAY_SIZE(pins), .port = ports, .ports = ARRAY_SIZE(ports), \
		.counter = counters, .counters = COUNTERS, .timer_offset = TIMER, .irqs = 1, \
		.irq_levels = IRQ_LEVELS_2_TO_7, .ains = 16, .aouts = (outputs), \
	}

const struct model diamond_model = DIAMOND(
	"Diamond-MM: 16 analog inputs, 2 analog outputs, 8 digital in, 8 out", registers, keys, 2);
const struct model diamond_na_model =
	DIAMOND("Diamond-MM-NA: 16 analog inputs, 8 digital in, 8 out", registers_na,
		keys + OUTPUT_KEYS, 0);
