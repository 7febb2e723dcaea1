// SPDX-License-Identifier: MIT
#include "boardfs/files/layout.h"

#include <stdio.h>
#include <stdlib.h>

#include "boardfs/files/analog.h"
#include "boardfs/files/analog_files_analog_line_files.h"
#include "boardfs/files/counters.h"
#include "boardfs/files/events.h"
#include "boardfs/files/metrics.h"
#include "boardfs/files/ports.h"
#include "boardfs/files/ports_files_pad_files.h"
#include "boardfs/files/root.h"
#include "boardfs/files/sim.h"
#include "boardfs/files/sysfs.h"
#include "boardfs/state/state_model_port.h"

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

static void add_gpio(struct builder *builder, const struct board_settings *settings)
{
	const unsigned gpio = add_folder(builder, 0, "gpio", -1, gpio_files);

	add_folder(builder, gpio, "gpiochip", (int)settings->gpio_base, gpio_chip_files);
	for (unsigned pin = 0; pin < 8 * settings->model.ports; pin++) {
		unsigned folder;

		if (!(port_lines(&settings->model, pin / 8) & BIT(pin % 8)))
			continue;
		folder = add_folder(builder, gpio, "gpio", (int)(settings->gpio_base + pin), NULL);
		for (const struct file *file = gpio_pin_files; file->name; file++)
			add_node(builder, folder, file->name, -1,
				 (struct node){ .file = file, .unit = pin / 8, .index = pin % 8 });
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
