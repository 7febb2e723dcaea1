// SPDX-License-Identifier: MIT
#include "boardfs/boards/gpiochip.h"

#include <stdio.h>

#include "boardfs/boards/describe.h"
#include "boardfs/boards/driver.h"
#include "boardfs/model/port.h"
#include "boardfs/model/source.h"

/* The trace shows a port's levels at its number, and its outputs here after a change of set-up. */
#define SETUP	 MAX_PORTS
#define PRESENCE (2 * MAX_PORTS)
/* An expander's bus can drop a transfer, and the end of a pulse must not be lost to that. */
#define TRIES 3

_Static_assert(GPIO_MAX_LINES == MAX_PINS && SPARE_FINDINGS >= GPIO_INBOX, "");

static const struct bus_register registers[] = {
	[0 ... SETUP - 1] = { "levels", "levels" },
	[SETUP... SETUP + MAX_PORTS - 1] = { NULL, "setup" },
	[PRESENCE] = { "present", NULL },
};

static struct gpio_chip *chip_of(const struct device *dev)
{
	return dev->bus->context;
}

/* The memo has a bit for each port on which a line has refused to give edges. */
static bool lacks_interrupt(const struct board_state *state, unsigned port)
{
	return state->memo[port / 8] & BIT(port % 8);
}

static unsigned gpiochip_detect(const struct board_state *state, unsigned source)
{
	return irq_wired(state, 0) && !lacks_interrupt(state, source)
		       ? DETECT_LATCH | DETECT_LINE | DETECT_QUEUE
		       : DETECT_SAMPLE;
}

static uint8_t edge_lines(const struct board_state *state, unsigned port)
{
	return gpiochip_detect(state, port) & DETECT_QUEUE ? state->port[port].monitored : 0;
}

/* The lines of @port as the chip has them. */
static struct port_state held_port(const struct device *dev, unsigned port)
{
	struct port_state held = { .pull = PULL_UNKNOWN };

	for (unsigned lines = port_lines(dev->state->model, port); lines; lines &= lines - 1) {
		const unsigned line = lines & -lines;
		const struct gpio_setup *const setup =
			&chip_of(dev)->setups[8 * port + (unsigned)__builtin_ctz(lines)];

		held.outputs |= (uint8_t)(setup->output ? line : 0);
		held.level |= (uint8_t)(setup->level ? line : 0);
		held.open_drain |= (uint8_t)(setup->drive == GPIO_OPEN_DRAIN ? line : 0);
		held.open_source |= (uint8_t)(setup->drive == GPIO_OPEN_SOURCE ? line : 0);
		if (setup->bias == GPIO_BIAS_OFF || setup->bias == GPIO_BIAS_DOWN)
			held.pull.up &= (uint8_t)~line;
		if (setup->bias == GPIO_BIAS_OFF || setup->bias == GPIO_BIAS_UP)
			held.pull.down &= (uint8_t)~line;
	}
	return held;
}

static int gpiochip_probe(struct device *dev)
{
	return gpio_check(chip_of(dev), dev->err);
}

static int gpiochip_start(struct device *dev, struct board_state *found)
{
	for (unsigned port = 0; port < found->model->ports; port++) {
		const struct port_state held = held_port(dev, port);
		struct port_state *const own = &found->port[port];

		own->outputs = held.outputs;
		own->level = held.level;
		own->pull = held.pull;
		own->open_drain = held.open_drain;
		own->open_source = held.open_source;
	}
	chip_of(dev)->trusted = true;
	return 0;
}

static bool is_pending(const struct board_state *state, unsigned port)
{
	return (state->pending.setups | state->pending.levels) & BIT64(port);
}

/* `use` may have changed: a new line is taken as it is, and one that has gone is forgotten. */
static void gpiochip_resume(struct device *dev, struct board_state *found)
{
	for (unsigned port = 0; port < found->model->ports; port++) {
		const uint8_t absent = found->model->port[port].absent;
		const uint8_t taken = is_pending(found, port) ? absent : 0xff;
		const struct port_state held = held_port(dev, port);
		struct port_state *const own = &found->port[port];

		own->outputs = merge_bits(own->outputs, taken, held.outputs);
		own->level = merge_bits(own->level, taken, held.level);
		own->pulsing &= own->outputs;
		own->pull.up |= absent;
		own->pull.down |= absent;
		/* The kernel forgets the pulls and drives of lines that were let go. */
		if (!chip_of(dev)->trusted)
			found->pending.setups |= BIT64(port);
	}
	chip_of(dev)->trusted = true;
}

/* While a line is held, only the kernel can say that it is gone. Between holders it can move. */
static enum health gpiochip_check(struct device *dev)
{
	struct error unused;
	const bool gone = gpio_check(chip_of(dev), &unused);

	bus_note(dev->bus, PRESENCE, !gone, false);
	if (gone)
		return HEALTH_MISSING;
	for (unsigned port = 0; port < dev->state->model->ports && !chip_of(dev)->trusted; port++) {
		const struct port_state *const own = &dev->state->port[port];
		const struct port_state held = held_port(dev, port);

		if (!is_pending(dev->state, port) &&
		    (held.outputs != own->outputs || held.level != own->level))
			return HEALTH_RESET;
	}
	return HEALTH_OK;
}

