// SPDX-License-Identifier: MIT
/* The file as a whole, and its [boardfs] section. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define PROCESS_SECTION "boardfs"
#define ACCESS_SUFFIX	".access"

static int set_user(const struct key_use *use, struct error *err)
{
	struct config *const config = use->target;

	config->user = use->entry->value;
	return value_user(use->entry->value, &config->identity, err);
}

/* Capture has the level below the lowest, and the keeper the one above the highest. */
static int set_priority(const struct key_use *use, struct error *err)
{
	uint64_t level = 0;

	if (!parse_is(use->entry->value, "off") &&
	    (parse_uint(use->entry->value, 98, &level, err) || level < 2))
		return error_set(err, EINVAL, "'%.40s' is neither off nor a level from 2 to 98",
				 use->entry->value);
	*(int *)key_field(use) = (int)level;
	return 0;
}

static void print_priority(const struct key_use *use, struct text *out)
{
	const int level = *(const int *)key_field(use);

	text_printf(out, level ? "%d" : "off", level);
}

static void print_user_key(const struct key_use *use, struct text *out)
{
	const struct config *const config = use->target;

	if (config->user)
		print_user(config->identity.owner, config->user, out);
}

/* Only meters use it. */
static void print_data_dir(const struct key_use *use, struct text *out)
{
	const struct config *const config = use->target;

	for (unsigned i = 0; i < config->count && !out->length; i++)
		if (config->boards[i].meter_count)
			print_value(config->data_dir, out);
}

#define FIELD(member) .offset = offsetof(struct config, member)

static const struct key process_keys[] = {
	{ .name = "state_dir",
	  .synonyms = "state statedir run_dir",
	  .kind = KEY_PATH,
	  FIELD(state_dir) },
	{ .name = "data_dir", .kind = KEY_PATH, FIELD(data_dir), .print = print_data_dir },
	{ .name = "save_interval",
	  .kind = KEY_TIME,
	  FIELD(save_interval),
	  .min = SEC,
	  .max = 24 * 3600 * SEC,
	  .default_value = "60000ms",
	  .quiet = true },
	{ .name = "log_file", .kind = KEY_PATH, FIELD(log_file) },
	{ .name = "user", .parse = set_user, .print = print_user_key },
	{ .name = "max_handles",
	  .kind = KEY_COUNT,
	  FIELD(limits.handles),
	  .default_value = "2048",
	  .max = 65536 },
	{ .name = "max_readers",
	  .kind = KEY_COUNT,
	  FIELD(limits.readers),
	  .default_value = "1024",
	  .max = 65536 },
	/*
	 * The default is below the threads in which a kernel may handle interrupts, which have 50.
	 */
	{ .name = "priority",
	  FIELD(priority),
	  .default_value = "20",
	  .quiet = true,
	  .parse = set_priority,
	  .print = print_priority },
	{ 0 },
};

static const struct key_home homes[] = {
	{ line_keys, "a digital line's section, [BOARD.lines.NAME]" },
	{ analog_input_keys, "an analog input's section, [BOARD.lines.NAME] with line = ainN" },
	{ meter_keys, "a meter's section, [BOARD.meters.NAME]" },
	{ required_keys, "a board's section" },
	{ board_keys, "a board's section" },
	{ address_keys, "a board's section" },
	{ process_keys, "[boardfs]" },
	{ 0 },
};

static struct key_use use_of(const struct config *config)
{
	return (struct key_use){ .target = (void *)config,
				 .folder = config->folder,
				 .homes = homes };
}

void config_print_process(const struct config *config, struct text *out)
{
	keys_print(process_keys, use_of(config), out);
}

char *default_state_dir(void)
{
	const char *const runtime = getenv("XDG_RUNTIME_DIR");
	char path[PATH_MAX - 256];

	if (!geteuid())
		snprintf(path, sizeof(path), "/run/boardfs");
	else if (runtime && runtime[0] == '/')
		snprintf(path, sizeof(path), "%s/boardfs", runtime);
	else
		snprintf(path, sizeof(path), "/tmp/boardfs-%u", geteuid());
	return strdup(path);
}

static char *default_data_dir(void)
{
	const char *const state = getenv("XDG_STATE_HOME");
	const char *home = getenv("HOME");
	char path[PATH_MAX - 256];

	if (geteuid() && (!home || *home != '/')) {
		const struct passwd *const user = getpwuid(geteuid());

		home = user ? user->pw_dir : "";
	}
	if (!geteuid())
		snprintf(path, sizeof(path), "/var/lib/boardfs");
	else if (state && *state == '/')
		snprintf(path, sizeof(path), "%s/boardfs", state);
	else
		snprintf(path, sizeof(path), "%s/.local/state/boardfs", home);
	return strdup(path);
}

