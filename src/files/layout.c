// SPDX-License-Identifier: MIT
/* Which files and folders a board has, and who may use each. */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "internal.h"

struct builder {
	struct tree *tree;
	unsigned capacity;
	bool failed;
};

static unsigned add_node(struct builder *builder, unsigned parent, const char *name, int number,
			 struct node node)
{
	struct tree *const tree = builder->tree;
	unsigned *link;

	if (tree->count == builder->capacity) {
		struct node *const nodes =
			realloc(tree->nodes, (builder->capacity + 128) * sizeof(node));

		builder->failed |= !nodes;
		if (!nodes)
			return 0;
		tree->nodes = nodes;
		builder->capacity += 128;
	}
	snprintf(node.name, sizeof(node.name), number < 0 ? "%s" : "%s%d", name, number);
	node.parent = parent;
	tree->nodes[tree->count] = node;
	for (link = &tree->nodes[parent].first_child; *link;
	     link = &tree->nodes[*link].next_sibling)
		;
	*link = tree->count;
	return tree->count++;
}

static void add_files(struct builder *builder, unsigned folder, unsigned unit,
		      const struct file *files)
{
	const struct model *const model = builder->tree->board->model;

	for (const struct file *file = files; file->name; file++) {
		const unsigned count = file->count ? file->count(model, unit) : 1;

		for (unsigned i = 0; i < count; i++)
			if (file->count != count_bits || (port_lines(model, unit) & BIT(i)))
				add_node(builder, folder, file->name,
					 file->flags & FILE_NUMBERED ? (int)i : -1,
					 (struct node){ .file = file,
							.unit = unit,
							.index = file->index + i });
	}
}

static unsigned add_folder(struct builder *builder, unsigned parent, const char *name, int number,
			   const struct file *files)
{
	const unsigned folder = add_node(builder, parent, name, number, (struct node){ 0 });

	if (files)
		add_files(builder, folder, (unsigned)MAX(number, 0), files);
	return folder;
}

static void add_folders(struct builder *builder, unsigned parent, const char *name, unsigned count,
			const struct file *files)
{
	for (unsigned i = 0; i < count; i++)
		add_folder(builder, parent, name, (int)i, files);
}

static void add_ports(struct builder *builder, unsigned parent, const struct file *files,
		      const struct file *more)
{
	const struct model *const model = builder->tree->board->model;

	for (unsigned port = 0; port < model->ports; port++) {
		unsigned folder;

		if (!port_lines(model, port))
			continue;
		folder = add_folder(builder, parent, "port", (int)port, files);
		if (more)
			add_files(builder, folder, port, more);
	}
}

static void add_lines(struct builder *builder, const struct board_settings *settings)
{
	const unsigned folder = add_folder(builder, 0, "lines", -1, NULL);

	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		add_node(builder, folder, line->name, -1,
			 (struct node){
				 .file = &line_file, .unit = line->port, .index = line->bit });
	for_each_analog_line(line, settings)
		add_node(builder, folder, line->name, -1,
			 (struct node){ .file = line->output ? &analog_output_file
							     : &analog_input_file,
					.unit = line->channel });
}

static void add_sim_lines(struct builder *builder, unsigned sim,
			  const struct board_settings *settings)
{
	const unsigned folder = add_folder(builder, sim, "lines", -1, NULL);

	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count; line++)
		add_node(builder, folder, line->name, -1,
			 (struct node){
				 .file = &sim_line_file, .unit = line->port, .index = line->bit });
	for_each_analog_line(line, settings)
		add_node(builder, folder, line->name, -1,
			 (struct node){ .file = line->output ? &sim_output_file : &sim_input_file,
					.unit = line->channel });
}

static void add_meters(struct builder *builder, const struct board_settings *settings)
{
	const unsigned folder = add_folder(builder, 0, "meters", -1, NULL);

	for (unsigned i = 0; i < settings->meter_count; i++)
		add_files(builder, add_folder(builder, folder, settings->meters[i].name, -1, NULL),
			  i, meter_files);
}

