// SPDX-License-Identifier: MIT
/* The ways to reach a board: I/O ports, memory, a GPIO chip, Modbus or a simulator. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "boardfs/drivers/boards.h"
#include "internal.h"

int simulator_open(struct instance *instance, const struct instance_env *env)
{
	struct board *const board = &instance->board;
	const struct board_settings *const settings = board->settings;
	struct state_file_id id;

	state_file_identify(&id, settings->model.name, settings->base, STATE_OF_SIMULATOR);
	return sim_open(&instance->sim, settings, &board->clock, env->sim_path, &id, env->cold,
			&board->error);
}

static int simulator_open_registers(struct instance *instance, const struct instance_env *env)
{
	const int rc = simulator_open(instance, env);

	instance->board.bus.ops = &sim_bus;
	instance->board.bus.context = instance->sim;
	return rc;
}

/* Interrupts on one IRQ share the line of the first of them. */
static void sim_edges(void *context, unsigned index)
{
	struct instance *const instance = context;
	const int *const irq = instance->board.settings->jumpers->irq;
	unsigned first = 0;

	while (irq[first] != irq[index])
		first++;
	sim_irq_raise(&instance->sim_irq[first]);
}

static void sim_stepped(void *context)
{
	irq_service_pending(&((struct instance *)context)->board);
}

static int simulator_open_irq(struct instance *instance, struct irq_lines *lines, unsigned index,
			      struct irq_line **line)
{
	struct board *const board = &instance->board;
	const int number = board->settings->jumpers->irq[index];
	struct sim_irq *const irq = &instance->sim_irq[index];

	(void)lines;
	sim_listen(instance->sim, (struct sim_listener){ .edges = sim_edges,
							 .stepped = sim_stepped,
							 .context = instance });
	*line = irq_line_find(&instance->own_lines, number);
	if (*line)
		return 0;
	if (sim_irq_open(irq, &instance->sim->state.irq_count[number], board->clock.loop,
			 &board->error))
		return -EMFILE;
	return irq_line_add(&instance->own_lines, number, &irq->input, board->clock.loop, line,
			    &board->error);
}

static int simulator_open_dma(struct instance *instance)
{
	struct board *const board = &instance->board;

	return sim_dma_open(&board->dma, instance->sim, board->model->dma, &board->error);
}

/*
 * An I2C controller gives up on a transfer after about a second. USB does after five, and one call
 * can make several transfers.
 */
#define GPIO_TIMES \
	{ \
		.timeout = SEC, .limit = 10 * SEC \
	}
#define GPIO_REPEATS 2

static int check_claims(struct board *board)
{
	FILE *ioports;
	int rc;

	if (board->settings->force)
		return 0;
	ioports = fopen("/proc/ioports", "re");
	if (!ioports)
		return error_set(
			&board->error, errno,
			"cannot read /proc/ioports, so other drivers' ports cannot be ruled out; mount /proc, or set force = yes");
	rc = host_check_claims(ioports, board->bus.base, board->bus.size, &board->error);
	fclose(ioports);
	return rc;
}

static int claim_card(struct board *board)
{
	struct pci_card card;
	const int rc = pci_read(board->settings->pci, &card, &board->error);

	return rc ? rc : pci_claim(&card, board->settings->bar, board->bus.size, &board->error);
}

static int attach_ports(struct board *board)
{
	const struct bus_ops *const ops =
		board->settings->bus == BUS_IOPORT ? &ioport_bus : &devport_bus;
	const int rc = ops->open(&board->bus, &board->error);

	if (rc)
		return rc;
	board->bus.ops = ops;
	return *board->settings->pci ? claim_card(board) : check_claims(board);
}

void transport_explain_ports(const struct board_settings *settings, struct error *err)
{
	struct board board = { .settings = settings,
			       .bus = { .base = settings->base, .size = settings->model.size } };

	if (attach_ports(&board))
		*err = board.error;
	if (board.bus.ops)
		board.bus.ops->close(&board.bus);
}

static int open_ports(struct instance *instance, const struct instance_env *env)
{
	(void)env;
	return attach_ports(&instance->board);
}

static unsigned identify_by_base(const struct board *board)
{
	return board->settings->base;
}

static int open_memory(struct instance *instance, const struct instance_env *env)
{
	(void)env;
	return mmio_open(&instance->board.bus, &instance->board.settings->memory,
			 &instance->board.error);
}

static unsigned identify_memory(const struct board *board)
{
	const struct mmio_window *const window = &board->settings->memory;
	char location[48];

	snprintf(location, sizeof(location), "%u %" PRIx64 " %u", window->map, window->base,
		 window->stride);
	return (unsigned)hash_string(hash_string(0, window->device), location);
}

/* An interrupt without a descriptor is polled, and the log says so. */
static int open_host_irq(struct instance *instance, struct irq_lines *lines, unsigned index,
			 struct irq_line **line)
{
	struct board *const board = &instance->board;
	const int number = irq_on_host(board->settings->jumpers->irq[index]);
	struct irq_input *input;
	int rc;

