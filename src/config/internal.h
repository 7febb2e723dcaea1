// SPDX-License-Identifier: MIT
/* What the files of src/config share. */
#ifndef BOARDFS_CONFIG_INTERNAL_H
#define BOARDFS_CONFIG_INTERNAL_H

#include "boardfs/config/config.h"

#define LINES_INFIX  ".lines."
#define METERS_INFIX ".meters."

/* values.c */

/* Gives the earlier answer of that @kind for @name, if there is one that fits in @size bytes. */
bool lookup_recall(const char *kind, const char *name, void *answer, size_t size);
void lookup_note(const char *kind, const char *name, const void *answer, size_t size);

/* keys.c */

/* A kind of section, for saying where a misplaced key belongs. Tables end with NULL keys. */
struct key_home {
	const struct key *keys;
	const char *section;
};

/* One key of one section, for its parse() or print(). */
struct key_use {
	const struct key *key;
	void *target; /* the struct that the section fills in */
	const struct board_settings *board;
	const char *folder; /* of the file, for relative paths */
	const struct key_home *homes;
	const struct ini_entry *entry; /* only for parse() */
};

static inline void *key_field(const struct key_use *use)
{
	return (char *)use->target + use->key->offset;
}

/* The keys of a named line's own permissions, for a table whose target is a @type. */
#define LINE_ACCESS_KEYS(type) \
	{ .name = "group", .kind = KEY_GROUP, .offset = offsetof(type, access.group) }, \
	{ \
		.name = "mode", .kind = KEY_MODE, .offset = offsetof(type, access.mode) \
	}

/* Whether they admit other users. */
static inline bool line_access_is_shared(struct line_access access)
{
	return access.group != NO_GROUP || (access.mode != NO_MODE && (access.mode & 0006));
}

/* In these, @use gives the target, the board and the folder. @keys may be NULL. */
void keys_set_defaults(const struct key *keys, struct key_use use);
/* Returns false if @keys does not have the entry's key. A bad value is reported to @diag. */
bool keys_apply(const struct key *keys, struct key_use use, const struct ini_entry *entry,
		struct diag *diag);
/* Adds "key = value" lines, for 'boardfs check'. */
void keys_print(const struct key *keys, struct key_use use, struct text *out);
/* Adds the lines of 'boardfs models'. */
void keys_list(const struct key *keys, const struct model *model, struct text *out);
void list_choices(const struct choice *choices, unsigned allowed, struct text *out);
void list_help(const char *help, const char *default_value, struct text *out);
const struct key *keys_find(const struct key *keys, const char *name);
void keys_suggest(const struct key *keys, struct suggestion *nearest);
/* Adds @text as a value, in quotes if it needs them. */
void print_value(const char *text, struct text *out);
void print_user(uid_t uid, const char *fallback, struct text *out);
void print_group(gid_t gid, struct text *out);

int value_choice(const char *s, const struct choice *choices, int *value, struct error *err);
/* Fills in the owner and the user's own group. */
int value_user(const char *s, struct access *ids, struct error *err);
int value_group(const char *s, gid_t *group, struct error *err);
int value_mode(const char *s, mode_t *mode, struct error *err);
int value_base(const char *s, const struct model *model, unsigned *base, struct error *err);
/* A unit, which is shown in listings of KEY=VALUE words, in logs and on terminals. */
int value_unit(const char *s, char unit[static MAX_UNIT + 1], struct error *err);
/* Whether @name can be that of a line or a meter, which is @what. */
int value_name(const char *name, const char *what, struct error *err);
/* Resolves a key's value as path_resolve() does. The caller frees it. */
int value_path(const struct ini_entry *entry, const char *folder, char **path, struct error *err);

/* unknown.c: explaining a key or a model that does not exist. */

/* Names the section that the key belongs in. Else it suggests one of @keys, or what @nearest has.
 */
void report_unknown_key(const struct key *keys, const struct key_home *homes,
			struct suggestion *nearest, const struct ini_entry *entry,
			struct diag *diag);
void report_unknown_model(const struct ini_entry *entry, struct diag *diag);
/* Applies each of the section's keys, and reports those that @keys does not have. */
void section_apply(const struct key *keys, struct key_use use, const struct ini_section *section,
		   struct diag *diag);

extern const struct key required_keys[], board_keys[], line_keys[], meter_keys[],
	analog_input_keys[];

