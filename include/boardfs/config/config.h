// SPDX-License-Identifier: MIT
/* Reading mountpoints.ini. */
#ifndef BOARDFS_CONFIG_CONFIG_H
#define BOARDFS_CONFIG_CONFIG_H

#include <limits.h>

#include "boardfs/files/files.h"

/* ini.c: an INI file as people save it, reduced to sections of keys and values. */

#define INI_MAX_BYTES (1024 * 1024)
/* What fits the smallest line buffer that inih is built with. */
#define MAX_INI_LINE 196

struct ini_entry {
	char *key;   /* in lower case */
	char *value; /* without quotes */
	unsigned line;
	bool cut;    /* a # or ; with no blank before it ended the value */
	bool broken; /* it has no usable value, which has been reported */
};

struct ini_section {
	char *name; /* in lower case */
	unsigned line;
	struct ini_entry *entries;
	unsigned count;
};

struct ini_file {
	struct ini_section *sections;
	unsigned count;
	unsigned refused_heading; /* the line of the first, whose section is missing; or 0 */
};

/* Keeps what it can read, and reports the rest. Returns false if it had to give up. */
bool ini_file_parse(struct ini_file *ini, const unsigned char *bytes, size_t size,
		    struct diag *diag);
void ini_file_free(struct ini_file *ini);
/* NULL if the section has no such key. */
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);
const struct ini_section *ini_find_section(const struct ini_file *ini, const char *name);

/*
 * values.c: what the machine answered while a configuration was parsed, such as the ids of users
 * and groups, and where links lead. With these answers the same text gives the same settings again,
 * even after a group has been renamed or a chip unplugged.
 */

/*
 * Parsing recalls answers from @answers, and adds new ones to it, until this is called with NULL.
 */
void lookups_use(struct text *answers);

/* Makes @name an absolute path without links or dots. It need not exist. Fails without memory. */
bool path_resolve(const char *name, const char *folder, char resolved[static PATH_MAX]);

/* models.c */

struct sim_board;

struct model_entry {
	const char *name;
	const char *aliases; /* space-separated */
	const struct model *model;
	const struct sim_board *sim;
};

/* Ends with a NULL name. */
extern const struct model_entry models[];
/* NULL for a card that is not in the table. */
const struct model_entry *model_of_card(const struct pci_card *card);

/* config.c */

#define DEFAULT_CONFIG "/etc/boardfs/mountpoints.ini"
#define MAX_BOARDS     64

struct config {
	struct ini_file ini; /* owns the strings that the settings point to */
	char *folder;
	char *state_dir;
	char *data_dir;
	char *log_file; /* or NULL */
	int64_t save_interval;
	const char *user;	/* NULL: stay as started */
	struct access identity; /* that user's ids */
	struct user_limits limits;
	int priority; /* real-time; 0: off */
	struct board_settings *boards;
	unsigned count;
};

/* A file as it was read. Free @bytes always. */
struct config_text {
	unsigned char *bytes;
	size_t size;
	char folder[PATH_MAX];
};

/* This user's. Free it. */
char *default_state_dir(void);
bool config_read(struct config_text *text, const char *path, struct diag *diag);
/*
 * Each reports every fault, and returns whether there was none. Follow with config_free() always.
 */
bool config_load(struct config *config, const char *path, struct diag *diag);
bool config_parse(struct config *config, const unsigned char *bytes, size_t size,
		  const char *folder, struct diag *diag);
void config_free(struct config *config);

/* report.c: what 'boardfs check' and 'boardfs models' print. */

/* Prints what was understood, defaults included, and the jumper positions. */
void config_describe(const struct config *config, struct text *out);
/* Lists a model's own keys, with their values and defaults. */
void config_describe_keys(const struct model_entry *entry, struct text *out);

#endif
