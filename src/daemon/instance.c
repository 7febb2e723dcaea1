// SPDX-License-Identifier: MIT
/* A board put together with its transport and its files; and trying one on a simulator. */
#include "internal.h"

static int connect_interrupts(struct instance *instance, struct irq_lines *lines)
{
	struct board *const board = &instance->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && !rc; i++) {
		struct irq_line *line = NULL;

		if (board->settings->jumpers->irq[i] != IRQ_NONE)
			rc = instance->transport->open_irq(instance, lines, i, &line);
		irq_connect(board, i, line);
	}
	return rc;
}

int instance_connect(struct instance *instance, const struct board_settings *settings,
		     const struct instance_env *env)
{
	int rc;

	*instance = (struct instance){ .transport = transport_of(settings, !env->state_path) };
	rc = board_init(&instance->board, settings, env->loop, env->log);
	instance->board.previous = env->previous;
	instance->board.bus.repeats = instance->transport->repeats;
	return rc ? rc : instance->transport->open(instance, env);
}

int instance_load(struct instance *instance, const struct instance_env *env)
{
	struct board *const board = &instance->board;
	struct state_file_id id;
	int rc;

	state_file_identify(&id, board->model->name, instance->transport->identify(board),
			    instance->sim ? STATE_OF_SIMULATED_BOARD : STATE_OF_REAL_BOARD);
	rc = board_load(board, env->state_path, &id, env->cold, env->was_running);
	/* Until they are connected, a dry run takes the interrupts to be as declared. */
	for (unsigned i = 0; i < board->model->irqs; i++)
		board->state->wired |= board->settings->jumpers->irq[i] != IRQ_NONE ? BIT(i) : 0;
	return rc ? rc : tree_open(&instance->tree, board, instance->sim, env->limits);
}

int instance_check_interrupts(struct instance *instance)
{
	struct board *const board = &instance->board;
	int rc = 0;

	for (unsigned i = 0; i < board->model->irqs && instance->transport->check_irq && !rc; i++)
		if (board->settings->jumpers->irq[i] != IRQ_NONE)
			rc = instance->transport->check_irq(board, i);
	return rc;
}

bool instance_must_reopen(const struct instance *instance)
{
	return !instance->transport ||
	       (instance->transport->is_gone && instance->transport->is_gone(&instance->board));
}

int instance_commit(struct instance *instance, const struct instance_env *env)
{
	struct board *const board = &instance->board;
	int rc = 0;

	board->state->wired = 0;
	if (instance->transport)
		rc = connect_interrupts(instance, env->irq_lines);
	if (!rc && instance->sim)
		rc = state_file_publish(&instance->sim->file, &board->error);
	if (!rc)
		rc = board_publish(board, env->fd_name);
	return rc || !instance->transport || !board->model->dma
		       ? rc
		       : instance->transport->open_dma(instance);
}

int instance_open(struct instance *instance, const struct board_settings *settings,
		  const struct instance_env *env)
{
	int rc = instance_connect(instance, settings, env);

	if (!rc)
		rc = instance_load(instance, env);
	if (!rc)
		rc = board_probe(&instance->board);
	return rc ? rc : instance_commit(instance, env);
}

/* A simulator is still served, so that sim/fault can bring its board back. */
int instance_open_absent(struct instance *instance, const struct board_settings *settings,
			 const struct instance_env *env)
{
	struct board *const board = &instance->board;
	struct instance_env in_memory = *env;
	int rc;

	*instance = (struct instance){ 0 };
	in_memory.sim_path = NULL;
	rc = board_init(board, settings, env->loop, env->log);
	board->phase = BOARD_ABSENT;
	if (!rc && settings->simulated && simulator_open(instance, env))
		rc = simulator_open(instance, &in_memory);
	if (!rc)
		rc = board_load(board, NULL, &(struct state_file_id){ 0 }, false, false);
	return rc ? rc : tree_open(&instance->tree, board, instance->sim, env->limits);
}

void instance_close(struct instance *instance)
{
	loop_flush(instance->board.clock.loop);
	tree_close(&instance->tree);
	if (instance->board.dma.ops)
		instance->board.dma.ops->close(&instance->board.dma);
	if (instance->sim)
		sim_close(instance->sim);
	board_close(&instance->board);
}

/* A copy can be caught between two saves of a busy worker. */
#define COPY_TRIES 100

static void try_change(struct instance *instance, const char *state_path, struct diag *diag)
{
	const struct board_settings *const settings = instance->board.settings;
	struct state_file_id id;
	unsigned tries = 0;

	state_file_identify(&id, settings->model.name, STATE_FILE_ANY_BASE,
			    settings->simulated ? STATE_OF_SIMULATED_BOARD : STATE_OF_REAL_BOARD);
	while (board_state_copy(&instance->board, state_path, &id))
		if (++tries == COPY_TRIES)
			return;
	tree_dry_run(&instance->tree, diag);
}

static void try_board(const struct config *config, const struct board_settings *declared,
		      const char *state_path, struct loop *loop, struct diag *diag)
{
	const struct instance_env env = { .loop = loop, .limits = config->limits };
	struct board_settings settings = *declared;
	struct instance instance;

	/* Only a real start can tell whether the board is fitted as the file says. */
	settings.sim = &(struct sim_options){ .board = declared->sim->board, .differential = -1 };
	if (instance_open(&instance, &settings, &env)) {
		diag_error(diag, settings.source_line, "[%s]: %s", settings.name,
			   instance.board.error.text);
	} else if (state_path) {
		try_change(&instance, state_path, diag);
	} else {
		tree_apply_access(&instance.tree, diag);
		tree_start(&instance.tree, diag);
	}
	instance_close(&instance);
}

void config_try(const struct config *config, struct diag *diag)
{
	struct error err;
	struct loop loop;

	if (loop_open(&loop, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return;
	}
	for (unsigned i = 0; i < config->count; i++)
		if (config->boards[i].entry)
			try_board(config, &config->boards[i], NULL, &loop, diag);
	loop_close(&loop);
}

void board_try_running(const struct config *config, const struct board_settings *board,
		       const char *state_path, struct diag *diag)
{
	struct error err;
	struct loop loop;

	if (loop_open(&loop, &err)) {
		diag_error(diag, 0, "%s", err.text);
		return;
	}
	try_board(config, board, state_path, &loop, diag);
	loop_close(&loop);
}