/* models.c */

/* Ignores case, hyphens, blanks and underscores. NULL if there is no such model. */
const struct model_entry *model_find(const char *name);

/* jumpers.c: the keys that declare how a board is fitted. */

/* Gives the board its model, as it leaves the factory. Returns false without memory. */
bool jumpers_factory(struct board_settings *board);

/* Returns false if the entry is none of the model's own keys. */
bool jumpers_apply(struct board_settings *board, const struct ini_entry *entry, struct diag *diag);
/* Notes the pull, clock or gate that a start-up write declares, if it declares one. */
int jumpers_declare(struct board_settings *board, const struct ini_entry *entry, struct error *err);
/* Checks the keys against each other, and completes the board's description from them. */
int jumpers_finish(struct board_settings *board, struct error *err);
/* Adds "key = value" lines for the model's own keys. */
void jumpers_describe(const struct board_settings *board, struct text *out);

/* address.c: the keys that say where a board is. */

/* Notes what follows from the key bus. */
void address_take_bus(struct board_settings *board);
/* Reads them once the model and the bus are known. It asks sysfs about a card, and touches none. */
void address_read(struct board_settings *board, const struct ini_section *section,
		  const char *folder, struct diag *diag);
extern const struct key address_keys[];
/* Lists those that a model takes. */
void address_describe_keys(const struct model_entry *entry, struct text *out);
/* 8N + M for portN/bitM, or for the GPIO line that has the kernel's @name. It touches no line. */
int address_find_pin(const struct board_settings *board, const char *name, struct error *err);
/* The same, whether or not the board uses that pin. */
int address_find_any_pin(const struct board_settings *board, const char *name, struct error *err);

/* modbus.c: the keys of a Modbus module. */

extern const struct model modbus_model;

/* Checks the keys against each other and against @medium, which is -1 for a simulator. */
int modbus_check_keys(struct board_settings *board, const struct ini_section *section, int medium,
		      struct error *err);
void modbus_name_board(struct board_settings *board);
/* Checks a board against those before it, once all lines have been read. */
void modbus_review(const struct config *config, const struct board_settings *board,
		   struct diag *diag);

/* profiles.c: files that describe a Modbus module. */

/*
 * Gives a new board the keys of the profile that @model names. Returns false if there is none.
 * @use.key is the one key of every board that a profile may have too.
 */
bool profile_apply(struct key_use use, const struct ini_entry *model, struct diag *diag);

/* use.c */

/* Fills in the lines of a model that takes only some. Returns false after a fault. */
bool config_read_use(struct board_settings *board, const struct ini_file *ini,
		     const struct ini_section *section, struct diag *diag);

/* board.c */

/* Leaves board->entry NULL if the section has faults that make a trial pointless. */
void config_read_board(struct key_use use, const struct ini_file *ini,
		       const struct ini_section *section, struct diag *diag);
/* Adds its keys as 'boardfs check' prints them. */
void config_print_board(const struct board_settings *board, struct text *out);

/* analog.c */

bool section_is_analog(const struct ini_section *section);
/* Adds the line to @board, or reports what is wrong with it. */
void config_read_analog_line(struct board_settings *board, const char *name,
			     const struct ini_section *section, struct diag *diag);
void config_print_analog_line(const struct board_settings *board, const struct analog_line *line,
			      struct text *out);

/* lines.c */

/* NAME if the section is [BOARD.lines.NAME] for this @board; else NULL. */
const char *line_section_name(const struct board_settings *board,
			      const struct ini_section *section);

void config_read_line(struct board_settings *board, const struct key_home *homes,
		      const struct ini_section *section, struct diag *diag);
void config_print_line(const struct board_settings *board, const struct line_settings *line,
		       struct text *out);
void config_read_access(struct board_settings *board, const struct ini_section *section,
			struct diag *diag);

/* meters.c */

/* Call it once all of the board's lines have been read. */
void config_read_meter(struct board_settings *board, const struct key_home *homes,
		       const struct ini_section *section, struct diag *diag);
void config_print_meter(const struct meter_settings *meter, struct text *out);

/* rules.c */

/* Call it once the lines of all boards have been read. */
void config_link_rules(struct config *config, struct diag *diag);

/* Adds the keys of [boardfs] as 'boardfs check' prints them. */
void config_print_process(const struct config *config, struct text *out);

#endif
