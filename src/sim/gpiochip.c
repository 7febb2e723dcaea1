// SPDX-License-Identifier: MIT
/* A simulated GPIO chip, with the kernel's queue of its edges. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

/* As in the kernel, a full queue drops its oldest edge. */
#define QUEUE_LENGTH  1024
#define SLOW_WRITE    (50 * MSEC)
#define STALL_STEP_US 2000
/* With read-clears-irq: how long the kernel takes to ask the chip why it interrupted. */
#define IRQ_LATENCY MSEC
#define EXPANDER_QUIRKS \
	(BIT64(QUIRK_EXPANDER) | BIT64(QUIRK_SLOW_EXPANDER) | BIT64(QUIRK_SILENT_WRITES) | \
	 BIT64(QUIRK_SILENT_READS) | BIT64(QUIRK_REGISTER_CACHE) | BIT64(QUIRK_READ_CLEARS_IRQ) | \
	 BIT64(QUIRK_WRONG_DIRECTION) | BIT64(QUIRK_OUTPUT_ONLY))

/* The chip's own bytes, for each port. Its pulls are the simulator's resistors. */
struct pads {
	uint8_t outputs;
	uint8_t levels;
	uint8_t open_drain;
	uint8_t open_source;
};

/* What the kernel's driver keeps of each port. It follows the pads in the chip's own bytes. */
struct driver_notes {
	uint8_t cache;	  /* the levels that it last tried to send */
	uint8_t directed; /* lines that have been sent a direction */
};

/* What lasts only while the lines are held. */
struct holder {
	struct gpio_chip chip;
	struct sim *sim;
	uint8_t listening[MAX_PORTS];
	uint8_t silenced[MAX_PORTS]; /* their pins have left the interrupt function */
	uint8_t latched[MAX_PORTS];  /* changes that the kernel has not yet asked about */
	struct clock *clock;	     /* which outlasts the simulator */
	struct timer interrupt;
	uint32_t numbers[GPIO_MAX_LINES];
	struct gpio_event queue[QUEUE_LENGTH];
	unsigned oldest;
	unsigned waiting;
};

static struct holder *holder_of(struct gpio_chip *chip)
{
	return (struct holder *)chip;
}

static struct pads *pads_of(struct sim *sim, unsigned port)
{
	return (struct pads *)sim_chips(sim) + port;
}

static struct driver_notes *notes_of(struct sim *sim, unsigned port)
{
	return (struct driver_notes *)pads_of(sim, MAX_PORTS) + port;
}

/* A copy of holder.listening for the next worker. It follows the driver's notes. */
static uint8_t *saved_listening(struct sim *sim)
{
	return (uint8_t *)notes_of(sim, MAX_PORTS);
}

static void save_listening(struct sim *sim)
{
	const struct holder *const holder = sim->holder;

	if (holder)
		memcpy(saved_listening(sim), holder->listening, sizeof(holder->listening));
}

/* Takes the byte of @port from a word of its bank. */
static uint8_t byte_of(uint64_t word, unsigned port)
{
	return (uint8_t)(word >> sim_pin(port, 0) % 64);
}

static struct pull pull_of(const struct sim *sim, unsigned port)
{
	const struct sim_bank *const bank = &sim->bank[port / SIM_BANK_PORTS];

	return (struct pull){ .up = byte_of(bank->pull_up, port),
			      .down = byte_of(bank->pull_down, port) };
}

/* The chip has whole banks, since a line that is no longer used may still be an output. */
static unsigned chip_ports(const struct sim *sim)
{
	return (sim->model->ports + SIM_BANK_PORTS - 1) / SIM_BANK_PORTS * SIM_BANK_PORTS;
}

static void gpio_outputs(struct sim *sim, struct sim_drive *drives)
{
	for (unsigned port = 0; port < chip_ports(sim); port++) {
		const struct pads *const pads = pads_of(sim, port);
		const uint8_t released =
			merge_bits(pads->open_source, pads->levels, pads->open_drain);
		const unsigned pin = sim_pin(port, 0);

		drives[pin / 64].mask |= (uint64_t)(pads->outputs & ~released) << pin % 64;
		drives[pin / 64].levels |= (uint64_t)pads->levels << pin % 64;
	}
}

static void queue_edge(struct holder *holder, unsigned line, bool rising)
{
	holder->numbers[line]++;
	if (holder->sim->state.fault == SIM_FAULT_UNPLUGGED)
		return;
	if (holder->waiting == QUEUE_LENGTH) {
		holder->oldest++;
		holder->waiting--;
		holder->chip.in_doubt = true;
	}
	holder->queue[(holder->oldest + holder->waiting++) % QUEUE_LENGTH] =
		(struct gpio_event){ .time = (uint64_t)holder->sim->state.now,
				     .number = holder->numbers[line],
				     .line = line,
				     .edge = rising ? GPIO_RISING : GPIO_FALLING };
	sim_irq_edges(holder->sim, 0, 1);
}

