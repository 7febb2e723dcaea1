// SPDX-License-Identifier: MIT
/* Any GPIO chip that Linux has a driver for. */
#include <stdio.h>
#include <string.h>

#include "internal.h"

/* The trace shows a port's levels at its number, and its outputs here after a change of set-up. */
#define SETUP	 MAX_PORTS
#define PRESENCE (2 * MAX_PORTS)

_Static_assert(GPIO_MAX_LINES == MAX_PINS && SPARE_HW_EVENTS >= GPIO_EDGE_BUFFER, "");

static struct gpio_chip *chip_of(const struct device *dev)
{
	return dev->bus->context;
}

/* drvdata has a bit for each port on which a line has refused to give edges. */
static bool lacks_interrupt(const struct board_state *state, unsigned port)
{
	return state->drvdata[port / 8] & BIT(port % 8);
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
	return gpio_check(chip_of(dev), dev->err) ? -ENODEV : 0;
}

/*
 * The lines of @port that are still to be sent a direction. Linux can be wrong about one, and a
 * Raspberry Pi 5 reads an input as 0 until it has had one. But an expander's line may be driving
 * although Linux calls it an input, so there only the lines that the user has named get theirs.
 */
static uint8_t undirected_lines(const struct device *dev, unsigned port)
{
	const struct port_state *const own = &dev->state->port[port];
	const struct gpio_chip *const chip = chip_of(dev);
	const uint8_t due = own->directed | gpio_lines_port(&chip->history->unsure, port) |
			    (gpio_is_expander(chip) ? 0 : (uint8_t)~own->outputs);

	return due & port_lines(dev->state->model, port) &
	       ~gpio_lines_port(&chip->history->directed, port);
}

static void plan_first_calls(struct device *dev, struct board_state *found, unsigned port)
{
	dev->write_only = chip_of(dev)->history->write_only;
	if (undirected_lines(dev, port))
		found->pending.setups |= BIT64(port);
	if (dev->write_only && !chip_of(dev)->trusted)
		port_mark_unconfirmed(found, port, found->port[port].outputs);
}

/*
 * After a reset the chip's lines are inputs, but its driver still has the old outputs cached. Each
 * is set to the level that it has, so that none comes back on, and is then made an input.
 */
static int forget_outputs(struct device *dev)
{
	struct gpio_chip *const chip = chip_of(dev);
	const unsigned ports = dev->state->model->ports;
	int rc = 0;

	for (unsigned port = 0; port < ports && !rc; port++) {
		const uint8_t outputs = held_port(dev, port).outputs;
		const int levels = outputs ? gpio_get(chip, port, outputs, dev->err) : 0;

		rc = levels < 0 ? levels : gpio_set(chip, port, outputs, (uint8_t)levels, dev->err);
	}
	for (unsigned line = 0; line < 8 * ports && !rc; line++)
		if (gpio_lines_has(&chip->usable, line) && chip->setups[line].output)
			rc = gpio_configure(chip, line,
					    (struct gpio_setup){ .bias = chip->setups[line].bias },
					    dev->err);
	return rc;
}

static int gpiochip_start(struct device *dev, struct board_state *found)
{
	const int rc = dev->was_reset && chip_of(dev)->trusted ? forget_outputs(dev) : 0;

	for (unsigned port = 0; port < found->model->ports; port++) {
		const struct port_state held = held_port(dev, port);
		struct port_state *const own = &found->port[port];

		own->outputs = held.outputs;
		own->level = held.level;
		own->pull = held.pull;
		own->open_drain = held.open_drain;
		own->open_source = held.open_source;
		plan_first_calls(dev, found, port);
	}
	chip_of(dev)->trusted = true;
	return rc;
}

/* The lines whose level the chip has, and the saved state must have too. */
static uint8_t settled_lines(const struct device *dev, unsigned port)
{
	if (chip_of(dev)->history->write_only || (dev->state->pending.setups & BIT64(port)))
		return 0;
	return (uint8_t)~dev->state->port[port].unconfirmed;
}

