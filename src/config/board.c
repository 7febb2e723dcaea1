// SPDX-License-Identifier: MIT
/* A board's own section. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define FACTORY_BASE 0x300

const struct choice on_exit_names[] = { { "hold", 0 }, { "safe", 1 }, { 0 } };
const struct choice event_clock_names[] = { { "realtime", 0 }, { "monotonic", 1 }, { 0 } };
const struct choice glitch_names[] = { { "allow", 0 }, { "refuse", 1 }, { 0 } };

struct reading {
	struct board_settings *board;
	const char *folder;
};

static struct board_settings *board_of(void *target)
{
	return ((struct reading *)target)->board;
}

static int set_mount(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_path(entry, ((struct reading *)target)->folder, &board_of(target)->mount, err);
}

static int set_bus(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, bus_names, &board_of(target)->bus, err);
}

static int set_owner(void *target, const struct ini_entry *entry, struct error *err)
{
	struct board_settings *const board = board_of(target);
	struct access ids = board->access;
	const int rc = value_user(entry->value, &ids, err);

	board->shared |= ids.owner != geteuid();
	board->access.owner = ids.owner;
	return rc;
}

static int set_group(void *target, const struct ini_entry *entry, struct error *err)
{
	board_of(target)->shared = true;
	return value_group(entry->value, &board_of(target)->access.group, err);
}

static int set_mode(void *target, const struct ini_entry *entry, struct error *err)
{
	struct board_settings *const board = board_of(target);
	const int rc = value_mode(entry->value, &board->access.mode, err);

	board->shared |= (board->access.mode & 0006) != 0;
	return rc;
}

static int set_poll_interval(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_time(entry->value, 50 * USEC, 10 * SEC, &board_of(target)->poll_interval, err);
}

static int set_event_buffer(void *target, const struct ini_entry *entry, struct error *err)
{
	return parse_size(entry->value, 1024, 256 << 20, &board_of(target)->event_buffer, err);
}

static int set_event_clock(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, event_clock_names, &board_of(target)->monotonic_events,
			    err);
}

static int set_on_exit(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, on_exit_names, &board_of(target)->safe_on_exit, err);
}

static int set_glitch(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, glitch_names, &board_of(target)->refuse_glitch, err);
}

static int set_probe(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &board_of(target)->probe, err);
}

static int set_force(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &board_of(target)->force, err);
}

static int set_optional(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &board_of(target)->optional, err);
}

static int set_verify(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &board_of(target)->verify, err);
}

static int set_log_changes(void *target, const struct ini_entry *entry, struct error *err)
{
	return value_choice(entry->value, yes_no_names, &board_of(target)->log_changes, err);
}

static int set_sim_quirks(void *target, const struct ini_entry *entry, struct error *err)
{
	return quirks_parse(entry->value, &board_of(target)->sim->quirks, err);
}

static int set_gpio_base(void *target, const struct ini_entry *entry, struct error *err)
{
	uint64_t base = 0;
	const int rc = parse_uint(entry->value, MAX_GPIO_BASE, &base, err);

	board_of(target)->has_gpio = !rc;
	board_of(target)->gpio_base = (unsigned)base;
	return rc;
}

static const struct key keys[] = {
	{ "mount", set_mount },
	{ "model", NULL },
	{ "bus", set_bus },
	/* These depend on the model and the bus, so address_read() takes them afterwards. */
	{ "base", NULL },
	{ "pci", NULL },
	{ "bar", NULL },
	{ "device", NULL },
	{ "map", NULL },
	{ "stride", NULL },
	{ "owner", set_owner },
	{ "group", set_group },
	{ "mode", set_mode },
	{ "poll_interval", set_poll_interval },
	{ "event_buffer", set_event_buffer },
	{ "event_clock", set_event_clock },
	{ "on_exit", set_on_exit },
	{ "direction_glitch", set_glitch },
	{ "probe", set_probe },
	{ "force", set_force },
	{ "optional", set_optional },
	{ "verify", set_verify },
	{ "log_changes", set_log_changes },
	{ "gpio_base", set_gpio_base },
	{ "sim_quirks", set_sim_quirks },
	{ 0 },
};

static void read_model(struct board_settings *board, const struct ini_entry *entry,
		       struct diag *diag)
{
	struct suggestion nearest = { .word = entry->value };

	board->entry = model_find(entry->value);
	if (board->entry && jumpers_factory(board))
		return;
	if (board->entry) {
		board->entry = NULL;
		diag_error(diag, entry->line, "out of memory");
		return;
	}
	for (const struct model_entry *model = models; model->name; model++)
		suggest(&nearest, model->name);
	diag_error(diag, entry->line,
		   "unknown model '%s'; did you mean '%s'? 'boardfs models' lists them",
		   entry->value, nearest.best);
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

/* Pulls and clocks are both: declared to the driver, and written, which moves a simulated jumper.
 */
static void read_other_key(struct board_settings *board, const struct ini_entry *entry,
			   struct diag *diag)
{
	const struct model *const model = &board->model;
	struct suggestion nearest = { .word = entry->key };
	struct error err;
	const int rc = jumpers_declare(board, entry, &err);

	if (rc < 0) {
		diag_error(diag, entry->line, "%s: %s", entry->key, err.text);
	} else if (!rc && (strchr(entry->key, '/') || !strcmp(entry->key, "watchdog") ||
			   !strcmp(entry->key, "ports"))) {
		add_write(board, entry, diag);
	} else if (!rc) {
		for (const struct model_key *key = model->keys; key->name; key++)
			suggest(&nearest, key->name);
		suggest(&nearest, "watchdog");
		keys_unknown(keys, &nearest, entry, diag);
	}
}

static void require_keys(const struct ini_section *section, struct diag *diag)
{
	static const char *const required[][2] = {
		{ "mount", "mount = FOLDER" },
		{ "model", "model = NAME; 'boardfs models' lists them" },
		{ "bus", "bus = sim, ioport, devport, mmio or gpio" },
	};

	for (unsigned i = 0; i < ARRAY_SIZE(required); i++)
		if (!ini_find(section, required[i][0]))
			diag_error(diag, section->line, "[%s] needs %s", section->name,
				   required[i][1]);
}

void config_read_board(struct board_settings *board, const struct ini_section *section,
		       const char *folder, struct diag *diag)
{
	const struct ini_entry *const model = ini_find(section, "model");
	struct reading reading = { .board = board, .folder = folder };
	struct error err;

	*board = (struct board_settings){
		.source_line = section->line,
		.base = FACTORY_BASE,
		.access = { .owner = geteuid(), .group = getegid(), .mode = 0660 },
		.poll_interval = MSEC,
		.event_buffer = 1 << 20,
		.probe = true,
		.verify = -1,
		.writes = calloc(section->count + 1, sizeof(*board->writes)),
		.sim = calloc(1, sizeof(*board->sim)),
	};
	strncat(board->name, section->name, MAX_NAME);
	require_keys(section, diag);
	if (!board->writes || !board->sim) {
		diag_error(diag, section->line, "out of memory");
		return;
	}
	if (model)
		read_model(board, model, diag);
	for (const struct ini_entry *entry = section->entries;
	     entry && entry < section->entries + section->count; entry++)
		if (!keys_apply(keys, &reading, entry, diag) && board->entry)
			read_other_key(board, entry, diag);
	if (board->entry)
		address_read(board, section, folder, diag);
	if (board->entry && jumpers_finish(board, &err)) {
		diag_error(diag, section->line, "[%s]: %s", section->name, err.text);
		board->entry = NULL;
	}
}
