// SPDX-License-Identifier: MIT
/* The keys that say where a board is: base, pci, bar, device, map and stride. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/drivers/boards.h"
#include "internal.h"

#define PORT_SPACE 0x10000
/* ISA cards decode ten address bits. */
#define ISA_SPACE 0x400

static int parse_count(const char *s, unsigned min, unsigned max, unsigned *count,
		       struct error *err)
{
	uint64_t value = 0;
	const int rc = parse_uint(s, max, &value, err);

	if (rc == -ERANGE || (!rc && value < min))
		return error_set(err, ERANGE, "it must be from %u to %u", min, max);
	*count = (unsigned)value;
	return rc;
}

/* The simulator takes the keys of the bus that it stands in for. */
static bool is_in_memory(const struct board_settings *board)
{
	return board->bus == BUS_MMIO || (board->bus == BUS_SIM && board->memory.device);
}

static int check_memory_key(const struct board_settings *board, struct error *err)
{
	return board->bus == BUS_MMIO || board->bus == BUS_SIM
		       ? 0
		       : error_set(err, EINVAL, "it is only for bus = mmio");
}

static int set_pci(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;

	if (!board->model.pci.vendor && board->entry->model != &plain8255_model)
		return error_set(err, EINVAL, "a %s is no PCI card", board->model.name);
	return pci_parse_address(use->entry->value, board->pci, err);
}

static int set_bar(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;

	if (board->model.pci.vendor || !*board->pci)
		return error_set(err, EINVAL, "it is only for model = 8255 with pci = ADDRESS");
	return parse_count(use->entry->value, 0, PCI_BARS - 1, &board->bar, err);
}

static int set_device(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;

	if (*board->pci)
		return error_set(err, EINVAL, "pci finds the device; give only one of them");
	if (check_memory_key(board, err))
		return -EINVAL;
	return value_path(use->entry, use->folder, &board->memory.device, err);
}

static int set_map(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;

	if (*board->pci || !board->memory.device)
		return error_set(err, EINVAL, "it is only for a UIO device");
	return parse_count(use->entry->value, 0, MMIO_MAX_MAP, &board->memory.map, err);
}

static int set_stride(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;

	if (check_memory_key(board, err))
		return -EINVAL;
	return parse_count(use->entry->value, 1, MMIO_MAX_STRIDE, &board->memory.stride, err);
}

static int set_base(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;
	struct mmio_window *const memory = &board->memory;
	const bool hex =
		!strncasecmp(use->entry->value, "0x", 2) || !strcmp(use->entry->value, "0");

	if (!is_in_memory(board) && *board->pci)
		return error_set(err, EINVAL, "pci finds the ports; give only one of them");
	if (!is_in_memory(board))
		return value_base(use->entry->value, &board->model, &board->base, err);
	if (!hex || parse_uint(use->entry->value, MMIO_MAX_BASE, &memory->base, err))
		return error_set(
			err, EINVAL,
			"'%.40s' is not an address in memory; write it like 0x300, with at most 14 digits",
			use->entry->value);

	return 0;
}

static void print_pci(const struct key_use *use, struct text *out)
{
	text_puts(out, use->board->pci);
}

static void print_bar(const struct key_use *use, struct text *out)
{
	if (*use->board->pci && !use->board->model.pci.vendor)
		text_decimal(out, use->board->bar, 0);
}

static void print_device(const struct key_use *use, struct text *out)
{
	if (!*use->board->pci && use->board->memory.device)
		print_value(use->board->memory.device, out);
}

static void print_map(const struct key_use *use, struct text *out)
{
	if (!*use->board->pci && use->board->memory.device)
		text_decimal(out, use->board->memory.map, 0);
}

static void print_base(const struct key_use *use, struct text *out)
{
	const struct board_settings *const board = use->board;

	if (is_in_memory(board))
		text_printf(out, "0x%" PRIx64, board->memory.base);
	else if (!*board->pci && board->model.access == ACCESS_REGISTERS)
		text_printf(out, "0x%x", board->base);
}