static bool is_board(const struct ini_section *section)
{
	return strcmp(section->name, PROCESS_SECTION) != 0 && !strchr(section->name, '.');
}

static bool is_meter(const struct ini_section *section)
{
	return !strncmp(section->name + strcspn(section->name, "."), METERS_INFIX,
			strlen(METERS_INFIX));
}

static void read_board(struct config *config, const struct ini_section *section, struct diag *diag)
{
	struct key_use use = use_of(config);

	use.board = use.target = &config->boards[config->count++];
	config_read_board(use, &config->ini, section, diag);
}

static void read_sub_section(struct config *config, const struct ini_section *section,
			     struct diag *diag)
{
	const size_t length = strcspn(section->name, ".");
	const char *const rest = section->name + length;
	const bool is_line = !strncmp(rest, LINES_INFIX, strlen(LINES_INFIX));

	if (!is_line && !is_meter(section) && strcmp(rest, ACCESS_SUFFIX) != 0) {
		diag_error(diag, section->line,
			   "[%s]: after a board's name, write .meters.NAME, .lines.NAME or .access",
			   section->name);
		return;
	}
	for (struct board_settings *board = config->boards; board < config->boards + config->count;
	     board++) {
		if (strncmp(board->name, section->name, length) != 0 || board->name[length])
			continue;
		if (!is_line && !is_meter(section))
			config_read_access(board, section, diag);
		else if (board->entry && !is_line)
			config_read_meter(board, homes, section, diag);
		else if (board->entry)
			config_read_line(board, homes, section, diag);
		return;
	}
	if ((length <= MAX_NAME || !diag->errors) &&
	    (!config->ini.refused_heading || config->ini.refused_heading > section->line))
		diag_error(diag, section->line, "there is no board [%.*s]", (int)length,
			   section->name);
}

static bool is_within(const char *path, const char *folder)
{
	const size_t length = strlen(folder);

	return !strncmp(path, folder, length) && (!path[length] || path[length] == '/');
}

static void check_apart(const struct config *config, const struct board_settings *board,
			struct diag *diag)
{
	if (board->mount &&
	    (is_within(config->folder, board->mount) || is_within(config->state_dir, board->mount)))
		diag_error(diag, board->source_line,
			   "mounting on %s would hide this file or state_dir", board->mount);
	if (board->mount && config->log_file && is_within(config->log_file, board->mount))
		diag_error(diag, board->source_line, "mounting on %s would hide log_file",
			   board->mount);
	for (unsigned i = 0; board->mount && i < config->count; i++) {
		if (!config->boards[i].meter_count || !is_within(config->data_dir, board->mount))
			continue;
		diag_error(diag, board->source_line, "mounting on %s would hide data_dir",
			   board->mount);
		break;
	}
	for (const struct board_settings *other = config->boards; other < board; other++) {
		if (board->entry && other->entry && ports_overlap(board, other))
			diag_error(diag, board->source_line,
				   "the ports of [%s], 0x%x-0x%x, overlap those of [%s] on line %u",
				   board->name, board->base, board->base + board->model.size - 1,
				   other->name, other->source_line);
		if (board->mount && other->mount &&
		    (is_within(board->mount, other->mount) ||
		     is_within(other->mount, board->mount)))
			diag_error(diag, board->source_line,
				   "the mount point of [%s] overlaps that of [%s] on line %u",
				   board->name, other->name, other->source_line);
	}
}

static bool uses_irq(const struct board_settings *board, int irq)
{
	for (unsigned i = 0; board->entry && i < board->model.irqs; i++)
		if (!board->simulated && irq_on_host(board->jumpers->irq[i]) == irq_on_host(irq))
			return true;
	return false;
}

static void warn_of_sharing(const struct config *config, const struct board_settings *board,
			    struct diag *diag)
{
	const int irq = board->jumpers->irq[0];

	if (!board->model.no_irq_sharing || irq == IRQ_NONE || board->simulated)
		return;
	for (const struct board_settings *other = config->boards;
	     other < config->boards + config->count; other++) {
		if (other == board || !uses_irq(other, irq))
			continue;
		diag_warning(
			diag, board->source_line,
			"[%s] shares IRQ %d with [%s], but the manual of the %s shows no circuit for that, so they may drive the line against each other; give it an IRQ of its own",
			board->name, irq, other->name, board->model.name);
		return;
	}
}

static void warn_of_phantoms(const struct board_settings *board, struct diag *diag)
{
	const struct model *const model = &board->model;

	for (unsigned i = 0; model->no_irq_status && i < model->irqs; i++) {
		if (!irq_has_phantoms(board->jumpers->irq[i]))
			continue;
		diag_warning(
			diag, board->source_line,
			"[%s] cannot tell its own edges on IRQ %d from those that the interrupt controller invents there, so its records will say certain=no; choose another IRQ",
			board->name, board->jumpers->irq[i]);
		return;
	}
}

