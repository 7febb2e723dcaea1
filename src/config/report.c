// SPDX-License-Identifier: MIT
/* What 'boardfs check' and 'boardfs models' print. */
#include <grp.h>
#include <pwd.h>
#include <string.h>

#include "internal.h"

static void add_group(gid_t gid, struct text *out)
{
	const struct group *const group = getgrgid(gid);

	if (group)
		text_puts(out, group->gr_name);
	else
		text_decimal(out, gid, 0);
}

static void add_time(const char *key, int64_t ns, struct text *out)
{
	text_printf(out, "%s = ", key);
	text_decimal(out, ns, 6);
	text_puts(out, "ms\n");
}

static void add_choice(const char *key, const struct choice *choices, int value, struct text *out)
{
	text_printf(out, "%s = %s\n", key, choice_name(choices, value));
}

static void add_lowered(const char *s, struct text *out)
{
	for (; *s; s++) {
		const char c = fold_case(*s);

		if (c != ' ' || s[1] != ' ')
			text_add(out, &c, 1);
	}
}

static void add_access(const struct line_access *access, struct text *out)
{
	if (access->has_group) {
		text_puts(out, "group = ");
		add_group(access->group, out);
		text_puts(out, "\n");
	}
	if (access->has_mode)
		text_printf(out, "mode = %04o\n", access->mode);
}

/* Each exclusion is shown on both of its lines. */
static void add_names(const struct board_settings *board, const struct line_settings *line,
		      enum rule_kind kind, struct text *out)
{
	const size_t start = out->length;

	for_each_rule(rule, board) {
		if (rule->kind != kind || rule->line != line)
			continue;
		if (out->length == start)
			text_printf(out, "%s =", choice_name(rule_names, (int)kind));
		text_printf(out, " %s%s", rule->value ? "" : "!", rule->other->name);
	}
	if (out->length != start)
		text_puts(out, "\n");
}

static void describe_line(const struct board_settings *board, const struct line_settings *line,
			  struct text *out)
{
	static const char *const initials[] = { "none", "off", "on" };
	static const char *const safes[] = { "hold", "off", "on" };

	text_printf(out, "\n[%s.lines.%s]\nline = port%u/bit%u\n", board->name, line->name,
		    line->port, line->bit);
	add_choice("active_low", yes_no_names, line->active_low, out);
	text_printf(out, "initial = %s\nsafe = %s\n", initials[line->initial + 1],
		    safes[line->safe + 1]);
	add_choice("edge", edge_names, line->edge, out);
	add_time("debounce", line->debounce, out);
	add_names(board, line, RULE_EXCLUDES, out);
	if (line->dead_time)
		add_time("dead_time", line->dead_time, out);
	add_names(board, line, RULE_REQUIRES, out);
	if (line->max_on)
		add_time("max_on", line->max_on, out);
	add_access(&line->access, out);
}

static void describe_jumpers(const struct board_settings *board, struct text *out)
{
	struct text positions = { 0 };

	board->model.ops->jumpers(board, board->jumpers, &positions);
	text_puts(out, "; Switches and jumpers:\n");
	for (char *rest = positions.data; rest && *rest;)
		text_printf(out, ";   %s\n", strsep(&rest, "\n"));
	text_free(&positions);
}

static void describe_board(const struct board_settings *board, struct text *out)
{
	const struct passwd *const owner = getpwuid(board->access.owner);

	text_printf(out, "\n[%s]\nmount = %s\nmodel = %s\n", board->name, board->mount,
		    board->model.name);
	add_choice("bus", bus_names, board->bus, out);
	address_describe(board, out);
	text_puts(out, "owner = ");
	if (owner)
		text_puts(out, owner->pw_name);
	else
		text_decimal(out, board->access.owner, 0);
	text_puts(out, "\ngroup = ");
	add_group(board->access.group, out);
	text_printf(out, "\nmode = %04o\n", board->access.mode);
	add_time("poll_interval", board->poll_interval, out);
	text_printf(out, "event_buffer = %u\n", (unsigned)board->event_buffer);
	if (board->monotonic_events)
		add_choice("event_clock", event_clock_names, board->monotonic_events, out);
	add_choice("on_exit", on_exit_names, board->safe_on_exit, out);
	add_choice("direction_glitch", glitch_names, board->refuse_glitch, out);
	add_choice("probe", yes_no_names, board->probe, out);
	add_choice("force", yes_no_names, board->force, out);
	if (board->optional)
		add_choice("optional", yes_no_names, board->optional, out);
	if (board->verify >= 0)
		add_choice("verify", yes_no_names, board->verify, out);
	add_choice("log_changes", yes_no_names, board->log_changes, out);
	if (board->has_gpio)
		text_printf(out, "gpio_base = %u\n", board->gpio_base);
	if (board->sim->quirks) {
		text_puts(out, "sim_quirks = ");
		quirks_describe(board->sim->quirks, out);
		text_puts(out, "\n");
	}
	jumpers_describe(board, out);
	for (unsigned i = 0; i < board->write_count; i++) {
		text_printf(out, "%s = ", board->writes[i].path);
		add_lowered(board->writes[i].value, out);
		text_puts(out, "\n");
	}
	describe_jumpers(board, out);

	for (unsigned i = 0; i < board->line_count; i++)
		describe_line(board, &board->lines[i], out);
	for_each_analog_line(line, board) {
		text_printf(out, "\n[%s.lines.%s]\n", board->name, line->name);
		describe_analog_line(line, out);
		add_access(&line->access, out);
	}
	if (board->rule_count)
		text_printf(out, "\n[%s.access]\n", board->name);
	for (unsigned i = 0; i < board->rule_count; i++) {
		text_printf(out, "%s = ", board->rules[i].pattern);
		add_group(board->rules[i].group, out);
		text_printf(out, " %04o\n", board->rules[i].mode);
	}
}

