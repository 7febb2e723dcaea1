// SPDX-License-Identifier: MIT
/* PCI cards, as sysfs shows them. */
#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/pci_regs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define DEVICES "/sys/bus/pci/devices"

/* The kernel's flags in the file "resource". */
#define RESOURCE_IO  0x100
#define RESOURCE_MEM 0x200

/* Takes up to @digits hexadecimal digits, and the character @after them. */
static bool take_field(const char **text, size_t digits, char after, unsigned *value)
{
	const size_t length = strspn(*text, "0123456789abcdefABCDEF");

	if (!length || length > digits || (*text)[length] != after)
		return false;
	*value = (unsigned)strtoul(*text, NULL, 16);
	*text += length + 1;
	return true;
}

int pci_parse_address(const char *text, char address[static PCI_ADDRESS_SIZE], struct error *err)
{
	const bool has_domain = strchr(text, ':') != strrchr(text, ':');
	const char *rest = text;
	unsigned domain = 0;
	unsigned function;
	unsigned slot;
	unsigned bus;

	if ((has_domain && !take_field(&rest, 8, ':', &domain)) ||
	    !take_field(&rest, 2, ':', &bus) || !take_field(&rest, 2, '.', &slot) ||
	    !take_field(&rest, 1, '\0', &function) || slot > 0x1f || function > 7)
		return error_set(err, EINVAL, "'%.40s' is not a PCI address such as 0000:03:00.0",
				 text);
	snprintf(address, PCI_ADDRESS_SIZE, "%04x:%02hhx:%02x.%x", domain, (unsigned char)bus, slot,
		 function);
	return 0;
}

static bool read_id(const struct pci_card *card, const char *name, uint16_t *id)
{
	uint64_t value = 0;
	const bool found = sysfs_number(&value, DEVICES "/%s/%s", card->address, name);

	*id = (uint16_t)value;
	return found;
}

static int open_file(const struct pci_card *card, const char *name, int flags)
{
	char path[64];

	snprintf(path, sizeof(path), DEVICES "/%s/%s", card->address, name);
	return open(path, flags | O_CLOEXEC);
}

/* Each line of "resource" has a BAR's first address, its last address and its flags. */
static bool read_bars(struct pci_card *card)
{
	const int fd = open_file(card, "resource", O_RDONLY);
	char text[512] = "";
	char *rest = text;
	ssize_t size;

	if (fd < 0)
		return false;
	size = read(fd, text, sizeof(text) - 1);
	close(fd);
	for (unsigned i = 0; i < PCI_BARS; i++) {
		const uint64_t first = strtoull(rest, &rest, 16);
		const uint64_t last = strtoull(rest, &rest, 16);
		const uint64_t flags = strtoull(rest, &rest, 16);
		struct pci_bar bar = { .space = flags & RESOURCE_IO ? PCI_PORTS : PCI_MEMORY,
				       .start = first,
				       .size = last - first + 1 };

		snprintf(bar.path, sizeof(bar.path), DEVICES "/%s/resource%u", card->address, i);
		if (flags & (RESOURCE_IO | RESOURCE_MEM))
			card->bars[i] = bar;
	}
	return size > 0;
}

int pci_read(const char *address, struct pci_card *card, struct error *err)
{
	int rc;

	*card = (struct pci_card){ 0 };
	rc = pci_parse_address(address, card->address, err);
	if (rc)
		return rc;
	if (!read_id(card, "vendor", &card->vendor) || !read_id(card, "device", &card->device) ||
	    !read_id(card, "subsystem_vendor", &card->subsystem_vendor) ||
	    !read_id(card, "subsystem_device", &card->subsystem_device) || !read_bars(card))
		return error_set(err, ENODEV,
				 "there is no PCI card at %s; see 'boardfs chips' or 'lspci -D'",
				 card->address);
	sysfs_link(card->driver, sizeof(card->driver), DEVICES "/%s/driver", card->address);
	return 0;
}

void pci_each_card(void (*visit)(const struct pci_card *card, void *context), void *context)
{
	struct dirent **entries = NULL;
	const int count = scandir(DEVICES, &entries, NULL, alphasort);

	for (int i = 0; i < count; i++) {
		struct pci_card card;
		struct error ignored;

		if (!pci_read(entries[i]->d_name, &card, &ignored))
			visit(&card, context);
		free(entries[i]);
	}
	free(entries);
}

static bool answers(const struct pci_card *card, enum pci_space space)
{
	const int fd = open_file(card, "config", O_RDONLY);
	uint8_t command = 0;
	bool known;

	if (fd < 0)
		return false;
	known = pread(fd, &command, 1, PCI_COMMAND) == 1;
	close(fd);
	return known && (command & (space == PCI_PORTS ? PCI_COMMAND_IO : PCI_COMMAND_MEMORY));
}

/* The card is never disabled again: its outputs must hold, and the next start must find them. */
static int enable(const struct pci_card *card, enum pci_space space, struct error *err)
{
	const int fd = open_file(card, "enable", O_WRONLY);
	const int errnum = fd < 0 || write(fd, "1", 1) != 1 ? errno : 0;

	if (fd >= 0)
		close(fd);
	if (errnum)
		return error_set(err, errnum,
				 "cannot enable the card at %s: %s; as root, write 1 to " DEVICES
				 "/%s/enable",
				 card->address, strerror(errnum), card->address);
	if (!answers(card, space))
		return error_set(err, EIO, "the card at %s stays disabled; see the kernel's log",
				 card->address);
	return 0;
}

int pci_claim(const struct pci_card *card, unsigned bar, uint64_t size, struct error *err)
{
	if (*card->driver)
		return error_set(
			err, EBUSY,
			"the driver %s holds the card at %s; write that address to " DEVICES
			"/%s/driver/unbind, or blacklist the driver",
			card->driver, card->address, card->address);
	if (bar >= PCI_BARS || card->bars[bar].space == PCI_UNUSED)
		return error_set(err, ENXIO, "the card at %s has no BAR %u; see 'lspci -vv'",
				 card->address, bar);
	if (!card->bars[bar].start)
		return error_set(
			err, ENXIO,
			"BAR %u of the card at %s has no address; try another slot, or boot with pci=realloc",
			bar, card->address);
	if (card->bars[bar].size < size)
		return error_set(err, ERANGE,
				 "BAR %u of the card at %s has %" PRIu64
				 " bytes, and the board needs %" PRIu64 "; see 'lspci -vv'",
				 bar, card->address, card->bars[bar].size, size);
	return answers(card, card->bars[bar].space) ? 0 : enable(card, card->bars[bar].space, err);
}