static void print_stride(const struct key_use *use, struct text *out)
{
	if (is_in_memory(use->board))
		text_decimal(out, use->board->memory.stride, 0);
}

/* They are read in this order, since each may depend on those before it. */
const struct key address_keys[] = {
	{ .name = "pci", .parse = set_pci, .print = print_pci },
	{ .name = "bar", .parse = set_bar, .print = print_bar },
	{ .name = "device", .parse = set_device, .print = print_device },
	{ .name = "map", .parse = set_map, .print = print_map },
	{ .name = "base",
	  .synonyms = "address addr io iobase io_base port",
	  .parse = set_base,
	  .print = print_base },
	{ .name = "stride", .parse = set_stride, .print = print_stride },
	{ 0 },
};

static int identify_card(struct board_settings *board, const struct pci_card *card,
			 struct error *err)
{
	const struct pci_id id = board->model.pci;
	const struct model_entry *const known = model_of_card(card);

	if (id.vendor && !pci_is(card, id))
		return error_set(
			err, ENODEV,
			"the card at %s is %04x:%04x%s%s, and a %s is %04x:%04x; see 'boardfs chips'",
			card->address, card->vendor, card->device, known ? ", a " : "",
			known ? known->name : "", board->model.name, id.vendor, id.device);
	if (id.vendor)
		board->bar = pci_bar_of(card, id);
	return 0;
}

static int read_card(const char *address, struct pci_card *card, struct error *err)
{
	int rc;

	*card = (struct pci_card){ 0 };
	if (lookup_recall("pci", address, card, sizeof(*card)))
		return 0;
	rc = pci_read(address, card, err);
	if (!rc)
		lookup_note("pci", address, card, sizeof(*card));
	return rc;
}

static int find_card(struct board_settings *board, struct error *err)
{
	const struct pci_bar *bar;
	struct pci_card card;
	int rc = read_card(board->pci, &card, err);

	if (!rc)
		rc = identify_card(board, &card, err);
	if (rc)
		return rc;
	bar = &card.bars[board->bar];
	if (bar->space == PCI_UNUSED)
		return error_set(err, ENXIO, "the card at %s has no BAR %u; see 'lspci -vv'",
				 card.address, board->bar);
	if ((bar->space == PCI_MEMORY) != (board->bus == BUS_MMIO))
		return error_set(err, EINVAL, "BAR %u of the card at %s has %s", board->bar,
				 card.address,
				 bar->space == PCI_MEMORY ? "memory, not ports; use bus = mmio"
							  : "ports, not memory; use bus = ioport");
	if (bar->space == PCI_PORTS && bar->start >= PORT_SPACE)
		return error_set(err, ERANGE, "the ports of the card at %s lie beyond 0xffff",
				 card.address);
	if (bar->space == PCI_PORTS) {
		board->base = (unsigned)bar->start;
		return 0;
	}
	board->memory.device = strdup(bar->path);
	return board->memory.device ? 0 : error_set(err, ENOMEM, "out of memory");
}

/* An enum modbus_medium, or -1 for any other bus. */
static int medium_of(const struct board_settings *board)
{
	switch (board->bus) {
	case BUS_MODBUS_RTU:
		return MODBUS_SERIAL;
	case BUS_MODBUS_TCP:
		return MODBUS_TCP;
	case BUS_MODBUS_RTU_TCP:
		return MODBUS_RTU_ON_TCP;
	default:
		return -1;
	}
}

static int check_module(struct board_settings *board, const struct ini_section *section,
			struct error *err)
{
	if (medium_of(board) < 0 && board->bus != BUS_SIM)
		return error_set(
			err, EINVAL,
			"a Modbus module needs bus = modbus-rtu, modbus-tcp, modbus-rtu-tcp or sim");
	return modbus_check_keys(board, section, medium_of(board), err);
}

