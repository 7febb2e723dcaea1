// SPDX-License-Identifier: MIT
/* Starting, adopting and stopping a board. */
#include <stdlib.h>
#include <syslog.h>

#include "internal.h"

static void deadline_reached(void *context)
{
	deadlines_run(context);
}

static void returned(void *context)
{
	struct board *const board = context;

	if (board->phase == BOARD_WAITING)
		board_resume(board);
}

static void tripped(void *context)
{
	/* The result is ignored, but after a reset the other lines must be written differently. */
	board_confirm(context);
	rules_enforce(context);
}

static bool open_outputs(struct board *board)
{
	const struct board_settings *const settings = board->settings;
	struct outputs *const outputs = malloc(sizeof(*outputs));

	board->outputs = outputs;
	if (!outputs)
		return false;
	*outputs = (struct outputs){ .next = state_new(settings),
				     .spare = state_new(settings),
				     .write.before = state_new(settings),
				     .rules = { .run = tripped, .context = board },
				     .returned = { .run = returned, .context = board } };
	timer_init(&outputs->deadline, deadline_reached, board);
	retry_init(board);
	return outputs->next && outputs->spare && outputs->write.before;
}

static bool open_inputs(struct board *board)
{
	struct inputs *const inputs = calloc(1, sizeof(*inputs));

	board->inputs = inputs;
	if (!inputs)
		return false;
	inputs->analog_line = calloc(board->model->ains + 1, sizeof(*inputs->analog_line));
	inputs->line = calloc(8 * board->settings->named_ports + 1, sizeof(*inputs->line));
	poll_init(board);
	return inputs->analog_line && inputs->line;
}

int board_init(struct board *board, const struct board_settings *settings, struct loop *loop,
	       struct log *log)
{
	const struct model *const model = &settings->model;
	int rc;

	*board = (struct board){
		.settings = settings,
		.model = model,
		.driver = model->driver,
		.state = state_new(settings),
		.log = log,
		.bus = { .registers = model->registers,
			 .size = model->size,
			 .base = settings->base,
			 .reuse_after = NEVER,
			 .clock = &board->clock,
			 .trace = calloc(BUS_TRACE_LENGTH, sizeof(struct bus_access)) },
		.timer = { .bus = &board->bus, .offset = model->timer_offset },
		.device = { .bus = &board->bus,
			    .timer = &board->timer,
			    .err = &board->error,
			    .events = calloc(model->ports + SPARE_HW_EVENTS,
					     sizeof(struct hw_event)) },
		.verify = settings->verify > 0 || (model->remote && settings->verify),
		.waiters.pollers = calloc(MAX(model->ports, 1U), sizeof(*board->waiters.pollers)),
	};
	rc = clock_open(&board->clock, loop, &board->error);
	if (!board->state || !board->bus.trace || !board->device.events ||
	    !board->waiters.pollers || !open_outputs(board) || !open_inputs(board) ||
	    !conditions_init(board) || !meters_init(board) || !measure_init(board) ||
	    !saved_init(board) || !change_log_init(board))
		return error_set(&board->error, ENOMEM, "out of memory");
	board->device.state = board->state;
	board->device.drvdata = board->state->drvdata;
	return rc;
}

int board_load(struct board *board, const char *path, const struct state_file_id *id, bool cold,
	       bool was_running)
{
	const int rc = board_state_open(board, path, id, cold);

	if (rc)
		return rc;
	board->start = was_running && board->state->started ? START_RESUMED : START_COLD;
	if (board->start != START_RESUMED)
		trackers_reset(board);
	change_log_load(board);
	return 0;
}

int board_probe(struct board *board)
{
	int rc = 0;

	/*
	 * A board that was missing or reset stays so, since a new worker is no reason for a pin to
	 * change.
	 */

	if (board->start == START_RESUMED)
		return 0;
	board->bus.checking = true;
	if (board->settings->probe)
		rc = device_result(&board->device, board->driver->probe(&board->device));
	board->bus.checking = false;
	if (rc == -ENODEV && !board->model->size)
		return error_set(&board->error, ENODEV,
				 "nothing answers at %s; plug the chip in, or set optional = yes",
				 board->settings->location);
	if (rc == -ENODEV)
		return error_set(
			&board->error, ENODEV,
			"nothing answers at %s as a %s would; compare the address switches with 'boardfs check', or set probe = no",
			board->settings->location, board->settings->model.name);
	if (rc || !board->state->started)
		return rc;
	rc = board->state->health == HEALTH_RESET ? HEALTH_RESET : board_examine(board);
	board->start = rc == HEALTH_OK ? START_ADOPTED : START_COLD;
	if (rc > HEALTH_OK)
		board_log(board, LOG_WARNING,
			  "the board has been reset since its state was saved; starting cold");
	return MIN(rc, 0);
}

/* Drops, and logs, the saved settings that a changed configuration cannot support. */
static void refit(struct board *board)
{
	struct board_state *const state = board->state;

	for (unsigned source = 0; source < SOURCES; source++) {
		char name[16];

		if (!sources_have(&state->sources, source) ||
		    (source_exists(board->state, source) && source_detection(board->state, source)))
			continue;
		sources_put(&state->sources, source, false);
		source_name(board->model, source, name);
		board_log(board, LOG_WARNING, "%s is no longer available as an event source", name);
	}
	if (board->model->pacer_hz &&
	    (adc_period(board->state) < SEC / MAX_SAMPLE_RATE ||
	     MAX(state->scan.first, state->scan.last) >= board->model->ains)) {
		adc_reset_scan(state);
		board_log(
			board, LOG_WARNING,
			"adc/rate and adc/channels no longer fit the jumpers, and have their defaults again");
	}
}

