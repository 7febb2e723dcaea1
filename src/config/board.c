// SPDX-License-Identifier: MIT
/* A board's own section. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define FACTORY_BASE 0x300

static const struct choice on_exit_names[] = { { "hold", 0 }, { "safe", 1 }, { 0 } };
static const struct choice event_clock_names[] = { { "realtime", 0 }, { "monotonic", 1 }, { 0 } };
static const struct choice glitch_names[] = { { "allow", 0 }, { "refuse", 1 }, { 0 } };
static const struct choice log_changes_names[] = {
	{ "yes", LOG_CHANGES_YES },  { "no", LOG_CHANGES_NO },
	{ "all", LOG_CHANGES_ALL },  { "true", LOG_CHANGES_YES },
	{ "false", LOG_CHANGES_NO }, { "on", LOG_CHANGES_YES },
	{ "off", LOG_CHANGES_NO },   { "1", LOG_CHANGES_YES },
	{ "0", LOG_CHANGES_NO },     { 0 },
};

#define FIELD(member)  .offset = offsetof(struct board_settings, member)
#define YES_NO(member) .kind = KEY_CHOICE, FIELD(member), .choices = yes_no_names

/* read_model() has taken it already, since the other keys depend on it. */
static int set_model(const struct key_use *use, struct error *err)
{
	(void)use, (void)err;
	return 0;
}

static void print_model(const struct key_use *use, struct text *out)
{
	text_puts(out, use->board->model.name);
}

static int set_owner(const struct key_use *use, struct error *err)
{
	struct access ids = use->board->access;
	const int rc = value_user(use->entry->value, &ids, err);

	*(uid_t *)key_field(use) = ids.owner;
	return rc;
}

static void print_owner(const struct key_use *use, struct text *out)
{
	print_user(use->board->access.owner, NULL, out);
}

static int set_gpio_base(const struct key_use *use, struct error *err)
{
	struct board_settings *const board = use->target;
	uint64_t base = 0;
	const int rc = parse_uint(use->entry->value, MAX_GPIO_BASE, &base, err);

	board->has_gpio = !rc;
	board->gpio_base = (unsigned)base;
	return rc;
}

static void print_gpio_base(const struct key_use *use, struct text *out)
{
	if (use->board->has_gpio)
		text_decimal(out, use->board->gpio_base, 0);
}

static void print_optional(const struct key_use *use, struct text *out)
{
	if (use->board->optional || use->board->model.remote)
		text_puts(out, choice_name(yes_no_names, use->board->optional));
}

static int set_sim_quirks(const struct key_use *use, struct error *err)
{
	return quirks_parse(use->entry->value, &use->board->sim->quirks, err);
}

static void print_sim_quirks(const struct key_use *use, struct text *out)
{
	if (use->board->sim->quirks)
		quirks_describe(use->board->sim->quirks, out);
}

const struct key required_keys[] = {
	{ .name = "mount",
	  .synonyms = "mountpoint mount_point path dir folder",
	  .kind = KEY_PATH,
	  FIELD(mount),
	  .help = "FOLDER" },
	{ .name = "model",
	  .synonyms = "type board driver card",
	  .parse = set_model,
	  .print = print_model,
	  .help = "NAME; 'boardfs models' lists them" },
	{ .name = "bus",
	  .kind = KEY_CHOICE,
	  FIELD(bus),
	  .choices = bus_names,
	  .help = "sim, ioport, devport, mmio, gpio, modbus-rtu, modbus-tcp or modbus-rtu-tcp" },
	{ 0 },
};

const struct key board_keys[] = {
	{ .name = "owner", FIELD(access.owner), .parse = set_owner, .print = print_owner },
	{ .name = "group", .kind = KEY_GROUP, FIELD(access.group) },
	{ .name = "read_group", .kind = KEY_GROUP, FIELD(read_group) },
	{ .name = "mode",
	  .synonyms = "permissions perms",
	  .kind = KEY_MODE,
	  FIELD(access.mode),
	  .default_value = "0660" },
	{ .name = "poll_interval",
	  .synonyms = "poll interval polling",
	  .kind = KEY_TIME,
	  FIELD(poll_interval),
	  .default_value = "1ms",
	  .min = 50 * USEC,
	  .max = 10 * SEC },
	{ .name = "event_buffer",
	  .kind = KEY_SIZE,
	  FIELD(event_buffer),
	  .default_value = "1048576",
	  .min = 1024,
	  .max = 256 << 20 },
	{ .name = "event_clock",
	  .kind = KEY_CHOICE,
	  FIELD(monotonic_events),
	  .choices = event_clock_names,
	  .default_value = "realtime",
	  .quiet = true },
	{ .name = "on_exit",
	  .kind = KEY_CHOICE,
	  FIELD(safe_on_exit),
	  .choices = on_exit_names,
	  .default_value = "hold" },
	{ .name = "direction_glitch",
	  .kind = KEY_CHOICE,
	  FIELD(refuse_glitch),
	  .choices = glitch_names,
	  .default_value = "allow" },
	{ .name = "probe", YES_NO(probe), .default_value = "yes" },
	{ .name = "force", YES_NO(force), .default_value = "no" },
	{ .name = "optional", YES_NO(optional), .default_value = "no", .print = print_optional },
	{ .name = "verify", YES_NO(verify) },
	{ .name = "log_changes",
	  .kind = KEY_CHOICE,
	  FIELD(log_changes),
	  .choices = log_changes_names,
	  .default_value = "no" },
	{ .name = "gpio_base", .parse = set_gpio_base, .print = print_gpio_base },
	{ .name = "sim_quirks", .parse = set_sim_quirks, .print = print_sim_quirks },
	{ 0 },
};

