/* SPDX-License-Identifier: MIT */
/* The keys that say where a board is: base, pci, bar, device, map and stride. */
#ifndef BOARDFS_CONFIG_ADDRESS_H
#define BOARDFS_CONFIG_ADDRESS_H

#include "boardfs/config/ini.h"
#include "boardfs/state/model_model_settings.h"
#include "boardfs/util/text.h"

/* Reads them once the model and the bus are known. It asks sysfs about a card, and touches none. */
void place_read(struct board_settings *board, const struct ini_section *section, const char *folder,
		struct diag *diag);
/* Adds their "key = value" lines. */
void place_describe(const struct board_settings *board, struct text *out);
/* Lists those that a model takes. */
void place_describe_keys(const struct model_entry *entry, struct text *out);
/* 8N + M for portN/bitM, or for the GPIO line that has the kernel's @name. It touches no line. */
int place_find_pin(const struct board_settings *board, const char *name, struct error *err);

#endif