static int check_registers(struct board_settings *board, const struct ini_section *section,
			   struct error *err)
{
	if (board->bus == BUS_GPIO)
		return error_set(err, EINVAL, "bus = gpio is only for model = gpiochip");
	if (medium_of(board) >= 0)
		return error_set(err, EINVAL, "bus = %s is only for model = modbus or a profile",
				 choice_name(bus_names, board->bus));
	if (*board->pci && !board->model.pci.vendor && !ini_find(section, "bar"))
		return error_set(err, EINVAL, "say which BAR holds the 8255s, with bar = 0 to %d",
				 PCI_BARS - 1);
	if (board->bus == BUS_SIM)
		return 0;
	if (*board->pci)
		return find_card(board, err);
	if (board->model.pci.vendor)
		return error_set(
			err, EINVAL,
			"a %s needs its address, such as pci = 0000:03:00.0; 'boardfs chips' lists it",
			board->model.name);
	if (board->bus == BUS_MMIO && (!board->memory.device || !ini_find(section, "base")))
		return error_set(err, EINVAL, "bus = mmio needs device = PATH and base = ADDRESS");
	return 0;
}

static int check_chip(struct board_settings *board, const struct ini_section *section,
		      struct error *err)
{
	(void)section;
	if (board->bus != BUS_GPIO && board->bus != BUS_SIM)
		return error_set(err, EINVAL, "a gpiochip has no registers; use bus = gpio or sim");
	if (board->bus == BUS_GPIO && !gpiochip_jumpers(board->jumpers)->chip)
		return error_set(err, EINVAL,
				 "bus = gpio needs chip = NAME; 'boardfs chips' lists them");
	return 0;
}

static void name_registers(struct board_settings *board)
{
	const uint64_t base = is_in_memory(board) ? board->memory.base : board->base;

	if (*board->pci)
		snprintf(board->location, sizeof(board->location), "%s", board->pci);
	else
		snprintf(board->location, sizeof(board->location), "0x%" PRIx64, base);
	snprintf(board->address, sizeof(board->address), "base=0x%" PRIx64, base);
}

static void name_chip(struct board_settings *board)
{
	const char *const chip =
		board->bus == BUS_GPIO ? gpiochip_jumpers(board->jumpers)->chip : NULL;

	snprintf(board->location, sizeof(board->location), "%s", chip ? chip : "simulated");
	snprintf(board->address, sizeof(board->address), "chip=%s", board->location);
}

static int find_named_line(const struct board_settings *board, const char *name, struct error *err)
{
	const char *const which = gpiochip_jumpers(board->jumpers)->chip;
	struct gpio_chip *chip = NULL;
	int rc;

	if (board->bus != BUS_GPIO || !which) {
		rc = parse_indexed(name, "gpio", GPIO_MAX_LINES);
		return rc >= 0 ? rc
			       : error_set(
					 err, ENOENT,
					 "'%.40s' is not a line of the simulated chip; write it like GPIO17 or port2/bit1",
					 name);
	}
	if (lookup_recall(which, name, &rc, sizeof(rc)))
		return rc;
	rc = gpio_open(which, &chip, err);
	if (!rc)
		rc = gpio_find_line(chip, name, err);
	gpio_close(chip);
	if (rc >= 0)
		lookup_note(which, name, &rc, sizeof(rc));
	return rc;
}

/* How the boards of one kind are found. */
static const struct addressing {
	const char *found_by; /* NULL if it takes the keys of an address */
	int (*check)(struct board_settings *board, const struct ini_section *section,
		     struct error *err);
	void (*name)(struct board_settings *board);
	/* Optional: finds a line by a name other than portN/bitM. */
	int (*find_line)(const struct board_settings *board, const char *name, struct error *err);
} addressing[] = {
	[ACCESS_REGISTERS] = { .check = check_registers, .name = name_registers },
	[ACCESS_GPIO] = { .found_by = "a gpiochip is found by chip = NAME",
			  .check = check_chip,
			  .name = name_chip,
			  .find_line = find_named_line },
	[ACCESS_MODBUS] = { .found_by = "a Modbus module is found by device or host, and unit",
			    .check = check_module,
			    .name = modbus_name_board },
};

