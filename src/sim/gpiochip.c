// SPDX-License-Identifier: MIT
#include "boardfs/sim/gpiochip.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/sim/connector.h"
#include "boardfs/sim/sim.h"

/* As in the kernel, a full queue drops its oldest edge. */
#define QUEUE_LENGTH  1024
#define SLOW_WRITE_US 50000

/* The chip's own bytes, for each port. Its pulls are the simulator's resistors. */
struct pads {
	uint8_t outputs;
	uint8_t levels;
	uint8_t open_drain;
	uint8_t open_source;
};

/* What lasts only while the lines are held. */
struct holder {
	struct gpio_chip chip;
	struct sim *sim;
	uint8_t listening[MAX_PORTS];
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

/* Takes the byte of @port from a word of its bank. */
static uint8_t byte_of(uint64_t word, unsigned port)
{
	return (uint8_t)(word >> sim_pin(port, 0) % 64);
}

static struct pull pull_of(const struct sim *sim, unsigned port)
{
	const struct sim_bank *const bank = &sim->bank[port / SIM_BANK_PORTS];

	return (struct pull){ byte_of(bank->pull_up, port), byte_of(bank->pull_down, port) };
}

static void gpio_outputs(struct sim *sim, struct sim_drive *drives)
{
	for (unsigned port = 0; port < sim->model->ports; port++) {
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

static void gpio_sense(struct sim *sim, const uint64_t *changed)
{
	struct holder *const holder = sim->holder;

	for (unsigned port = 0; holder && port < sim->model->ports; port++) {
		unsigned lines =
			byte_of(changed[port / SIM_BANK_PORTS], port) & holder->listening[port];

		for (; lines; lines &= lines - 1)
			queue_edge(holder, 8 * port + (unsigned)__builtin_ctz(lines),
				   sim_port_levels(sim, port) & lines & -lines);
	}
}

/* A wire can bring a line its edges, but time alone cannot. */
const struct sim_board sim_gpiochip = {
	.size = MAX_PORTS * sizeof(struct pads),
	.outputs = gpio_outputs,
	.sense = gpio_sense,
};

/* Enters the simulator, unless the chip is unplugged. */
static struct sim *enter(struct gpio_chip *chip)
{
	struct sim *const sim = holder_of(chip)->sim;

	if (sim_fault(sim) == SIM_FAULT_UNPLUGGED)
		return NULL;
	sim_enter(sim);
	return sim;
}

static int simulated_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info)
{
	static const enum gpio_bias biases[2][2] = { { GPIO_BIAS_OFF, GPIO_BIAS_DOWN },
						     { GPIO_BIAS_UP, GPIO_BIAS_AS_IS } };
	struct sim *const sim = holder_of(chip)->sim;
	const struct pads *const pads = pads_of(sim, line / 8);
	const struct pull pull = pull_of(sim, line / 8);
	const unsigned bit = BIT(line % 8);

	*info = (struct gpio_line_info){
		.setup = { pads->outputs & bit, pads->levels & bit,
			   biases[!!(pull.up & bit)][!!(pull.down & bit)],
			   pads->open_drain & bit    ? GPIO_OPEN_DRAIN
			   : pads->open_source & bit ? GPIO_OPEN_SOURCE
						     : GPIO_PUSH_PULL },
	};
	put_decimal(stpcpy(info->name, "GPIO"), line, 1);
	return sim_fault(sim) == SIM_FAULT_UNPLUGGED ? -ENODEV : 0;
}

static int simulated_request(struct gpio_chip *chip, struct gpio_request *request)
{
	(void)request;
	return sim_fault(holder_of(chip)->sim) == SIM_FAULT_UNPLUGGED ? -ENODEV : 0;
}

static void put(uint8_t *byte, unsigned line, bool value)
{
	*byte = merge_bits(*byte, BIT(line % 8), value ? 0xff : 0);
}

static int simulated_set_up(struct gpio_chip *chip, const struct gpio_request *request,
			    unsigned line, struct gpio_setup setup)
{
	struct sim *const sim = enter(chip);
	struct pads *pads;
	struct pull pull;

	(void)request;
	if (!sim)
		return -ENODEV;
	pads = pads_of(sim, line / 8);
	put(&pads->outputs, line, setup.output);
	put(&pads->levels, line, setup.level);
	put(&pads->open_drain, line, setup.drive == GPIO_OPEN_DRAIN);
	put(&pads->open_source, line, setup.drive == GPIO_OPEN_SOURCE);
	put(&holder_of(chip)->listening[line / 8], line, setup.edges);
	if (setup.bias != GPIO_BIAS_AS_IS) {
		pull = pull_of(sim, line / 8);
		put(&pull.up, line, setup.bias == GPIO_BIAS_UP);
		put(&pull.down, line, setup.bias == GPIO_BIAS_DOWN);
		sim_fit_pull(sim, line / 8, pull);
	}
	sim->touched = true;
	sim_leave(sim);
	return 0;
}

static int simulated_get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
			 uint64_t *levels)
{
	struct sim *const sim = enter(chip);

	if (!sim)
		return -ENODEV;
	*levels = 0;
	for (unsigned i = 0; i < 8; i++)
		if (mask >> 8 * i & 0xff)
			*levels |= (uint64_t)sim_port_levels(sim, 8 * request->bank + i) << 8 * i;
	sim_leave(sim);
	return 0;
}

static int simulated_set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
			 uint64_t levels)
{
	struct sim *const sim = enter(chip);

	if (!sim)
		return -ENODEV;
	if (sim_has(sim, QUIRK_SLOW_EXPANDER))
		usleep(SLOW_WRITE_US);
	for (struct pads *pads = pads_of(sim, 8 * request->bank); mask;
	     pads++, mask >>= 8, levels >>= 8)
		pads->levels = merge_bits(pads->levels, (uint8_t)mask, (uint8_t)levels);
	sim->touched = true;
	sim_leave(sim);
	return 0;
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

		/* No kill cuts the kernel's copy, so this one must not count until it is whole. */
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
	holder->chip.lines = 8 * sim->model->ports;
	holder->chip.keeps_lines = true;
	sim->holder = holder;
	*chip = &holder->chip;
	return 0;
}