static uint8_t gpiochip_read(struct device *dev, unsigned port)
{
	const int levels =
		gpio_get(chip_of(dev), port, port_lines(dev->state->model, port), dev->err);

	if (levels < 0) {
		dev->bus->failed = true;
		return 0xff;
	}
	bus_note(dev->bus, port, (uint8_t)levels, false);
	return (uint8_t)levels;
}

static void gpiochip_write(struct device *dev, unsigned port, uint8_t changed)
{
	const struct port_state *const own = &dev->state->port[port];
	const uint8_t lines = changed & own->outputs;

	for (unsigned tries = 0; tries < TRIES; tries++) {
		if (!gpio_set(chip_of(dev), port, lines, own->level, dev->err)) {
			bus_note(dev->bus, port, own->level, true);
			return;
		}
	}
	dev->bus->failed = true;
}

static struct gpio_setup wanted_setup(const struct device *dev, unsigned line)
{
	const struct port_state *const own = &dev->state->port[line / 8];
	const struct gpio_setup *const held = &chip_of(dev)->setups[line];
	const unsigned bit = BIT(line % 8);
	struct gpio_setup setup = { own->outputs & bit, own->level & bit, held->bias };

	if (!(own->pull.up & own->pull.down & bit))
		setup.bias = own->pull.up & bit	    ? GPIO_BIAS_UP
			     : own->pull.down & bit ? GPIO_BIAS_DOWN
						    : GPIO_BIAS_OFF;
	if (!setup.output)
		setup.edges = held->edges;
	else if ((own->open_drain | own->open_source) & bit)
		setup.drive = own->open_drain & bit ? GPIO_OPEN_DRAIN : GPIO_OPEN_SOURCE;
	return setup;
}

/* Sets up those lines of @port that differ, and are to be outputs or not, as @outputs says. */
static int set_up_port(struct device *dev, unsigned port, bool outputs)
{
	for (unsigned lines = port_lines(dev->state->model, port); lines; lines &= lines - 1) {
		const unsigned line = 8 * port + (unsigned)__builtin_ctz(lines);
		const struct gpio_setup *const held = &chip_of(dev)->setups[line];
		const struct gpio_setup setup = wanted_setup(dev, line);
		int rc;

		if (setup.output != outputs ||
		    (setup.output == held->output && setup.bias == held->bias &&
		     setup.drive == held->drive))
			continue;
		rc = gpio_configure(chip_of(dev), line, setup, dev->err);
		if (rc)
			return rc;
		bus_note(dev->bus, SETUP + port, held_port(dev, port).outputs, true);
	}
	return 0;
}

/* The outputs that stay as they are set up, and only move. */
static void move_outputs(struct device *dev, unsigned port)
{
	const struct port_state *const own = &dev->state->port[port];
	const struct port_state held = held_port(dev, port);
	const int redriven =
		(held.open_drain ^ own->open_drain) | (held.open_source ^ own->open_source);
	const uint8_t changed = (uint8_t)((held.level ^ own->level) & held.outputs & ~redriven);

	if (changed)
		gpiochip_write(dev, port, changed);
}

/* New outputs come last, since they may be wired to lines that have yet to let go. */
static void gpiochip_configure(struct device *dev, const struct board_state *old)
{
	const unsigned ports = old->model->ports;
	int rc = 0;

	for (unsigned port = 0; port < ports && !rc; port++)
		rc = set_up_port(dev, port, false);
	for (unsigned port = 0; port < ports && !rc; port++)
		move_outputs(dev, port);
	for (unsigned port = 0; port < ports && !rc; port++)
		rc = set_up_port(dev, port, true);
	dev->refusal = rc == -ENODEV ? -EIO : rc;
}

/* Both edges are always asked for, since together they tell the level. */
static int listen_on(struct device *dev, unsigned port, uint8_t wanted)
{
	struct error unused;

	for (unsigned lines = port_lines(dev->state->model, port); lines; lines &= lines - 1) {
		const unsigned line = 8 * port + (unsigned)__builtin_ctz(lines);
		struct gpio_setup setup = chip_of(dev)->setups[line];
		const enum gpio_edges edges =
			wanted & BIT(line % 8) ? GPIO_BOTH_EDGES : GPIO_NO_EDGES;
		int rc;

		if (setup.output || setup.edges == edges)
			continue;
		setup.edges = edges;
		rc = gpio_configure(chip_of(dev), line, setup, &unused);
		if (rc)
			return rc;
	}
	return 0;
}

static unsigned gpiochip_arm(struct device *dev, bool force)
{
	(void)force;
	for (unsigned port = 0; port < dev->state->model->ports; port++) {
		if (!listen_on(dev, port, edge_lines(dev->state, port)))
			continue;
		dev->memo[port / 8] |= (uint8_t)BIT(port % 8);
		listen_on(dev, port, 0);
	}
	return 0;
}