/* `use` may have changed: a new line is taken as it is, and one that has gone is forgotten. */
static int gpiochip_resume(struct device *dev, struct board_state *found)
{
	for (unsigned port = 0; port < found->model->ports; port++) {
		const uint8_t absent = found->model->port[port].absent;
		const uint8_t taken = found->pending.setups & BIT64(port) ? absent : 0xff;
		const struct port_state held = held_port(dev, port);
		struct port_state *const own = &found->port[port];

		own->outputs = merge_bits(own->outputs, taken, held.outputs);
		own->level = merge_bits(own->level, absent | settled_lines(dev, port), held.level) &
			     own->outputs;
		own->unconfirmed &= own->outputs;
		own->pulsing &= own->outputs;
		own->pull.up |= absent;
		own->pull.down |= absent;
		/* The kernel forgets the pulls and drives of lines that were released. */
		if (!chip_of(dev)->trusted)
			found->pending.setups |= BIT64(port);
		plan_first_calls(dev, found, port);
	}
	chip_of(dev)->trusted = true;
	return 0;
}

/* While a line is held, only the kernel can say that it is gone. Between holders it can change. */
static int gpiochip_check(struct device *dev)
{
	struct error unused;
	const bool gone = gpio_check(chip_of(dev), &unused);

	bus_note(dev->bus, "present", PRESENCE, !gone, false);
	if (gone)
		return HEALTH_MISSING;
	for (unsigned port = 0; port < dev->state->model->ports && !chip_of(dev)->trusted; port++) {
		const struct port_state *const own = &dev->state->port[port];
		const struct port_state held = held_port(dev, port);

		if (!(dev->state->pending.setups & BIT64(port)) &&
		    (held.outputs != own->outputs ||
		     ((held.level ^ own->level) & settled_lines(dev, port))))
			return HEALTH_RESET;
	}
	return HEALTH_OK;
}

static int gpiochip_read(struct device *dev, unsigned port)
{
	const int levels =
		gpio_get(chip_of(dev), port, port_lines(dev->state->model, port), dev->err);

	dev->write_only = chip_of(dev)->history->write_only;
	if (levels >= 0)
		bus_note(dev->bus, "levels", port, (uint8_t)levels, false);
	return levels;
}

/* A write that changes nothing is sent too, since the one before may have been lost unseen. */
static int gpiochip_write(struct device *dev, unsigned port, uint8_t changed)
{
	const struct port_state *const own = &dev->state->port[port];
	const uint8_t lines = (changed ? changed : own->unconfirmed) & own->outputs &
			      held_port(dev, port).outputs;
	const int rc = gpio_set(chip_of(dev), port, lines, own->level, dev->err);

	if (!rc)
		bus_note(dev->bus, "levels", port, own->level, true);
	return rc;
}

static int gpiochip_write_unused(struct device *dev, unsigned line, bool level)
{
	struct gpio_chip *const chip = chip_of(dev);
	const uint8_t bit = (uint8_t)BIT(line % 8);
	int rc;

	if (!gpio_lines_has(&chip->usable, line))
		return error_set(dev->err, EBUSY, "line %u of %s could not be requested", line,
				 chip->name);
	if (!chip->gone && !chip->setups[line].output)
		return -EALREADY;
	rc = gpio_set(chip, line / 8, bit, level ? bit : 0, dev->err);
	if (rc || !chip->verify || chip->history->write_only ||
	    chip->setups[line].drive != GPIO_PUSH_PULL)
		return rc;
	rc = gpio_get(chip, line / 8, bit, dev->err);
	if (rc < 0 || !!(rc & bit) == level)
		return MIN(rc, 0);
	return error_set(dev->err, EREMOTEIO, "line %u of %s was set to %d and does not read so",
			 line, chip->name, level);
}

static struct gpio_setup wanted_setup(const struct device *dev, unsigned line)
{
	const struct port_state *const own = &dev->state->port[line / 8];
	const struct gpio_setup *const held = &chip_of(dev)->setups[line];
	const unsigned bit = BIT(line % 8);
	struct gpio_setup setup = { .output = own->outputs & bit,
				    .level = own->level & bit,
				    .bias = held->bias };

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
		     setup.drive == held->drive && !(undirected_lines(dev, port) & BIT(line % 8))))
			continue;
		rc = gpio_configure(chip_of(dev), line, setup, dev->err);
		if (rc)
			return rc;
		bus_note(dev->bus, "setup", SETUP + port, held_port(dev, port).outputs, true);
	}
	return 0;
}

