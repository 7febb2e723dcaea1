/* SPDX-License-Identifier: MIT */
/* What 'boardfs check' and 'boardfs models' print. */
#ifndef BOARDFS_CONFIG_REPORT_H
#define BOARDFS_CONFIG_REPORT_H

#include "boardfs/config/config.h"
#include "boardfs/config/models.h"

/* Prints what was understood, defaults included, and the jumper positions. */
void config_describe(const struct config *config, struct text *out);
/* Lists a model's own keys, with their values and defaults. */
void config_describe_keys(const struct model_entry *entry, struct text *out);

#endif
