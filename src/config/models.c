// SPDX-License-Identifier: MIT
/* The table of models. */
#include <ctype.h>

#include "boardfs/drivers/boards.h"
#include "internal.h"

#define ADLINK 0x144a
#define MCC    0x1307

/* The cards' layouts are those that Linux's Comedi drivers use. */
#define CARD(name, title, chips, keys, ...) \
	{ \
		name, "", \
			&(const struct model){ PLAIN_8255(title " digital lines", chips, keys), \
					       .pci = { __VA_ARGS__ } }, \
			&sim_plain8255 \
	}
#define ISA_CARD(name, title, chips) CARD(name, title, chips, plain8255_no_keys, 0)
#define PCI_CARD(name, title, chips, vendor_id, device_id, ...) \
	CARD(name, title, chips, plain8255_no_keys, .vendor = (vendor_id), .device = (device_id), \
	     __VA_ARGS__)

const struct model_entry models[] = {
	{ "dio4806", "rtd-dio4806", &dio4806_model, &sim_dio4806 },
	{ "dm5806", "rtd-dm5806 dm5806hr", &dm5806_model, &sim_dm5806 },
	{ "dm6806", "rtd-dm6806 dm6806hr", &dm6806_model, &sim_dm5806 },
	{ "onyx-mm", "onyx-mm-xt omm omm-xt onyx-mm-b16 onyx-mm-xt-b16 omm-b16 omm-xt-b16",
	  &onyx_model, &sim_onyx },
	{ "104-dio-48s", "dio-48s", &dio48s_model, &sim_dio48s },
	{ "104-dio-24s", "dio-24s", &dio24s_model, &sim_dio48s },
	{ "diamond-mm", "dmm dmm-xt diamond-mm-xt", &diamond_model, &sim_diamond },
	{ "diamond-mm-na", "dmm-na dmm-na-xt diamond-mm-na-xt", &diamond_na_model, &sim_diamond },
	{ "gpiochip", "gpio", &gpiochip_model, &sim_gpiochip },
	{ "modbus", "", &modbus_model, &sim_modbus },
	{ "8255", "82c55 i8255", &plain8255_model, &sim_plain8255 },
	ISA_CARD("pcl-724", "Advantech PCL-724: 24", 1),
	ISA_CARD("pcl-731", "Advantech PCL-731: 48", 2),
	CARD("pcl-722", "Advantech PCL-722: 144 or 96", 6, plain8255_six_or_four, 0),
	ISA_CARD("acl-7124", "ADLINK ACL-7124: 24", 1),
	CARD("acl-7122", "ADLINK ACL-7122: 144 or 96", 6, plain8255_six_or_four, 0),
	ISA_CARD("pcm-io48", "WinSystems PCM-IO48: 48", 2),
	ISA_CARD("onyx-mm-dio", "Diamond ONYX-MM-DIO: 48", 2),
	PCI_CARD("pci-7224", "ADLINK PCI-7224: 24", 1, ADLINK, 0x7224, .bar = 2),
	PCI_CARD("pci-7248", "ADLINK PCI-7248: 48", 2, ADLINK, 0x7248, .bar = 2),
	PCI_CARD("pci-7296", "ADLINK PCI-7296: 96", 4, ADLINK, 0x7296, .bar = 2),
	PCI_CARD("pci-dio24", "Measurement Computing PCI-DIO24: 24", 1, MCC, 0x0028, .bar = 2),
	PCI_CARD("pci-dio24h", "Measurement Computing PCI-DIO24H: 24", 1, MCC, 0x0014, .bar = 2),
	PCI_CARD("pci-dio48h", "Measurement Computing PCI-DIO48H: 48", 2, MCC, 0x000b, .bar = 2,
		 .early_bar = 1),
	PCI_CARD("pci-dio96h", "Measurement Computing PCI-DIO96H: 96", 4, MCC, 0x0017, .bar = 2),
	{ 0 },
};

/* Whether @name is one of the space-separated @spellings. */
static bool spelled(const char *name, const char *spellings)
{
	const char *typed = name;
	bool same = true;

	for (const char *known = spellings;; known++) {
		while (*typed == '-' || *typed == '_' || *typed == ' ')
			typed++;
		if (*known && *known != ' ') {
			if (*known != '-')
				same = same && tolower((unsigned char)*typed) == *known && *typed++;
			continue;
		}
		if ((same && !*typed) || !*known)
			return same && !*typed;
		typed = name;
		same = true;
	}
}

const struct model_entry *model_find(const char *name)
{
	for (const struct model_entry *entry = models; entry->name; entry++)
		if (spelled(name, entry->name) ||
		    (*entry->aliases && spelled(name, entry->aliases)))
			return entry;
	return NULL;
}

const struct model_entry *model_of_card(const struct pci_card *card)
{
	for (const struct model_entry *entry = models; entry->name; entry++)
		if (pci_is(card, entry->model->pci))
			return entry;
	return NULL;
}