static void read_model(struct key_use use, const struct ini_entry *entry, struct diag *diag)
{
	struct board_settings *const board = use.target;

	board->entry = model_find(entry->value);
	if (board->entry && jumpers_factory(board))
		return;
	if (board->entry) {
		board->entry = NULL;
		diag_error(diag, entry->line, "out of memory");
		return;
	}
	use.key = keys_find(board_keys, "poll_interval");
	if (!profile_apply(use, entry, diag))
		report_unknown_model(entry, diag);
}

static void add_write(struct board_settings *board, const struct ini_entry *entry,
		      struct diag *diag)
{
	if (board->write_count == MAX_STARTUP_WRITES)
		diag_error(diag, entry->line, "too many start-up writes: the limit is %d",
			   MAX_STARTUP_WRITES);
	else
		board->writes[board->write_count++] = (struct startup_write){
			.path = entry->key, .value = entry->value, .source_line = entry->line
		};
}

/* A pull or a clock is both declared to the driver and written, which moves a simulated jumper. */
static void read_other_key(struct board_settings *board, const struct key_home *homes,
			   const struct ini_entry *entry, struct diag *diag)
{
	struct suggestion nearest = { .word = entry->key };
	struct error err;

	if (jumpers_declare(board, entry, &err)) {
		diag_error(diag, entry->line, "%s: %s", entry->key, err.text);
	} else if (strchr(entry->key, '/') || !strcmp(entry->key, "watchdog") ||
		   !strcmp(entry->key, "ports")) {
		add_write(board, entry, diag);
	} else {
		keys_suggest(board->model.keys, &nearest);
		suggest(&nearest, "watchdog");
		keys_suggest(required_keys, &nearest);
		keys_suggest(address_keys, &nearest);
		report_unknown_key(board_keys, homes, &nearest, entry, diag);
	}
}

/* Returns false if one of the model's own keys has a fault. */
static bool read_keys(struct board_settings *board, struct key_use use,
		      const struct ini_section *section, struct diag *diag)
{
	bool ok = true;

	for (unsigned i = 0; i < section->count; i++) {
		const struct ini_entry *const entry = &section->entries[i];
		const unsigned errors = diag->errors;

		if (keys_find(required_keys, entry->key) || keys_find(address_keys, entry->key) ||
		    keys_apply(board_keys, use, entry, diag) || !board->entry)
			continue;
		if (jumpers_apply(board, entry, diag))
			ok &= diag->errors == errors && !entry->broken;
		else if (!entry->broken)
			read_other_key(board, use.homes, entry, diag);
	}
	return ok;
}

static void read_required_keys(struct key_use use, const struct ini_section *section,
			       struct diag *diag)
{
	keys_set_defaults(required_keys, use);
	for (const struct key *key = required_keys; key->name; key++) {
		const struct ini_entry *const entry = ini_find(section, key->name);

		if (entry)
			keys_apply(key, use, entry, diag);
		else
			diag_error(diag, section->line, "[%s] needs %s = %s", section->name,
				   key->name, key->help);
	}
}

static void check_read_group(const struct board_settings *board, const struct ini_entry *entry,
			     struct diag *diag)
{
	if (entry && board->read_group == board->access.group && (board->access.mode & 0060))
		diag_error(
			diag, entry->line,
			"read_group: this is the board's own group, which has more rights; name another");
}

void config_read_board(struct key_use use, const struct ini_file *ini,
		       const struct ini_section *section, struct diag *diag)
{
	const struct ini_entry *const model = ini_find(section, "model");
	struct board_settings *const board = use.target;
	bool complete;
	struct error err;

	*board = (struct board_settings){
		.source_line = section->line,
		.base = FACTORY_BASE,
		.writes = calloc(section->count + 1, sizeof(*board->writes)),
		.sim = calloc(1, sizeof(*board->sim)),
	};
	keys_set_defaults(board_keys, use);
	board->access.owner = geteuid();
	board->access.group = getegid();
	strncat(board->name, section->name, MAX_NAME);
	read_required_keys(use, section, diag);
	address_take_bus(board);
	if (!board->writes || !board->sim) {
		diag_error(diag, section->line, "out of memory");
		return;
	}
	if (model && !model->broken)
		read_model(use, model, diag);
	complete = read_keys(board, use, section, diag);
	board->has_group = ini_find(section, "group");
	board->shared = board->access.owner != geteuid() || board->has_group ||
			board->read_group != NO_GROUP || (board->access.mode & 0006);
	check_read_group(board, ini_find(section, "read_group"), diag);
	if (!board->entry)
		return;
	address_read(board, section, use.folder, diag);
	complete &= config_read_use(board, ini, section, diag);
	/* With a fault in those keys, the board's description would be a guess. */
	if (complete && !jumpers_finish(board, &err))
		return;
	if (complete)
		diag_error(diag, section->line, "[%s]: %s", section->name, err.text);
	board->entry = NULL;
}

void config_print_board(const struct board_settings *board, struct text *out)
{
	const struct key_use use = { .target = (void *)board, .board = board };

	keys_print(required_keys, use, out);
	keys_print(address_keys, use, out);
	keys_print(board_keys, use, out);
	jumpers_describe(board, out);
}