static void queue_edges(struct holder *holder, unsigned port, unsigned lines)
{
	for (; lines; lines &= lines - 1)
		queue_edge(holder, 8 * port + (unsigned)__builtin_ctz(lines),
			   sim_port_levels(holder->sim, port) & lines & -lines);
}

static void take_interrupt(void *context)
{
	struct holder *const holder = context;
	struct sim *const sim = holder->sim;

	sim_enter(sim);
	for (unsigned port = 0; port < sim->model->ports; port++)
		queue_edges(holder, port, holder->latched[port]);
	memset(holder->latched, 0, sizeof(holder->latched));
	sim_leave(sim);
	if (sim->clock->setting.manual)
		sim->listener.stepped(sim->listener.context);
}

static void gpio_sense(struct sim *sim, const uint64_t *changed)
{
	struct holder *const holder = sim->holder;

	/* An expander's interrupt is of no use while its bus fails. */
	if (!holder || sim_fault(sim) == SIM_FAULT_FAILING)
		return;
	for (unsigned port = 0; port < sim->model->ports; port++) {
		const uint8_t lines = byte_of(changed[port / SIM_BANK_PORTS], port) &
				      holder->listening[port] & ~holder->silenced[port];

		if (!sim_has(sim, QUIRK_READ_CLEARS_IRQ)) {
			queue_edges(holder, port, lines);
		} else if (lines) {
			holder->latched[port] |= lines;
			if (!holder->interrupt.pending)
				timer_start(sim->clock, &holder->interrupt,
					    sim->state.now + IRQ_LATENCY);
		}
	}
}

static void gpio_reset(struct sim *sim)
{
	save_listening(sim);
	if (!sim_has(sim, QUIRK_OUTPUT_ONLY) && !sim_has(sim, QUIRK_WRONG_DIRECTION))
		return;
	for (unsigned port = 0; port < chip_ports(sim); port++)
		pads_of(sim, port)->outputs = 0xff;
}

/* It has no counters, but a late wire can bring a line an edge at any time. */
static bool gpio_listening(struct sim *sim, unsigned *counters)
{
	(void)sim;
	*counters = 0;
	return true;
}

const struct sim_board sim_gpiochip = {
	.size = MAX_PORTS * (sizeof(struct pads) + sizeof(struct driver_notes) + sizeof(uint8_t)),
	.can_stall = true,
	.reset = gpio_reset,
	.outputs = gpio_outputs,
	.sense = gpio_sense,
	.listening = gpio_listening,
};

/* In real time, whatever the board's clock. The end of a stall ends the call too. */
static void take_time(struct holder *holder, bool writes)
{
	const struct sim *const sim = holder->sim;
	const int64_t start = monotonic_now();
	const int64_t least = writes && sim_has(sim, QUIRK_SLOW_EXPANDER) ? SLOW_WRITE : 0;

	if (!least && sim_fault(sim) != SIM_FAULT_STALLED)
		return;
	call_begin(holder->chip.guard);
	if (least)
		usleep((useconds_t)(least / USEC));
	while (__atomic_load_n(&sim->state.fault, __ATOMIC_RELAXED) == SIM_FAULT_STALLED &&
	       monotonic_now() - start < sim->state.stall_ms * MSEC)
		usleep(STALL_STEP_US);
	call_end(holder->chip.guard);
}

/* Enters the simulator for a call, unless the chip is unplugged. */
static struct sim *enter(struct gpio_chip *chip, bool writes)
{
	struct sim *const sim = holder_of(chip)->sim;

	take_time(holder_of(chip), writes);
	if (sim_fault(sim) == SIM_FAULT_UNPLUGGED)
		return NULL;
	sim_enter(sim);
	sim->touched |= writes;
	return sim;
}

static int transfer(const struct sim *sim)
{
	return sim_fault(sim) == SIM_FAULT_FAILING ? -EREMOTEIO : 0;
}

/* A driver with a cache sends nothing if that has the levels already, and else the whole port. */
static int send_levels(struct sim *sim, unsigned port, uint8_t mask, uint8_t levels)
{
	struct driver_notes *const notes = notes_of(sim, port);
	struct pads *const pads = pads_of(sim, port);
	const uint8_t cached = notes->cache;

	notes->cache = merge_bits(cached, mask, levels);
	if (sim_has(sim, QUIRK_REGISTER_CACHE) && notes->cache == cached)
		return 0;
	if (!transfer(sim))
		pads->levels =
			merge_bits(pads->levels, sim_has(sim, QUIRK_REGISTER_CACHE) ? 0xff : mask,
				   notes->cache);
	return transfer(sim);
}