/* Under another gpio_base, an exported number would mean another pin. */
static void refit_exports(struct board_state *state)
{
	if (state->settings->has_gpio && state->gpio_base == state->settings->gpio_base)
		return;
	state->gpio_base = (uint16_t)state->settings->gpio_base;
	for (unsigned port = 0; port < state->model->ports; port++)
		exports_drop(&state->port[port].pins, 0xff);
}

/*
 * The rules come first, then what the last process left half done, then the deadlines that have
 * passed.
 */
static void adopt(struct board *board)
{
	board->state->health = HEALTH_OK;
	lines_take_polarity(board);
	for (unsigned port = 0; port < board->model->ports; port++)
		if ((board->state->pending.levels & BIT64(port)) &&
		    port_handshakes(board->state, port))
			board->state->progress.doubtful = true;
	board_reopen_write(board);
	if (board->driver->resume)
		board_result(board, board->driver->resume(&board->device, board->state));
	history_begin(board->state, clock_now(&board->clock));
	read_required_inputs(board);
	rules_enforce(board);
	board_resend_setups(board);
	board_resend(board);
	board_end_write(board, 0);
	lines_release(board, false);
	deadlines_run(board);
	counters_recover(board);
	measure_restore_clocks(board);
	refit(board);
	refit_exports(board->state);
	irq_resume(board);
	for (unsigned port = 0; port < board->model->ports && board->driver->needs_levels; port++)
		if (board_result(board, board->driver->needs_levels(&board->device, port)) > 0)
			port_mark_unconfirmed(board->state, port, board->state->port[port].outputs);
	board_resend(board);
}

bool board_defer_start(struct board *board)
{
	if (board->phase == BOARD_WAITING)
		board->phase = BOARD_RUNNING;
	if (board->start != START_RESUMED || !board_check(board))
		return false;
	history_begin(board->state, clock_now(&board->clock));
	board->phase = BOARD_WAITING;
	irq_classify(board);
	board_reopen_write(board);
	board_end_write(board, 0);
	lines_release(board, false);
	deadlines_run(board);
	board_plan_retry(board);
	return true;
}

int board_begin(struct board *board)
{
	struct draft draft;
	int rc;

	board->phase = BOARD_STARTING;
	if (board->start != START_COLD) {
		adopt(board);
		return 0;
	}

	board->inputs->services++;
	board->outputs->clocks.due = false;
	board->device.was_reset = board->state->health == HEALTH_RESET;
	state_reset(board->state);
	lines_take_polarity(board);
	board_save(board);
	board->fault.text[0] = '\0';
	rc = board_result(board, board->driver->start(&board->device, board->state));
	if (rc)
		return rc;
	history_begin(board->state, clock_now(&board->clock));
	draft = board_draft(board);
	draft.hw.clocks = true;
	board_commit(board, &draft);
	lines_release(board, false);
	irq_update(board, true);
	return 0;
}

int board_run(struct board *board)
{
	board_resend(board);
	board->phase = BOARD_RUNNING;
	board->state->started = true;
	irq_update(board, false);
	read_required_ains(board);
	conditions_start(board);
	rules_enforce(board);
	totals_update(board);
	capture_try_dma(board);
	averages_start(board);
	meters_start(board);
	retry_start(board);
	state_log_start(board);
	if (!event_log_resize(&board->events, (size_t)board->settings->event_buffer))
		board_log(board, LOG_WARNING, "there is no memory for the new event_buffer");
	return board_check(board) && board->start != START_RESUMED ? -EIO : 0;
}

void board_resume(struct board *board)
{
	if (!board_defer_start(board) && !board_begin(board) &&
	    (board->state->health == HEALTH_OK || !board_defer_start(board)))
		board_run(board);
}

void board_run_after_failure(struct board *board)
{
	if (board_has_started(board))
		return;
	if (board->start != START_COLD) {
		board_run(board);
		return;
	}
	/* The cold start is half done, and only the user may ask for it again. */
	board->phase = BOARD_RUNNING;
	board->state->started = true;
	board->fault = board->error;
	board_set_health(board, HEALTH_RESET);
	board_save(board);
}

void board_stop(struct board *board)
{
	deadlines_stop(board);
	totals_update(board);
	meters_stop(board);
	change_log_flush(board);
}

void board_remove(struct board *board)
{
	lines_release(board, true);
	deadlines_expire_all(board);
	totals_update(board);
	change_log_flush(board);
}

void board_close(struct board *board)
{
	poll_steps_cancel(board);
	conditions_leave(board);
	meters_close(board);
	if (board->inputs)
		irq_disconnect(board);
	if (board->bus.ops && board->bus.ops->close)
		board->bus.ops->close(&board->bus);
	clock_close(&board->clock);
	event_log_close(&board->events);
	saved_close(board);
	if (board->outputs) {
		free(board->outputs->guards.of);
		free(board->outputs->next);
		free(board->outputs->spare);
		free(board->outputs->write.before);
	}
	if (board->inputs) {
		free(board->inputs->analog_line);
		free(board->inputs->line);
	}
	free(board->outputs);
	free(board->inputs);
	free(board->conditions);
	free(board->meters);
	free(board->measure);
	free(board->change_log);
	free(board->bus.trace);
	free(board->device.events);
	free(board->waiters.pollers);
	free(board->state);
}