/* Sets the levels of the outputs whose set-up stays the same. */
static int move_outputs(struct device *dev, unsigned port)
{
	const struct port_state *const own = &dev->state->port[port];
	const struct port_state held = held_port(dev, port);
	const int redriven =
		(held.open_drain ^ own->open_drain) | (held.open_source ^ own->open_source);
	const uint8_t changed = (uint8_t)((held.level ^ own->level) & held.outputs & own->outputs &
					  ~redriven & ~undirected_lines(dev, port));

	return changed ? gpiochip_write(dev, port, changed) : 0;
}

/* New outputs come last, since they may be wired to lines that are still driving. */
static int gpiochip_configure(struct device *dev, const struct board_state *old)
{
	const unsigned ports = old->model->ports;
	int rc = 0;

	for (unsigned port = 0; port < ports && !rc; port++)
		rc = set_up_port(dev, port, false);
	for (unsigned port = 0; port < ports && !rc; port++)
		rc = move_outputs(dev, port);
	for (unsigned port = 0; port < ports && !rc; port++)
		rc = set_up_port(dev, port, true);
	return rc;
}

/* Both edges are always asked for, since together they tell the level. */
static int listen_on(struct device *dev, unsigned port, uint8_t wanted)
{
	for (unsigned lines = port_lines(dev->state->model, port); lines; lines &= lines - 1) {
		const unsigned line = 8 * port + (unsigned)__builtin_ctz(lines);
		struct gpio_setup setup = chip_of(dev)->setups[line];
		const enum gpio_edges edges =
			wanted & BIT(line % 8) ? GPIO_BOTH_EDGES : GPIO_NO_EDGES;
		int rc;

		if (setup.output || setup.edges == edges)
			continue;
		setup.edges = edges;
		rc = gpio_configure(chip_of(dev), line, setup, dev->err);
		if (rc)
			return rc;
	}
	return 0;
}

static int gpiochip_arm(struct device *dev, bool force)
{
	(void)force;
	for (unsigned port = 0; port < dev->state->model->ports; port++) {
		int rc = listen_on(dev, port, edge_lines(dev->state, port));

		if (rc == -ENXIO) {
			dev->drvdata[port / 8] |= (uint8_t)BIT(port % 8);
			rc = listen_on(dev, port, 0);
		}
		if (rc)
			return -EREMOTEIO;
	}
	return 0;
}

static int gpiochip_status(struct device *dev)
{
	return chip_of(dev)->in_doubt || gpio_edges_wait(chip_of(dev)) ? 0 : -EAGAIN;
}

/* Edges with one timestamp have no order, so those of one port make one event. */
static void report_edge(struct device *dev, const struct gpio_edge *edge)
{
	struct hw_event *const last = dev->found ? &dev->events[dev->found - 1] : NULL;
	const unsigned line = BIT(edge->line % 8);
	const struct hw_event found = {
		.kind = HW_CHANGE,
		.source = SOURCE_PORT + edge->line / 8,
		.cause = { .via = VIA_IRQ, .status = -1, .missed = edge->missed },
		.value = edge->rising ? line : 0,
		.mask = line,
		.time = edge->time
	};

	if (!last || last->source != found.source || last->time != found.time ||
	    (last->mask & line) || last->cause.missed || edge->missed) {
		device_report(dev, found);
		return;
	}
	last->mask |= found.mask;
	last->value |= found.value;
}

/* A line whose edges were all dropped has no later one to say so. */
static int resolve_doubt(struct device *dev)
{
	int levels = 0;

	for (unsigned port = 0; port < dev->state->model->ports && levels >= 0; port++) {
		if (!edge_lines(dev->state, port))
			continue;
		levels = gpiochip_read(dev, port);
		device_report(dev, (struct hw_event){ .kind = HW_DRIFT,
						      .source = SOURCE_PORT + port,
						      .cause = CAUSE_SAMPLE,
						      .value = (unsigned)levels });
	}
	/* The readings must not overtake an edge that came meanwhile. */
	chip_of(dev)->in_doubt = levels < 0 || gpio_edges_wait(chip_of(dev));
	if (chip_of(dev)->in_doubt)
		dev->found = 0;
	return MIN(levels, 0);
}