static int simulated_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info)
{
	static const enum gpio_bias biases[2][2] = { { GPIO_BIAS_OFF, GPIO_BIAS_DOWN },
						     { GPIO_BIAS_UP, GPIO_BIAS_AS_IS } };
	struct sim *const sim = holder_of(chip)->sim;
	const struct pads *const pads = pads_of(sim, line / 8);
	const struct pull pull = pull_of(sim, line / 8);
	const unsigned bit = BIT(line % 8);
	const unsigned known =
		sim_has(sim, QUIRK_WRONG_DIRECTION) ? notes_of(sim, line / 8)->directed : 0xff;

	*info = (struct gpio_line_info){
		.setup = { .output = pads->outputs & known & bit,
			   .level = pads->levels & pads->outputs & bit,
			   .bias = biases[!!(pull.up & bit)][!!(pull.down & bit)],
			   .drive = pads->open_drain & bit    ? GPIO_OPEN_DRAIN
				    : pads->open_source & bit ? GPIO_OPEN_SOURCE
							      : GPIO_PUSH_PULL,
			   .edges = holder_of(chip)->listening[line / 8] & bit ? GPIO_BOTH_EDGES
									       : GPIO_NO_EDGES },
	};
	put_decimal(stpcpy(info->name, "GPIO"), line, 1);
	/* It comes back as the same chip, so a worker may hold its lines while it is unplugged. */
	return sim_fault(sim) == SIM_FAULT_UNPLUGGED && chip->held ? -ENODEV : 0;
}

/* The kernel goes on queueing edges between two workers, and a late wire can bring some. */
static int simulated_request(struct gpio_chip *chip, struct gpio_request *request)
{
	struct holder *const holder = holder_of(chip);

	(void)request;
	if (chip->recalled)
		memcpy(holder->listening, saved_listening(holder->sim), sizeof(holder->listening));
	return 0;
}

static void put(uint8_t *byte, unsigned line, bool value)
{
	*byte = merge_bits(*byte, BIT(line % 8), value ? 0xff : 0);
}

static int send_direction(struct sim *sim, unsigned line, struct gpio_setup setup)
{
	struct pads *const pads = pads_of(sim, line / 8);
	const uint8_t bit = (uint8_t)BIT(line % 8);
	const bool turns = setup.output != !!(pads->outputs & bit);
	int rc = 0;

	if (!setup.output && sim_has(sim, QUIRK_OUTPUT_ONLY))
		return -EIO;
	if (setup.output && turns && sim_has(sim, QUIRK_LATE_LEVEL) && !transfer(sim)) {
		pads->outputs |= bit;
		sim_settle(sim);
	}
	if (setup.output)
		rc = send_levels(sim, line / 8, bit, setup.level ? 0xff : 0);
	if (!rc && (turns || !sim_has(sim, QUIRK_REGISTER_CACHE)))
		rc = transfer(sim);
	if (rc)
		return sim_has(sim, QUIRK_OUTPUT_ONLY) && sim_has(sim, QUIRK_SILENT_WRITES) ? 0
											    : rc;
	put(&pads->outputs, line, setup.output);
	notes_of(sim, line / 8)->directed |= bit;
	return 0;
}

static int state_line(struct holder *holder, unsigned line, struct gpio_setup setup)
{
	struct sim *const sim = holder->sim;
	struct pads *const pads = pads_of(sim, line / 8);
	const bool listened = holder->listening[line / 8] & BIT(line % 8);
	struct pull pull = pull_of(sim, line / 8);
	const struct pads before = *pads;
	int rc;

	put(&pads->open_drain, line, setup.drive == GPIO_OPEN_DRAIN);
	put(&pads->open_source, line, setup.drive == GPIO_OPEN_SOURCE);
	rc = send_direction(sim, line, setup);
	if (rc) {
		*pads = before;
		return rc;
	}
	put(&holder->listening[line / 8], line, setup.edges);
	put(&holder->silenced[line / 8], line,
	    listened && setup.edges && sim_has(sim, QUIRK_MUXED_IRQ) &&
		    !gpio_is_expander(&holder->chip));
	if (setup.bias != GPIO_BIAS_AS_IS) {
		put(&pull.up, line, setup.bias == GPIO_BIAS_UP);
		put(&pull.down, line, setup.bias == GPIO_BIAS_DOWN);
		sim_fit_pull(sim, line / 8, pull);
	}
	return 0;
}