static void add_gpio(struct builder *builder, const struct board_settings *settings)
{
	const unsigned gpio = add_folder(builder, 0, "gpio", -1, gpio_files);
	const unsigned chip =
		add_folder(builder, gpio, "gpiochip", (int)settings->gpio_base, gpio_chip_files);

	add_folder(builder, chip, "power", -1, NULL);
	for (unsigned pin = 0; pin < 8 * settings->model.ports; pin++) {
		unsigned folder;

		if (!(port_lines(&settings->model, pin / 8) & BIT(pin % 8)))
			continue;
		folder = add_folder(builder, gpio, "gpio", (int)(settings->gpio_base + pin), NULL);
		for (const struct file *file = gpio_pin_files; file->name; file++)
			add_node(builder, folder, file->name, -1,
				 (struct node){ .file = file, .unit = pin / 8, .index = pin % 8 });
		add_folder(builder, folder, "power", -1, NULL);
	}
}

int tree_open(struct tree *tree, struct board *board, struct sim *sim, struct user_limits limits)
{
	const unsigned counters = board->model->counters;
	struct builder builder = { .tree = tree };

	*tree = (struct tree){ .board = board, .sim = sim, .limits = limits };
	add_folder(&builder, 0, "", -1, root_files);
	add_ports(&builder, 0, port_files, board->model->sets_pads ? pad_files : NULL);
	if (board->settings->line_count || board->settings->analog_line_count)
		add_lines(&builder, board->settings);
	if (board->settings->meter_count)
		add_meters(&builder, board->settings);
	add_folders(&builder, 0, "counter", counters, counter_files);
	if (counters && board->model->can_measure)
		add_folder(&builder, 0, "measure", -1, measure_files);
	add_folders(&builder, 0, "ain", board->model->ains, ain_files);
	add_folders(&builder, 0, "aout", board->model->aouts, aout_files);
	if (board->model->pacer_hz)
		add_folder(&builder, 0, "adc", -1, adc_files);
	add_folder(&builder, 0, "irq", -1, irq_files);
	add_folder(&builder, 0, "metrics", -1, metrics_files);
	if (board->settings->has_gpio)
		add_gpio(&builder, board->settings);
	tree->first_sim_node = tree->count;
	if (board->settings->simulated) {
		const unsigned folder = add_folder(&builder, 0, "sim", -1, sim_files);

		add_ports(&builder, folder, sim_port_files, NULL);
		add_folders(&builder, folder, "counter", counters, sim_counter_files);
		if (board->settings->line_count || board->settings->analog_line_count)
			add_sim_lines(&builder, folder, board->settings);
	}
	return builder.failed ? error_set(&board->error, ENOMEM, "out of memory") : 0;
}

void tree_close(struct tree *tree)
{
	for (unsigned i = 0; i < MAX_USERS; i++)
		free(tree->users[i]);
	free(tree->nodes);
	*tree = (struct tree){ 0 };
}

/* A folder's rule covers what is in it. */
static bool covers(const struct tree *tree, const struct access_rule *rule, const struct node *node)
{
	for (; node != tree->nodes; node = &tree->nodes[node->parent]) {
		char path[TREE_PATH_MAX];

		tree_path(tree, node, path);
		if (!fnmatch(rule->pattern, path, FNM_PATHNAME))
			return true;
	}
	return false;
}

static void apply_rule(struct tree *tree, const struct access_rule *rule, struct diag *diag)
{
	bool matched = false;

	for (struct node *node = tree->nodes; node < tree->nodes + tree->count; node++) {
		if (!node->file || (node->file->flags & FILE_EXPORTED) || !covers(tree, rule, node))
			continue;
		node->access.group = rule->group;
		node->access.mode = rule->mode;
		node->rule_line = rule->source_line;
		matched = true;
	}
	if (!matched && !path_was_refused(tree->board->settings, rule->pattern))
		diag_error(diag, rule->source_line, "'%s' matches no file of this board",
			   rule->pattern);
}

static void apply_line(struct node *node, const struct line_access *own, unsigned source_line)
{
	if (own->group != NO_GROUP)
		node->access.group = own->group;
	if (own->mode != NO_MODE)
		node->access.mode = own->mode;
	if (own->group != NO_GROUP || own->mode != NO_MODE)
		node->rule_line = source_line;
}

/* Whether @wide can move every pin that @narrow can. */
static bool reaches(const struct tree *tree, const struct node *wide, const struct node *narrow)
{
	const enum reach reach = wide->file ? wide->file->reach : REACH_NONE;

	if (narrow->file == &analog_output_file)
		return parse_indexed(tree->nodes[wide->parent].name, "aout", MAX_AOUTS) ==
		       (int)narrow->unit;
	if (!narrow->file || !narrow->file->reach || reach < narrow->file->reach)
		return false;
	return reach == REACH_BOARD || (wide->unit == narrow->unit &&
					(reach == REACH_PORT || wide->index == narrow->index));
}

