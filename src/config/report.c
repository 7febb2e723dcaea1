// SPDX-License-Identifier: MIT
/* What 'boardfs check' and 'boardfs models' print. */
#include <string.h>

#include "internal.h"

static void add_lowered(const char *s, struct text *out)
{
	for (; *s; s++) {
		const char c = fold_case(*s);

		if (c != ' ' || s[1] != ' ')
			text_add(out, &c, 1);
	}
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
	text_printf(out, "\n[%s]\n", board->name);
	config_print_board(board, out);
	for (unsigned i = 0; i < board->write_count; i++) {
		text_printf(out, "%s = ", board->writes[i].path);
		add_lowered(board->writes[i].value, out);
		text_puts(out, "\n");
	}
	describe_jumpers(board, out);

	for (unsigned i = 0; i < board->line_count; i++) {
		text_printf(out, "\n[%s.lines.%s]\n", board->name, board->lines[i].name);
		config_print_line(board, &board->lines[i], out);
	}
	for_each_analog_line(line, board) {
		text_printf(out, "\n[%s.lines.%s]\n", board->name, line->name);
		config_print_analog_line(board, line, out);
	}
	for (unsigned i = 0; i < board->meter_count; i++) {
		text_printf(out, "\n[%s.meters.%s]\n", board->name, board->meters[i].name);
		config_print_meter(&board->meters[i], out);
	}
	if (board->rule_count)
		text_printf(out, "\n[%s.access]\n", board->name);
	for (unsigned i = 0; i < board->rule_count; i++) {
		text_printf(out, "%s = ", board->rules[i].pattern);
		print_group(board->rules[i].group, out);
		text_printf(out, " %04o\n", board->rules[i].mode);
	}
}

/*
 * A value can outgrow a line when it is spelled out, as a relative path does. Such a key is printed
 * as the file has it.
 */
static void add_fitting(const struct config *config, char *report, struct text *out)
{
	const char *heading = "";

	for (char *rest = report; rest && *rest;) {
		char *const line = strsep(&rest, "\n");
		const struct ini_section *section;
		const struct ini_entry *entry;

		if (*line == '[' || *line == ';' || strlen(line) <= MAX_INI_LINE) {
			text_printf(out, "%s\n", line);
			if (*line == '[') {
				line[strlen(line) - 1] = '\0';
				heading = line + 1;
			}
			continue;
		}
		line[strcspn(line, " ")] = '\0';
		section = ini_find_section(&config->ini, heading);
		entry = section ? ini_find(section, line) : NULL;
		if (!entry)
			continue;
		text_printf(out, "%s=", entry->key);
		print_value(entry->value, out);
		text_puts(out, "\n");
	}
}

void config_describe(const struct config *config, struct text *out)
{
	struct text report = { 0 };

	text_puts(&report, "[boardfs]\n");
	config_print_process(config, &report);
	for (unsigned i = 0; i < config->count; i++)
		describe_board(&config->boards[i], &report);
	add_fitting(config, report.data, out);
	out->failed |= report.failed;
	text_free(&report);
}

void config_describe_keys(const struct model_entry *entry, struct text *out)
{
	const struct model *const model = entry->model;

	address_describe_keys(entry, out);
	keys_list(model->keys, model, out);
	keys_list(sim_keys(entry->sim), model, out);
	if (model->ports && model->port[0].pulls) {
		text_printf(out, "  portN/pull = up|down%s",
			    model->port[0].pulls & PULL_NONE ? "|none" : "");
		list_help("the resistors that are fitted",
			  model->port[0].factory_pull.up ? "up" : "none", out);
	}
	for (unsigned i = 0; i < COUNTERS && model->counter; i++) {
		const struct counter_info *const counter = &model->counter[i];

		if (counter->clock_jumper && counter->clocks) {
			text_printf(out, "  counter%u/clock = ", i);
			list_choices(clock_names, counter->clocks, out);
			list_help(counter->clock_jumper,
				  choice_name(clock_names, (int)counter->factory_clock), out);
		}
		if (counter->gate_jumper) {
			text_printf(out, "  counter%u/gate = external|cascade", i);
			list_help(counter->gate_jumper, "external", out);
		}
	}
}
