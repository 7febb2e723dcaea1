/* SPDX-License-Identifier: MIT */
/* PCI cards, as sysfs shows them. Only pci_claim() reaches the card. */
#ifndef BOARDFS_TRANSPORT_PCI_H
#define BOARDFS_TRANSPORT_PCI_H

#include "boardfs/util/error_base_error.h"

#define PCI_BARS	 6
#define PCI_ADDRESS_SIZE 20

enum pci_space {
	PCI_UNUSED,
	PCI_PORTS,
	PCI_MEMORY
};

struct pci_bar {
	enum pci_space space;
	uint64_t start; /* 0 if the card was given no address */
	uint64_t size;
	char path[64]; /* for memory, the device of bus = mmio */
};

/* How a model shows on PCI. */
struct pci_id {
	uint16_t vendor; /* 0: it is no PCI card */
	uint16_t device;
	uint8_t bar;
	uint8_t early_bar; /* if not 0, the BAR of a revision whose subsystem id is 0 */
};

struct pci_card {
	char address[PCI_ADDRESS_SIZE];
	uint16_t vendor;
	uint16_t device;
	uint16_t subsystem_vendor;
	uint16_t subsystem_device;
	char driver[64]; /* empty if none is bound */
	struct pci_bar bars[PCI_BARS];
};

static inline bool pci_is(const struct pci_card *card, struct pci_id id)
{
	return id.vendor && card->vendor == id.vendor && card->device == id.device;
}

static inline unsigned pci_bar_of(const struct pci_card *card, struct pci_id id)
{
	return id.early_bar && !card->subsystem_device ? id.early_bar : id.bar;
}

/* Writes 0000:03:00.0 or 03:00.0 as sysfs does. It needs no card. */
int pci_parse_address(const char *text, char address[static PCI_ADDRESS_SIZE], struct error *err);
int pci_read(const char *address, struct pci_card *card, struct error *err);
/* Calls @visit for each card, in the order of their addresses. */
void pci_each_card(void (*visit)(const struct pci_card *card, void *context), void *context);
/*
 * Refuses a card that a driver holds, or whose BAR lacks @size bytes, and enables the card if it
 * does not answer there. /proc/ioports lists a BAR under its card's address, which is no claim.
 */
int pci_claim(const struct pci_card *card, unsigned bar, uint64_t size, struct error *err);

#endif