/* Whether only the owner and the mounting user's own group may write it, as by default. */
static bool has_default_writers(const struct tree *tree, const struct node *node)
{
	return !node->rule_line && !tree->board->settings->has_group &&
	       !(node->access.mode & S_IWOTH);
}

/* A named line is the narrowest way to its pin, so it bypasses nothing. */
static const struct node *find_bypass(const struct tree *tree, const struct node *narrow)
{
	for (const struct node *wide = tree->nodes; wide < tree->nodes + tree->count; wide++)
		if (wide->file != &line_file && reaches(tree, wide, narrow) &&
		    !has_default_writers(tree, wide) &&
		    access_admits_more_writers(&wide->access, &narrow->access))
			return wide;
	return NULL;
}

static void warn_of_bypass(const struct tree *tree, unsigned rule_line, struct diag *diag)
{
	for (const struct node *narrow = tree->nodes; narrow < tree->nodes + tree->count;
	     narrow++) {
		const struct node *const wide =
			narrow->rule_line == rule_line ? find_bypass(tree, narrow) : NULL;
		char narrow_path[TREE_PATH_MAX];
		char wide_path[TREE_PATH_MAX];

		if (!wide)
			continue;
		tree_path(tree, narrow, narrow_path);
		tree_path(tree, wide, wide_path);
		diag_warning(
			diag, rule_line,
			"users who may not write %s can still change that output through %s; restrict that file too",
			narrow_path, wide_path);
		return;
	}
}

/* The two files have the same records, so a rule that hides one hides the other. */
static void history_inherit_access(struct tree *tree)
{
	const struct node *const events = tree_find(tree, "irq/events");
	struct node *const history = tree_find(tree, "irq/history");

	if (!events || !history || history->rule_line)
		return;
	history->access = events->access;
	history->rule_line = events->rule_line;
}

/* A port can become strobed at any time, so handle.c checks that at each read. */
static bool admits_read_group(const struct node *node)
{
	const struct file *const file = node->file;

	if (!file || node->rule_line || (file->flags & (FILE_MEASURES | FILE_LINK)))
		return false;
	return file->stream ? (file->flags & FILE_HISTORY) != 0 : file->show != NULL;
}

void tree_apply_access(struct tree *tree, struct diag *diag)
{
	const struct board_settings *const settings = tree->board->settings;
	struct node *const end = tree->nodes + tree->count;

	for (struct node *node = tree->nodes; node < end; node++)
		node->access = settings->access;
	for (unsigned i = 0; i < settings->rule_count; i++)
		apply_rule(tree, &settings->rules[i], diag);
	history_inherit_access(tree);
	for (struct node *node = tree->nodes; node < end; node++) {
		const struct file *const file = node->file;
		const struct analog_line *const analog = analog_line_of(tree, node);
		const struct meter_settings *const meter = meter_settings_of(tree, node);
		const struct line_settings *const line =
			file == &line_file ? line_at(settings, node->unit, node->index) : NULL;

		if (line)
			apply_line(node, &line->access, line->source_line);
		if (meter)
			apply_line(node, &meter->access, meter->source_line);
		if (analog)
			apply_line(node, &analog->access, analog->source_line);
		node->access.read_group =
			settings->read_group != NO_GROUP && admits_read_group(node);
		/* Folders are open to all, so that a line's group reaches its line. */
		if (file && (file->flags & FILE_LINK))
			node->access.mode = 0777;
		else if (file)
			node->access.mode &= (file->show || file->stream ? 0444U : 0) |
					     (file->store ? 0222U : 0);
		else
			node->access.mode = 0755;
	}
	gpio_inherit_access(tree);
	sim_lines_inherit_access(tree);
	for (unsigned i = 0; i < settings->line_count; i++)
		warn_of_bypass(tree, settings->lines[i].source_line, diag);
	for_each_analog_line(line, settings)
		warn_of_bypass(tree, line->source_line, diag);
	for (unsigned i = 0; i < settings->rule_count; i++)
		warn_of_bypass(tree, settings->rules[i].source_line, diag);
}