void config_describe(const struct config *config, struct text *out)
{
	text_printf(out, "[boardfs]\nstate_dir = %s\n", config->state_dir);
	if (config->user) {
		const struct passwd *const user = getpwuid(config->identity.owner);

		text_printf(out, "user = %s\n", user ? user->pw_name : config->user);
	}
	text_printf(out, "max_handles = %u\nmax_readers = %u\n", config->limits.handles,
		    config->limits.readers);
	if (config->priority != DEFAULT_PRIORITY)
		text_printf(out, config->priority ? "priority = %d\n" : "priority = off\n",
			    config->priority);
	for (unsigned i = 0; i < config->count; i++)
		describe_board(&config->boards[i], out);
}

static void add_choices(const struct choice *choices, unsigned allowed, struct text *out)
{
	const char *separator = "";

	for (const struct choice *choice = choices; choice->name; choice++) {
		if (choice_name(choices, choice->value) != choice->name ||
		    (allowed && !(allowed & BIT(choice->value))))
			continue;
		text_printf(out, "%s%s", separator, choice->name);
		separator = "|";
	}
}

static void end_key(const char *factory, const char *help, struct text *out)
{
	text_printf(out, "  ; %s", help);
	text_printf(out, factory ? " (default %s)\n" : "\n", factory);
}

static void describe_key(const struct model *model, const struct model_key *key, struct text *out)
{
	static const char *const forms[] = {
		[KEY_BYTE] = "BYTE",	[KEY_RANGE] = "+-VOLTS|0-VOLTS",     [KEY_GAIN] = "NUMBER",
		[KEY_VOLTS] = "-VOLTS", [KEY_REFERENCE] = "internal|-VOLTS", [KEY_RATE] = "RATE",
		[KEY_TEXT] = "NAME",	[KEY_LINES] = "FIRST-LAST,...",
	};

	text_printf(out, "  %s = ", key->name);
	if (key->kind == KEY_CHOICE)
		add_choices(key->choices, 0, out);
	else if (key->kind == KEY_IRQ)
		describe_irq_levels(model, "|", out);
	else
		text_puts(out, forms[key->kind]);
	end_key(key->factory, key->help, out);
}

void config_describe_keys(const struct model_entry *entry, struct text *out)
{
	const struct model *const model = entry->model;

	address_describe_keys(entry, out);
	for (const struct model_key *key = model->keys; key->name; key++)
		describe_key(model, key, out);
	for (const struct model_key *key = sim_keys(entry->sim); key && key->name; key++)
		describe_key(model, key, out);
	if (model->ports && model->port[0].pulls) {
		text_printf(out, "  portN/pull = up|down%s",
			    model->port[0].pulls & PULL_NONE ? "|none" : "");
		end_key(model->port[0].factory_pull.up ? "up" : "none",
			"the resistors that are fitted", out);
	}
	for (unsigned i = 0; i < COUNTERS && model->counter; i++) {
		const struct counter_info *const counter = &model->counter[i];

		if (counter->clock_jumper && counter->clocks) {
			text_printf(out, "  counter%u/clock = ", i);
			add_choices(clock_names, counter->clocks, out);
			end_key(choice_name(clock_names, (int)counter->factory_clock),
				counter->clock_jumper, out);
		}
		if (counter->gate_jumper) {
			text_printf(out, "  counter%u/gate = external|cascade", i);
			end_key("external", counter->gate_jumper, out);
		}
	}
}
