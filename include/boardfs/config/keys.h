/* SPDX-License-Identifier: MIT */
/* Tables of keys, and the kinds of value that only the configuration has. */
#ifndef BOARDFS_CONFIG_KEYS_H
#define BOARDFS_CONFIG_KEYS_H

#include <limits.h>
#include <sys/types.h>

#include "boardfs/config/ini.h"
#include "boardfs/state/model_model_settings.h"

/* One key of a section. parse() leaves the reason for a refusal in @err. */
struct key {
	const char *name;
	int (*parse)(void *target, const struct ini_entry *entry, struct error *err);
};

/* Returns false if @keys, which ends with a NULL name, does not have the entry's key. */
bool keys_apply(const struct key *keys, void *target, const struct ini_entry *entry,
		struct diag *diag);
/* Reports the key as unknown, suggesting the nearest of @keys and of what @nearest has seen. */
void keys_unknown(const struct key *keys, struct suggestion *nearest, const struct ini_entry *entry,
		  struct diag *diag);

int value_choice(const char *s, const struct choice *choices, int *value, struct error *err);
/* Fills in the owner and the user's own group. */
int value_user(const char *s, struct access *ids, struct error *err);
int value_group(const char *s, gid_t *group, struct error *err);
int value_mode(const char *s, mode_t *mode, struct error *err);
int value_base(const char *s, const struct model *model, unsigned *base, struct error *err);
/* Makes @name an absolute path without links or dots. It need not exist. Fails without memory. */
bool path_resolve(const char *name, const char *folder, char resolved[static PATH_MAX]);
/* The same for a key's value. The caller frees it. */
int value_path(const struct ini_entry *entry, const char *folder, char **path, struct error *err);

#endif