void address_take_bus(struct board_settings *board)
{
	/* If the key has a fault, the others can still be checked: the simulator takes them all. */
	if (board->bus < 0)
		board->bus = BUS_SIM;
	board->simulated = board->bus == BUS_SIM;
	board->has_ports = board->bus == BUS_IOPORT || board->bus == BUS_DEVPORT;
}

void address_read(struct board_settings *board, const struct ini_section *section,
		  const char *folder, struct diag *diag)
{
	const struct addressing *const how = &addressing[board->model.access];
	const struct key_use use = { .target = board, .board = board, .folder = folder };
	const unsigned errors = diag->errors;
	bool broken = false;
	struct error err;

	board->memory.stride = 1;
	for (const struct key *key = address_keys; key->name; key++) {
		const struct ini_entry *const entry = ini_find(section, key->name);

		broken |= entry && entry->broken;
		if (entry && !how->found_by)
			keys_apply(key, use, entry, diag);
		else if (entry && keys_find(board->model.keys, key->name))
			keys_apply(board->model.keys,
				   (struct key_use){ .target = board->jumpers,
						     .board = board,
						     .folder = folder },
				   entry, diag);
		else if (entry)
			diag_error(diag, entry->line, "%s: %s", key->name, how->found_by);
	}
	if (is_in_memory(board) && ini_find(section, "base") && diag->errors == errors)
		board->base = (unsigned)(board->memory.base / board->memory.stride % ISA_SPACE);
	if (diag->errors == errors && !broken && how->check(board, section, &err))
		diag_error(diag, section->line, "[%s]: %s", section->name, err.text);
	how->name(board);
}

void address_describe_keys(const struct model_entry *entry, struct text *out)
{
	const struct model *const model = entry->model;

	if (!addressing[model->access].found_by && !model->pci.vendor)
		text_printf(out, "  base = 0x%x..0x%x  ; in steps of 0x%x (default 0x300)\n",
			    model->base_first, model->base_last, model->base_step);
	if (model->pci.vendor || model == &plain8255_model)
		text_puts(out, "  pci = ADDRESS  ; of a PCI card, such as 0000:03:00.0\n");
	if (model == &plain8255_model)
		text_printf(out, "  bar = 0..%d  ; where a PCI card has its 8255s\n", PCI_BARS - 1);
}

static int parse_pin(const char *name)
{
	const char *const slash = strchr(name, '/');
	const int bit = slash ? parse_indexed(slash + 1, "bit", 8) : -1;
	char folder[16];
	int port;

	snprintf(folder, sizeof(folder), "%.*s", (int)strcspn(name, "/"), name);
	port = parse_indexed(folder, "port", MAX_PORTS);
	return port < 0 || bit < 0 ? -1 : 8 * port + bit;
}

int address_find_any_pin(const struct board_settings *board, const char *name, struct error *err)
{
	const struct addressing *const how = &addressing[board->model.access];
	const int pin = parse_pin(name);

	return pin < 0 && how->find_line ? how->find_line(board, name, err) : pin;
}

int address_find_pin(const struct board_settings *board, const char *name, struct error *err)
{
	const struct model *const model = &board->model;
	const struct addressing *const how = &addressing[model->access];
	const int pin = address_find_any_pin(board, name, err);

	if (pin < 0 && how->find_line)
		return pin;
	if (pin >= 0 && pin < 8 * (int)model->ports &&
	    (port_lines(model, (unsigned)pin / 8) & BIT(pin % 8)))
		return pin;
	if (how->find_line)
		return error_set(err, EINVAL,
				 "%.40s is line %d, which is not among the lines of use =", name,
				 pin);
	if (!model->ports || (pin >= 0 && pin < 8 * (int)model->ports))
		return error_set(err, EINVAL, "'%.40s' is not a line of this board", name);
	return error_set(
		err, EINVAL,
		"'%.40s' is not a line of this board; they go from port0/bit0 to port%u/bit%d",
		name, model->ports - 1, 31 - __builtin_clz(port_lines(model, model->ports - 1)));
}