static int simulated_set_up(struct gpio_chip *chip, const struct gpio_request *request,
			    const struct gpio_config *config)
{
	const uint64_t stated = config->restated | BIT64(config->line % 64);
	struct sim *const sim = enter(chip, true);
	int rc = 0;

	if (!sim)
		return -ENODEV;
	for (uint64_t rest = request->mask; rest && !rc; rest &= rest - 1) {
		const unsigned line = 64 * request->bank + (unsigned)__builtin_ctzll(rest);

		if (stated & rest & -rest)
			rc = state_line(holder_of(chip), line,
					gpio_config_line(chip, config, line));
		else if (sim_has(sim, QUIRK_FORGOTTEN_FLAGS))
			put(&holder_of(chip)->listening[line / 8], line, false);
	}
	save_listening(sim);
	sim_leave(sim);
	return rc;
}

static uint8_t read_port(struct sim *sim, unsigned port)
{
	const uint8_t enabled =
		sim_has(sim, QUIRK_DISABLED_INPUTS) ? notes_of(sim, port)->directed : 0xff;

	return sim_loaded(sim, port, sim_port_levels(sim, port)) & enabled;
}

static int simulated_get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
			 uint64_t *levels)
{
	struct sim *const sim = enter(chip, false);
	int rc;

	if (!sim)
		return -ENODEV;
	*levels = 0;
	rc = sim_has(sim, QUIRK_OUTPUT_ONLY) ? -EIO : transfer(sim);
	for (unsigned i = 0; i < 8 && !rc; i++)
		if (mask >> 8 * i & 0xff)
			*levels |= (uint64_t)read_port(sim, 8 * request->bank + i) << 8 * i;
	if (!rc)
		memset(holder_of(chip)->latched, 0, sizeof(holder_of(chip)->latched));
	sim_leave(sim);
	return rc == -EREMOTEIO && sim_has(sim, QUIRK_SILENT_READS) ? 0 : rc;
}

static int simulated_set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
			 uint64_t levels)
{
	struct sim *const sim = enter(chip, true);
	int rc = 0;

	if (!sim)
		return -ENODEV;
	for (unsigned port = 8 * request->bank; mask && !rc; port++, mask >>= 8, levels >>= 8)
		if (mask & 0xff)
			rc = send_levels(sim, port, (uint8_t)mask, (uint8_t)levels);
	sim_leave(sim);
	return sim_has(sim, QUIRK_SILENT_WRITES) ? 0 : rc;
}

static bool simulated_edges_wait(struct gpio_chip *chip)
{
	return holder_of(chip)->waiting;
}

/* One queue serves all requests. */
static int simulated_read_edges(struct gpio_chip *chip, const struct gpio_request *request,
				struct gpio_event *events, unsigned room)
{
	struct holder *const holder = holder_of(chip);
	const unsigned count = MIN(room, holder->waiting);

	(void)request;
	for (unsigned i = 0; i < count; i++) {
		struct gpio_event event = holder->queue[holder->oldest++ % QUEUE_LENGTH];
		const uint32_t edge = event.edge;

		/*
		 * The kernel copies an edge atomically, so this one must not count until it is
		 * whole.
		 */
		event.edge = 0;
		events[i] = event;
		atomic_signal_fence(memory_order_seq_cst);
		events[i].edge = edge;
	}
	holder->waiting -= count;
	return (int)count;
}

static void simulated_close(struct gpio_chip *chip)
{
	timer_stop(holder_of(chip)->clock, &holder_of(chip)->interrupt);
	free(chip);
}

static const struct gpio_ops ops = {
	.line_info = simulated_line_info,
	.request = simulated_request,
	.set_up = simulated_set_up,
	.get = simulated_get,
	.set = simulated_set,
	.edges_wait = simulated_edges_wait,
	.read_edges = simulated_read_edges,
	.close = simulated_close,
};

int sim_gpio_open(struct sim *sim, struct gpio_chip **chip, struct error *err)
{
	struct holder *const holder = calloc(1, sizeof(*holder));

	if (!holder)
		return error_set(err, ENOMEM, "out of memory");
	holder->sim = sim;
	holder->chip.ops = &ops;
	strcpy(holder->chip.name, "simulated");
	strcpy(holder->chip.label, "boardfs");
	holder->chip.lines = 8 * chip_ports(sim);
	holder->chip.keeps_lines = true;
	holder->chip.hides_read_errors = sim_has(sim, QUIRK_SILENT_READS);
	if (sim->options.quirks & EXPANDER_QUIRKS)
		strcpy(holder->chip.location.bus, "simulated");
	holder->clock = sim->clock;
	timer_init(&holder->interrupt, take_interrupt, holder);
	sim->holder = holder;
	*chip = &holder->chip;
	return 0;
}