	*line = irq_line_find(lines, number);
	if (*line)
		return 0;
	rc = irq_input_open(number, &input, &board->error);
	if (!rc)
		return irq_line_add(lines, number, input, board->clock.loop, line, &board->error);
	/* Even polled, this board would pull the line, and the other process would not know. */
	if (rc == -EBUSY)
		return rc;
	board_log(board, LOG_WARNING, "%s; polling instead", board->error.text);
	return 0;
}

static int check_host_irq(struct board *board, unsigned index)
{
	return host_check_irq(irq_on_host(board->settings->jumpers->irq[index]), &board->error);
}

/* Without its channel a board still captures, by polling, and the log says so. */
static int open_host_dma(struct instance *instance)
{
	struct board *const board = &instance->board;

	if (dma_open(&board->dma, board->model->dma, &board->dma_error))
		board_log(board, LOG_WARNING, "%s; polling instead", board->dma_error.text);
	return 0;
}

static void close_chip(struct bus *bus)
{
	gpio_close(bus->context);
}

/* Read-back is the default behind a bus, where Linux can lose a write without an error. */
static void attach_chip(struct board *board, struct gpio_chip *chip, const struct instance_env *env)
{
	static const struct bus_ops ops = { .close = close_chip };

	board->bus.ops = &ops;
	board->bus.context = chip;
	if (!chip)
		return;
	if (board->settings->verify < 0)
		board->verify = gpio_is_expander(chip);
	chip->verify = board->verify;
	chip->guard = env->guard;
}

/* The lines that the board uses, and those that it has still to make safe. */
static int find_lines(struct instance *instance, const struct instance_env *env,
		      struct gpio_lines *lines)
{
	struct board *const board = &instance->board;
	struct state_file_id id;

	*lines = gpiochip_jumpers(board->settings->jumpers)->use;
	if (!env->state_path || env->cold)
		return 0;
	state_file_identify(&id, board->model->name, STATE_FILE_ANY_BASE,
			    instance->sim ? STATE_OF_SIMULATED_BOARD : STATE_OF_REAL_BOARD);
	return board_find_unused_pins(board, env->state_path, &id, lines->bank);
}

static int open_chip(struct instance *instance, const struct instance_env *env)
{
	struct board *const board = &instance->board;
	const struct gpiochip_jumpers *const own = gpiochip_jumpers(board->settings->jumpers);
	const char *const owner = board->settings->mount;
	struct gpio_chip *chip = NULL;
	struct gpio_lines lines;
	int rc = find_lines(instance, env, &lines);

	/* Lines that are requested anew are read, which takes the bus. */
	call_begin(env->open_guard);
	if (!rc)
		rc = gpio_reopen(own->chip, &lines, owner, env->fd_name, &chip, &board->error);
	/* Another program may have taken an unused line, or this may be a smaller chip. */
	if ((rc == -EBUSY || rc == -EINVAL) && memcmp(&lines, &own->use, sizeof(lines)) != 0) {
		gpio_close(chip);
		chip = NULL;
		rc = gpio_reopen(own->chip, &own->use, owner, env->fd_name, &chip, &board->error);
	}
	call_end(env->open_guard);
	attach_chip(board, chip, env);
	return rc;
}

static unsigned identify_chip(const struct board *board)
{
	const struct gpio_chip *const chip = board->bus.context;

	return (unsigned)hash_string(hash_string(0, chip->label), board->settings->location);
}

static bool chip_is_gone(const struct board *board)
{
	const struct gpio_chip *const chip = board->bus.context;

	return chip->gone;
}

static int open_chip_irq(struct instance *instance, struct irq_lines *lines, unsigned index,
			 struct irq_line **line)
{
	struct board *const board = &instance->board;
	const struct gpio_chip *const chip = board->bus.context;

	(void)lines, (void)index;
	if (!chip->interrupt)
		return 0;
	return irq_line_add(&instance->own_lines, IRQ_UNNUMBERED, chip->interrupt,
			    board->clock.loop, line, &board->error);
}

static void name_own_bus(const struct board_settings *settings, char name[static BUS_NAME_SIZE])
{
	snprintf(name, BUS_NAME_SIZE, "[%s]", settings->name);
}

/* A chip on no known bus can sleep all the same, as one behind a processor's firmware does. */
static void name_chip_bus(const struct board_settings *settings, char name[static BUS_NAME_SIZE])
{
	struct gpio_location location = { 0 };

	gpio_locate_chip(gpiochip_jumpers(settings->jumpers)->chip, settings->mount, &location);
	if (*location.bus)
		snprintf(name, BUS_NAME_SIZE, "%s", location.bus);
	else
		name_own_bus(settings, name);
}

