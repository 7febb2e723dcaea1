/* SPDX-License-Identifier: MIT */
/* The keys that declare how a board is fitted. */
#ifndef BOARDFS_CONFIG_JUMPERS_H
#define BOARDFS_CONFIG_JUMPERS_H

#include "boardfs/config/ini.h"
#include "boardfs/state/model_model_settings.h"

/* Gives the board its model, as it leaves the factory. Returns false without memory. */
bool jumpers_factory(struct board_settings *board);
/* Takes what the entry declares. Returns 1 if that is all there is to it, else 0, or an error. */
int jumpers_declare(struct board_settings *board, const struct ini_entry *entry, struct error *err);
/* Checks the keys against each other, and completes the board's description from them. */
int jumpers_finish(struct board_settings *board, struct error *err);
/* Adds "key = value" lines for the model's own keys. */
void jumpers_describe(const struct board_settings *board, struct text *out);

#endif