static int gpiochip_status(struct device *dev)
{
	return chip_of(dev)->in_doubt || gpio_edges_wait(chip_of(dev)) ? 0 : -1;
}

/* Edges with one timestamp have no order, so those of one port make one finding. */
static void report_edge(struct device *dev, const struct gpio_edge *edge)
{
	struct finding *const last = dev->found ? &dev->findings[dev->found - 1] : NULL;
	const unsigned line = BIT(edge->line % 8);
	const struct finding found = {
		.kind = FOUND_CHANGE,
		.source = SOURCE_PORT + edge->line / 8,
		.cause = { .via = VIA_IRQ, .status = -1, .missed = edge->missed },
		.value = edge->rising ? line : 0,
		.mask = line,
		.time = edge->time
	};

	if (!last || last->source != found.source || last->time != found.time ||
	    (last->mask & line) || last->cause.missed || edge->missed) {
		device_found(dev, found);
		return;
	}
	last->mask |= found.mask;
	last->value |= found.value;
}

/* A line whose edges were all dropped has no later one to say so. */
static void resolve_doubt(struct device *dev)
{
	chip_of(dev)->in_doubt = false;
	for (unsigned port = 0; port < dev->state->model->ports; port++)
		if (edge_lines(dev->state, port))
			device_found(dev,
				     (struct finding){ FOUND_DRIFT, SOURCE_PORT + port,
						       CAUSE_SAMPLE, gpiochip_read(dev, port) });
	/* The readings must not overtake an edge that came meanwhile. */
	if (gpio_edges_wait(chip_of(dev))) {
		chip_of(dev)->in_doubt = true;
		dev->found = 0;
	}
}

static void gpiochip_service(struct device *dev, struct irq_cause cause)
{
	struct gpio_edge edges[GPIO_INBOX];
	const int count =
		gpio_read_edges(chip_of(dev), dev->bus->receipts->ticket, edges, dev->err);

	(void)cause;
	dev->bus->failed |= count < 0;
	for (int i = 0; i < count; i++)
		if (gpio_lines_has(&chip_of(dev)->usable, edges[i].line))
			report_edge(dev, &edges[i]);
	if (!count && chip_of(dev)->in_doubt)
		resolve_doubt(dev);
}

static int gpiochip_describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	struct gpiochip_jumpers *const own = (struct gpiochip_jumpers *)jumpers;

	for (unsigned port = 0; port < MAX_PORTS; port++) {
		const uint8_t lines = gpio_lines_port(&own->use, port);

		snprintf(own->label[port], sizeof(*own->label), "Lines %u-%u", 8 * port,
			 8 * port + 7);
		own->port[port] = (struct port_info){ .label = own->label[port],
						      .grain = GRAIN_BIT,
						      .pulls = ANY_PULL,
						      .pull_grain = GRAIN_BIT,
						      .absent = (uint8_t)~lines };
		jumpers->pull[port] = (struct pull)PULL_UNKNOWN;
		if (lines)
			model->ports = port + 1;
	}
	model->port = own->port;
	return model->ports
		       ? 0
		       : error_set(
				 err, EINVAL,
				 "a gpiochip needs the lines that boardfs may take, such as use = 2-27; 'boardfs chips' lists them");
}

static void gpiochip_describe_jumpers(const struct board_settings *settings,
				      const struct jumpers *now, struct text *out)
{
	(void)settings;
	(void)now;
	text_puts(out, "none: a GPIO chip is set up by software\n");
}

static const struct traits traits = {
	.describe = gpiochip_describe,
	.jumpers = gpiochip_describe_jumpers,
	.detect = gpiochip_detect,
};

static const struct driver driver = {
	.probe = gpiochip_probe,
	.start = gpiochip_start,
	.resume = gpiochip_resume,
	.check = gpiochip_check,
	.port_read = gpiochip_read,
	.port_write = gpiochip_write,
	.configure = gpiochip_configure,
	.arm = gpiochip_arm,
	.status = gpiochip_status,
	.service = gpiochip_service,
};

static const struct choice irq_names[] = {
	{ "kernel", IRQ_UNNUMBERED }, { "none", IRQ_NONE }, { "poll", IRQ_NONE }, { NULL, 0 }
};

#define OWN(field) offsetof(struct gpiochip_jumpers, field)

static const struct model_key keys[] = {
	{ "chip", KEY_TEXT, OWN(chip), NULL, NULL,
	  "gpiochip0, its label or a path; see 'boardfs chips'" },
	{ "use", KEY_LINES, OWN(use), NULL, NULL, "required: the lines that boardfs may take" },
	{ "irq", KEY_CHOICE, JUMPER(irq[0]), irq_names, "kernel",
	  "none samples the lines instead" },
	{ 0 },
};

const struct model gpiochip_model = {
	.title = "Any GPIO chip that Linux drives: up to 512 digital lines",
	.traits = &traits,
	.driver = &driver,
	.jumpers_size = sizeof(struct gpiochip_jumpers),
	.registers = registers,
	.keys = keys,
	.sets_pads = true,
	.may_sleep = true,
	.irqs = 1,
};
