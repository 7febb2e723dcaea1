// SPDX-License-Identifier: MIT
#include "boardfs/slot/buses.h"

#include <inttypes.h>
#include <stdio.h>

#include "boardfs/boards/gpiochip.h"
#include "boardfs/bus/devport.h"
#include "boardfs/bus/gpio_kept.h"
#include "boardfs/bus/host.h"
#include "boardfs/bus/ioport.h"
#include "boardfs/sim/gpiochip.h"
#include "boardfs/sim/sim.h"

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

static int attach_ports(struct board *board, const struct bus_ops *ops)
{
	const int rc = ops->open(&board->bus, &board->error);

	if (rc)
		return rc;
	board->bus.ops = ops;
	return *board->settings->pci ? claim_card(board) : check_claims(board);
}

static void close_chip(struct bus *bus)
{
	gpio_close(bus->context);
}

static int attach_lines(struct board *board, struct sim *sim)
{
	static const struct bus_ops ops = { .close = close_chip };
	const struct gpiochip_jumpers *const own = gpiochip_jumpers(board->settings->jumpers);
	struct error *const err = &board->error;
	struct gpio_chip *chip = NULL;
	const int rc =
		sim ? sim_gpio_open(sim, &chip, err)
		    : gpio_open_kept(own->chip, &own->use, board->settings->mount, &chip, err);

	board->bus.ops = &ops;
	board->bus.context = chip;
	if (chip)
		chip->clock = &board->clock;
	return rc || !sim ? rc : gpio_hold(chip, &own->use, NULL, 0, err);
}

int bus_attach(struct board *board)
{
	switch (board->settings->bus) {
	case BUS_GPIO:
		return attach_lines(board, NULL);
	case BUS_MMIO:
		return mmio_open(&board->bus, &board->settings->memory, &board->error);
	default:
		return attach_ports(board, board->settings->bus == BUS_IOPORT ? &ioport_bus
									      : &devport_bus);
	}
}

int bus_attach_simulator(struct board *board, struct sim *sim)
{
	if (!board->model->size)
		return attach_lines(board, sim);
	board->bus.ops = &sim_bus;
	board->bus.context = sim;
	return 0;
}

unsigned bus_identity(const struct board *board)
{
	const struct mmio_window *const memory = &board->settings->memory;
	const struct gpio_chip *const chip = board->bus.context;
	char place[48];

	if (board->settings->bus == BUS_GPIO)
		return (unsigned)hash_string(hash_string(0, chip->label), board->settings->place);
	if (board->settings->bus != BUS_MMIO)
		return board->settings->base;
	snprintf(place, sizeof(place), "%u %" PRIx64 " %u", memory->map, memory->base,
		 memory->stride);
	return (unsigned)hash_string(hash_string(0, memory->device), place);
}
