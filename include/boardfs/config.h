/* SPDX-License-Identifier: MIT */
/* mountpoints.ini. */
#ifndef BOARDFS_CONFIG_H
#define BOARDFS_CONFIG_H

#include "boardfs/ini.h"
#include "boardfs/model.h"
#include "boardfs/tree.h"

#define DEFAULT_CONFIG "/etc/boardfs/mountpoints.ini"
#define MAX_BOARDS     64

struct config {
	struct ini_file ini; /* owns the strings that the settings point to */
	char *folder;
	char *state_dir;
	const char *user;	/* NULL: stay as started */
	struct access identity; /* that user's ids */
	struct user_limits limits;
	struct board_settings *boards;
	unsigned count;
};

/* Each reports every fault, and returns whether there was none. Follow with config_free() always.
 */
bool config_load(struct config *config, const char *path, struct diag *diag);
bool config_parse(struct config *config, const unsigned char *bytes, size_t size,
		  const char *folder, struct diag *diag);
void config_free(struct config *config);

/* Starts each valid board on a simulator of its own, to find the faults in its start-up writes. */
void config_try(const struct config *config, struct diag *diag);
/* Prints what was understood, defaults included, and the jumper positions. */
void config_describe(const struct config *config, struct text *out);
/* Lists a model's own keys, with their values and defaults. */
void config_describe_keys(const struct model *model, struct text *out);

/* For the files of this folder. */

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
/* An absolute path without links or dots, which need not exist yet. The caller frees it. */
int value_path(const struct ini_entry *entry, const char *folder, char **path, struct error *err);

extern const struct choice on_exit_names[];
extern const struct choice glitch_names[];

void jumpers_factory(struct jumpers *jumpers, const struct model *model);
/* Takes what the entry declares. Returns 1 if that is all there is to it, else 0, or an error. */
int jumpers_declare(struct jumpers *jumpers, const struct model *model,
		    const struct ini_entry *entry, struct error *err);
/* Settles the interrupts that were not given, and checks the keys against each other. */
int jumpers_finish(struct board_settings *board, struct error *err);
/* Adds "key = value" lines for the model's own keys. */
void jumpers_describe(const struct jumpers *jumpers, const struct model *model, struct text *out);

/* Leaves board->entry NULL if the section has faults that make a trial pointless. */
void config_read_board(struct board_settings *board, const struct ini_section *section,
		       const char *folder, struct diag *diag);
void config_read_line(struct board_settings *board, const char *name,
		      const struct ini_section *section, struct diag *diag);
void config_read_access(struct board_settings *board, const struct ini_section *section,
			struct diag *diag);

#endif
