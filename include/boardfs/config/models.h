/* SPDX-License-Identifier: MIT */
/* The table of models. */
#ifndef BOARDFS_CONFIG_MODELS_H
#define BOARDFS_CONFIG_MODELS_H

#include "boardfs/state/model.h"

struct sim_board;

struct model_entry {
	const char *name;
	const char *aliases; /* space-separated */
	const struct model *model;
	const struct sim_board *sim;
};

/* Ends with a NULL name. */
extern const struct model_entry models[];

/* Ignores case, hyphens, blanks and underscores. NULL if there is no such model. */
const struct model_entry *model_find(const char *name);
/* NULL for a card that is not in the table. */
const struct model_entry *model_of_card(const struct pci_card *card);

#endif