static bool make_room(struct config *config, struct diag *diag)
{
	unsigned boards = 0;

	for (unsigned i = 0; i < config->ini.count; i++) {
		boards += is_board(&config->ini.sections[i]);
		if (boards > MAX_BOARDS) {
			diag_error(diag, config->ini.sections[i].line,
				   "too many boards: the limit is %d", MAX_BOARDS);
			return false;
		}
	}
	config->boards = calloc(boards + 1, sizeof(*config->boards));
	if (!config->boards || !config->folder || !config->state_dir || !config->data_dir) {
		diag_error(diag, 0, "out of memory");
		return false;
	}
	if (!boards && !diag->errors)
		diag_error(diag, 0,
			   "no board is configured; add a section with mount, model and bus");
	return true;
}

bool config_parse(struct config *config, const unsigned char *bytes, size_t size,
		  const char *folder, struct diag *diag)
{
	const unsigned errors = diag->errors;

	*config = (struct config){ .folder = strdup(folder),
				   .state_dir = default_state_dir(),
				   .data_dir = default_data_dir() };
	keys_set_defaults(process_keys, use_of(config));
	if (!ini_file_parse(&config->ini, bytes, size, diag) || !make_room(config, diag))
		return false;
	for (unsigned i = 0; i < config->ini.count; i++) {
		const struct ini_section *const section = &config->ini.sections[i];

		if (is_board(section) && (!*section->name || strlen(section->name) > MAX_NAME))
			diag_error(diag, section->line, "a board's name is 1 to %d bytes long",
				   MAX_NAME);
		else if (is_board(section))
			read_board(config, section, diag);
		else if (!strcmp(section->name, PROCESS_SECTION))
			section_apply(process_keys, use_of(config), section, diag);
	}
	/* Meters come last, since they name lines. */
	for (int meters = 0; meters <= 1; meters++)
		for (const struct ini_section *section = config->ini.sections;
		     section && section < config->ini.sections + config->ini.count; section++)
			if (strchr(section->name, '.') && is_meter(section) == meters)
				read_sub_section(config, section, diag);
	config_link_rules(config, diag);
	for (unsigned i = 0; i < config->count; i++) {
		config->boards[i].data_dir = config->data_dir;
		config->boards[i].save_interval = config->save_interval;
		check_apart(config, &config->boards[i], diag);
		if (!config->boards[i].entry)
			continue;
		warn_of_sharing(config, &config->boards[i], diag);
		warn_of_phantoms(&config->boards[i], diag);
		modbus_review(config, &config->boards[i], diag);
	}
	return errors == diag->errors;
}

/* Reads one byte past the limit at most, so that even an endless file is refused at once. */
static ssize_t read_file(const char *path, unsigned char *bytes)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t size = 0;
	ssize_t got = fd < 0 ? -1 : 1;

	while (got > 0 && size <= INI_MAX_BYTES) {
		got = read(fd, bytes + size, (size_t)(INI_MAX_BYTES + 1 - size));
		size += got;
	}
	if (got < 0)
		size = -errno;
	if (fd >= 0)
		close(fd);
	return size;
}

bool config_read(struct config_text *text, const char *path, struct diag *diag)
{
	unsigned char *const bytes = malloc(INI_MAX_BYTES + 1);
	const ssize_t size = bytes ? read_file(path, bytes) : -ENOMEM;
	char copy[PATH_MAX];

	text->bytes = bytes;
	text->size = (size_t)size;
	snprintf(copy, sizeof(copy), "%s", path);
	if (size < 0 || !realpath(dirname(copy), text->folder))
		diag_error(diag, 0, "cannot read it: %s", strerror(size < 0 ? (int)-size : errno));
	else if (size > INI_MAX_BYTES)
		diag_error(diag, 0, "the file is too large: the limit is 1 MiB");
	else
		return true;
	return false;
}

bool config_load(struct config *config, const char *path, struct diag *diag)
{
	struct config_text text;
	bool ok;

	*config = (struct config){ 0 };
	ok = config_read(&text, path, diag) &&
	     config_parse(config, text.bytes, text.size, text.folder, diag);
	free(text.bytes);
	return ok;
}

void config_free(struct config *config)
{
	for (unsigned i = 0; i < config->count; i++) {
		free(config->boards[i].mount);
		free(config->boards[i].memory.device);
		free(config->boards[i].jumpers);
		free(config->boards[i].sim);
		free(config->boards[i].lines);
		free(config->boards[i].analog_lines);
		free(config->boards[i].line_rules);
		free(config->boards[i].meters);
		free(config->boards[i].writes);
		free(config->boards[i].rules);
	}
	free(config->boards);
	free(config->folder);
	free(config->state_dir);
	free(config->data_dir);
	free(config->log_file);
	ini_file_free(&config->ini);
	*config = (struct config){ 0 };
}