static int open_simulated_chip(struct instance *instance, const struct instance_env *env)
{
	struct board *const board = &instance->board;
	struct gpio_chip *chip = NULL;
	struct gpio_lines lines;
	int rc = simulator_open(instance, env);

	if (!rc)
		rc = sim_gpio_open(instance->sim, &chip, &board->error);
	if (!rc)
		rc = find_lines(instance, env, &lines);
	for (unsigned line = rc ? GPIO_MAX_LINES : chip->lines; line < GPIO_MAX_LINES; line++)
		gpio_lines_put(&lines, line, false);
	call_begin(env->open_guard);
	if (!rc)
		rc = env->fd_name ? gpio_hold_simulated(chip, &lines, env->fd_name, &board->error)
				  : gpio_hold(chip, &lines, NULL, 0, &board->error);
	call_end(env->open_guard);
	attach_chip(board, chip, env);
	return rc;
}

/* A call is one attempt: looking up a host, connecting, and waiting up to 2 s for a reply. */
#define MODBUS_TIMES \
	{ \
		.timeout = 10 * SEC, .limit = 15 * SEC \
	}

static struct modbus_unit *open_unit(struct board *board, const struct instance_env *env)
{
	struct modbus_unit *const unit = modbus_unit_open(
		&board->bus, &modbus_jumpers(board->settings->jumpers)->address, env->guard);

	if (!unit)
		error_set(&board->error, ENOMEM, "out of memory");
	return unit;
}

static int open_module(struct instance *instance, const struct instance_env *env)
{
	struct modbus_unit *const unit = open_unit(&instance->board, env);

	return unit ? modbus_link_attach(unit, env->fd_name, &instance->board.error) : -ENOMEM;
}

static int open_simulated_module(struct instance *instance, const struct instance_env *env)
{
	struct modbus_unit *const unit = open_unit(&instance->board, env);
	const int rc = unit ? simulator_open(instance, env) : -ENOMEM;

	if (!rc)
		sim_modbus_attach(instance->sim, unit,
				  modbus_jumpers(instance->board.settings->jumpers)->range);
	return rc;
}

/* A worker that has given up root needs a successor to open an adapter that has come back. */
static bool module_is_gone(const struct board *board)
{
	return modbus_link_is_denied(board->bus.context);
}

static void name_module_bus(const struct board_settings *settings, char name[static BUS_NAME_SIZE])
{
	const char *const link = modbus_jumpers(settings->jumpers)->address.name;

	if (*link)
		snprintf(name, BUS_NAME_SIZE, "%s %s", choice_name(bus_names, settings->bus), link);
	else
		name_own_bus(settings, name);
}

static const struct transport ports = {
	.open = open_ports,
	.identify = identify_by_base,
	.open_irq = open_host_irq,
	.check_irq = check_host_irq,
	.open_dma = open_host_dma,
};

static const struct transport memory = {
	.open = open_memory,
	.identify = identify_memory,
	.open_irq = open_host_irq,
	.check_irq = check_host_irq,
	.open_dma = open_host_dma,
};

static const struct transport gpio = {
	.open = open_chip,
	.identify = identify_chip,
	.open_irq = open_chip_irq,
	.is_gone = chip_is_gone,
	.repeats = GPIO_REPEATS,
	.name_bus = name_chip_bus,
	.times = GPIO_TIMES,
};

static const struct transport modbus_rtu = {
	.open = open_module,
	.identify = identify_by_base,
	.is_gone = module_is_gone,
	.name_bus = name_module_bus,
	.times = MODBUS_TIMES,
	.reserve = modbus_link_reserve,
	.one_master = true,
};

static const struct transport modbus_tcp = {
	.open = open_module,
	.identify = identify_by_base,
	.name_bus = name_module_bus,
	.times = MODBUS_TIMES,
	.reserve = modbus_link_reserve,
};

static const struct transport simulated_registers = {
	.open = simulator_open_registers,
	.identify = identify_by_base,
	.open_irq = simulator_open_irq,
	.open_dma = simulator_open_dma,
};

static const struct transport simulated_gpio = {
	.open = open_simulated_chip,
	.identify = identify_by_base,
	.open_irq = simulator_open_irq,
	.repeats = GPIO_REPEATS,
	.name_bus = name_own_bus,
	.times = GPIO_TIMES,
};

static const struct transport simulated_modbus = {
	.open = open_simulated_module,
	.identify = identify_by_base,
	.name_bus = name_module_bus,
	.times = MODBUS_TIMES,
};

const struct transport *transport_of(const struct board_settings *settings, bool trial)
{
	static const struct transport *const real[] = {
		[BUS_IOPORT] = &ports,
		[BUS_DEVPORT] = &ports,
		[BUS_MMIO] = &memory,
		[BUS_GPIO] = &gpio,
		[BUS_MODBUS_RTU] = &modbus_rtu,
		[BUS_MODBUS_TCP] = &modbus_tcp,
		[BUS_MODBUS_RTU_TCP] = &modbus_rtu,
	};
	static const struct transport *const simulated[] = {
		[ACCESS_REGISTERS] = &simulated_registers,
		[ACCESS_GPIO] = &simulated_gpio,
		[ACCESS_MODBUS] = &simulated_modbus,
	};

	return trial || settings->simulated ? simulated[settings->model.access]
					    : real[settings->bus];
}