static int gpiochip_service(struct device *dev, struct irq_cause cause)
{
	struct gpio_edge edges[GPIO_EDGE_BUFFER];
	const int count = gpio_read_edges(chip_of(dev), dev->bus->cursor.journal->serial_number,
					  edges, dev->err);

	(void)cause;
	for (int i = 0; i < count; i++)
		if (gpio_lines_has(&chip_of(dev)->usable, edges[i].line))
			report_edge(dev, &edges[i]);
	return !count && chip_of(dev)->in_doubt ? resolve_doubt(dev) : MIN(count, 0);
}

/* The kernel's names can hold anything, and a blank would end the field. */
static int gpiochip_name_pin(struct device *dev, unsigned line, struct text *out)
{
	struct gpio_chip *const chip = chip_of(dev);
	struct gpio_line_info info = { 0 };
	char name[4 * GPIO_NAME_SIZE];

	if (gpio_line_info(chip, line, &info, dev->err))
		return -EIO;
	escape(name, sizeof(name), *info.name ? info.name : "unknown");
	for (char *blank = strchr(name, ' '); blank; blank = strchr(blank, ' '))
		*blank = '_';
	text_printf(out, "connector=%s pin=%u signal=%s", chip->name, line, name);
	return 0;
}

static int gpiochip_describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	struct gpiochip_jumpers *const own = (struct gpiochip_jumpers *)jumpers;

	for (unsigned port = 0; port < MAX_PORTS; port++) {
		const uint8_t lines = gpio_lines_port(&own->use, port);

		snprintf(own->label[port], sizeof(*own->label), "Lines %u-%u", 8 * port,
			 8 * port + 7);
		own->port[port] = (struct port_info){ .label = own->label[port],
						      .granularity = PER_BIT,
						      .pulls = ANY_PULL,
						      .pull_granularity = PER_BIT,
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
				 "a gpiochip needs the lines that boardfs may take, such as use = 17,22-27, or a named line; 'boardfs chips' lists them");
}

static void gpiochip_describe_jumpers(const struct board_settings *settings,
				      const struct jumpers *now, struct text *out)
{
	(void)settings;
	(void)now;
	text_puts(out, "none: a GPIO chip is set up by software\n");
}

static const struct model_ops model_ops = {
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
	.unused_write = gpiochip_write_unused,
	.configure = gpiochip_configure,
	.arm = gpiochip_arm,
	.status = gpiochip_status,
	.service = gpiochip_service,
	.name_pin = gpiochip_name_pin,
};

static const struct choice irq_names[] = {
	{ "kernel", IRQ_UNNUMBERED }, { "none", IRQ_NONE }, { "poll", IRQ_NONE }, { 0 }
};

#define OWN(field) offsetof(struct gpiochip_jumpers, field)

static const struct key keys[] = {
	MODEL_KEY("chip", KEY_TEXT, OWN(chip), NULL, NULL,
		  "gpiochip0, its label or a path; see 'boardfs chips'"),
	MODEL_KEY("use", KEY_LINES, OWN(use), NULL, NULL,
		  "the lines that boardfs may take, by number or name; else the named lines"),
	MODEL_KEY("irq", KEY_CHOICE, JUMPER(irq[0]), irq_names, "kernel",
		  "none samples the lines instead"),
	{ 0 },
};

const struct model gpiochip_model = {
	.title = "Any GPIO chip that Linux drives: up to 512 digital lines",
	.ops = &model_ops,
	.driver = &driver,
	.jumpers_size = sizeof(struct gpiochip_jumpers),
	.keys = keys,
	.sets_pads = true,
	.queues_edges = true,
	.access = ACCESS_GPIO,
	.irqs = 1,
	.irq_name = "kernel",
};
