// SPDX-License-Identifier: MIT
/* What the files of src/config share. */
#ifndef BOARDFS_CONFIG_INTERNAL_H
#define BOARDFS_CONFIG_INTERNAL_H

#include "boardfs/config/config.h"

/* An INI file as people save it, reduced to sections of keys and values. */

/* Keeps what it can read, and reports the rest. Returns false if it had to give up. */
bool ini_file_parse(struct ini_file *ini, const unsigned char *bytes, size_t size,
		    struct diag *diag);
void ini_file_free(struct ini_file *ini);
/* NULL if the section has no such key. */
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);

/*
 * What the machine answered while a configuration was parsed: the ids of users and groups, where
 * links lead, and so on. With these answers the same text gives the same settings again, even
 * after a group has been renamed or a chip unplugged.
 */

/* Gives the earlier answer of that @kind for @name, if there is one that fits in @size bytes. */
bool lookup_recall(const char *kind, const char *name, void *answer, size_t size);
void lookup_note(const char *kind, const char *name, const void *answer, size_t size);

/* Tables of keys, and the kinds of value that only the configuration has. */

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
/* The same for a key's value. The caller frees it. */
int value_path(const struct ini_entry *entry, const char *folder, char **path, struct error *err);

/* Lists of GPIO lines, such as 2-27,70-75. */

int line_list_parse(const char *s, struct gpio_lines *lines, struct error *err);
void line_list_describe(const struct gpio_lines *lines, struct text *out);

/* The table of models. */

/* Ignores case, hyphens, blanks and underscores. NULL if there is no such model. */
const struct model_entry *model_find(const char *name);

/* The keys that declare how a board is fitted. */

/* Gives the board its model, as it leaves the factory. Returns false without memory. */
bool jumpers_factory(struct board_settings *board);
/* Takes what the entry declares. Returns 1 if that is all there is to it, else 0, or an error. */
int jumpers_declare(struct board_settings *board, const struct ini_entry *entry, struct error *err);
/* Checks the keys against each other, and completes the board's description from them. */
int jumpers_finish(struct board_settings *board, struct error *err);
/* Adds "key = value" lines for the model's own keys. */
void jumpers_describe(const struct board_settings *board, struct text *out);

/* The keys that say where a board is: base, pci, bar, device, map and stride. */

/* Reads them once the model and the bus are known. It asks sysfs about a card, and touches none. */
void address_read(struct board_settings *board, const struct ini_section *section,
		  const char *folder, struct diag *diag);
/* Adds their "key = value" lines. */
void address_describe(const struct board_settings *board, struct text *out);
/* Lists those that a model takes. */
void address_describe_keys(const struct model_entry *entry, struct text *out);
/* 8N + M for portN/bitM, or for the GPIO line that has the kernel's @name. It touches no line. */
int address_find_pin(const struct board_settings *board, const char *name, struct error *err);

/* A board's own section. */

extern const struct choice on_exit_names[];
extern const struct choice event_clock_names[];
extern const struct choice glitch_names[];

/* Leaves board->entry NULL if the section has faults that make a trial pointless. */
void config_read_board(struct board_settings *board, const struct ini_section *section,
		       const char *folder, struct diag *diag);

/* [BOARD.lines.NAME] for an analog channel. */

bool section_is_analog(const struct ini_section *section);
/* Adds the line to @board, or reports what is wrong with it. */
void config_read_analog_line(struct board_settings *board, const char *name,
			     const struct ini_section *section, struct diag *diag);
/* Adds its keys, other than group and mode, as `boardfs check` prints them. */
void describe_analog_line(const struct analog_line *line, struct text *out);

/* [board.lines.NAME] and [board.access]. */

void config_read_line(struct board_settings *board, const char *name,
		      const struct ini_section *section, struct diag *diag);
void config_read_access(struct board_settings *board, const struct ini_section *section,
			struct diag *diag);

/* From the names in excludes and requires to a board's rules, and whether those can all hold. */

/* Call it once all of the board's lines have been read. */
void config_link_rules(struct board_settings *board, struct diag *diag);

#endif
