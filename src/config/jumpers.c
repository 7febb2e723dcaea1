// SPDX-License-Identifier: MIT
/* The keys that declare how a board's jumpers are set. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define REMOTE_POLL_INTERVAL (100 * MSEC)

static struct key_use jumpers_of(const struct board_settings *board)
{
	return (struct key_use){ .target = board->jumpers, .board = board };
}

static struct key_use sim_options_of(const struct board_settings *board)
{
	return (struct key_use){ .target = board->sim, .board = board };
}

bool jumpers_factory(struct board_settings *board)
{
	const struct model *const model = board->entry->model;
	struct jumpers *const jumpers = calloc(1, MAX(model->jumpers_size, sizeof(*jumpers)));

	if (!jumpers)
		return false;
	board->model = *model;
	board->model.name = board->entry->name;
	board->jumpers = jumpers;
	board->sim->board = board->entry->sim;
	if (model->remote) {
		board->poll_interval = REMOTE_POLL_INTERVAL;
		board->optional = true;
	}
	for (unsigned port = 0; port < model->ports; port++)
		jumpers->pull[port] = model->port[port].factory_pull;
	for (unsigned i = 0; i < COUNTERS && model->counter; i++)
		jumpers->clock[i] = (int)model->counter[i].factory_clock;
	keys_set_defaults(model->keys, jumpers_of(board));
	keys_set_defaults(sim_keys(board->entry->sim), sim_options_of(board));
	return true;
}

/* N for a key "@folderN/@file", else -1. */
static int unit_of(const char *key, const char *folder, unsigned count, const char *file)
{
	const char *const slash = strchr(key, '/');
	char name[16];

	if (!slash || strcmp(slash + 1, file) != 0)
		return -1;
	snprintf(name, sizeof(name), "%.*s", (int)(slash - key), key);
	return parse_indexed(name, folder, count);
}

static int declare_pull(struct jumpers *jumpers, const struct model *model, unsigned port,
			const char *value, struct error *err)
{
	char words[256];
	int rc;

	snprintf(words, sizeof(words), "%s", value);
	rc = parse_pull(words, &jumpers->pull[port], err);
	return rc ? rc : model_allows_pull(model, port, jumpers->pull[port], err);
}

static int declare_clock(struct jumpers *jumpers, const struct model *model, unsigned counter,
			 const char *value, struct error *err)
{
	int clock = parse_choice(value, clock_names, err);

	/* Counter 2's clock pin may be wired to OUT1; the start-up write checks that. */
	if (clock < 0 ||
	    (counter == 2 && clock == CLOCK_CASCADE && !model->counter[counter].clocks))
		return MIN(clock, 0);
	if (model_allows_clock(model, counter, (enum counter_clock)clock, err))
		return -EOPNOTSUPP;
	jumpers->clock[counter] = clock;
	return 0;
}

bool jumpers_apply(struct board_settings *board, const struct ini_entry *entry, struct diag *diag)
{
	return keys_apply(board->model.keys, jumpers_of(board), entry, diag) ||
	       keys_apply(sim_keys(board->entry->sim), sim_options_of(board), entry, diag);
}

int jumpers_declare(struct board_settings *board, const struct ini_entry *entry, struct error *err)
{
	const struct model *const model = &board->model;
	struct jumpers *const jumpers = board->jumpers;
	const int port = unit_of(entry->key, "port", model->ports, "pull");
	const int clock = unit_of(entry->key, "counter", COUNTERS, "clock");
	const int gate = unit_of(entry->key, "counter", COUNTERS, "gate");

	if (port >= 0)
		return declare_pull(jumpers, model, (unsigned)port, entry->value, err);
	if (!model->counter)
		return 0;
	if (clock >= 0 && model->counter[clock].clock_jumper)
		return declare_clock(jumpers, model, (unsigned)clock, entry->value, err);
	if (gate >= 0 && model->counter[gate].gate_jumper)
		return value_choice(entry->value, gate_names, &jumpers->gate_cascade, err);
	return 0;
}

int jumpers_finish(struct board_settings *board, struct error *err)
{
	const struct model_ops *const model_ops = board->model.ops;
	int *const irq = board->jumpers->irq;
	const int rc =
		model_ops->describe ? model_ops->describe(&board->model, board->jumpers, err) : 0;

	board->jumpers_move = board->simulated || board->model.sets_pads;
	for (int i = 0; i < MAX_IRQS; i++)
		if (irq[i] == IRQ_UNSET)
			irq[i] = board->simulated ? IRQ_UNNUMBERED + i : IRQ_NONE;
	return rc;
}

void jumpers_describe(const struct board_settings *board, struct text *out)
{
	keys_print(board->model.keys, jumpers_of(board), out);
	keys_print(sim_keys(board->entry->sim), sim_options_of(board), out);
}
