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

	if (board->held)
		board_resume(board);
}

static void save(void *context)
{
	board_save(context);
}

static void tripped(void *context)
{
	/* Its answer stops nothing, but a reset changes what the other lines must be written as. */
	board_confirm(context);
	rules_enforce(context);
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
		.log = log,
		.verify = settings->verify > 0,
		.state = state_new(settings),
		.next = state_new(settings),
		.spare = state_new(settings),
		.write.before = state_new(settings),
		.returned = { .run = returned, .context = board },
		.cutoff = { .run = tripped, .context = board },
		.save = { .run = save, .context = board },
		.analog_line = calloc(model->ains + 1, sizeof(struct analog_tracker)),
		.irq.pollers = calloc(model->ports, sizeof(*board->irq.pollers)),
		.irq.line = calloc(8 * settings->named_ports + 1, sizeof(struct line_tracker))
	};
	board->bus = (struct bus){ .registers = model->registers,
				   .size = model->size,
				   .base = settings->base,
				   .clock = &board->clock,
				   .trace = calloc(BUS_TRACE_LENGTH, sizeof(struct bus_access)) };
	board->timer =
		(struct i8254){ .bus = &board->bus, .offset = model->timer_offset, .unread = NULL };
	board->device = (struct device){ .state = board->state,
					 .drvdata = NULL,
					 .bus = &board->bus,
					 .timer = &board->timer,
					 .err = &board->error,
					 .events = calloc(model->ports + SPARE_HW_EVENTS,
							  sizeof(struct hw_event)) };
	timer_init(&board->deadline, deadline_reached, board);
	poll_init(board);
	measure_init(board);
	retry_init(board);
	rc = clock_open(&board->clock, loop, &board->error);
	if (!board->state || !board->next || !board->spare || !board->write.before ||
	    !board->irq.line || !board->irq.pollers || !board->analog_line || !board->bus.trace ||
	    !board->device.events)
		return error_set(&board->error, ENOMEM, "out of memory");
	board->device.drvdata = board->state->drvdata;
	return rc;
}

static void recover_journals(struct board *board)
{
	volatile struct journals *const journals = board->journals;

	receipts_recover(&board->bus, &journals->service);
	receipts_recover(&board->bus, &journals->reading);
	for (unsigned i = 0; i < 2 * COUNTERS; i++)
		bus_recover_entry(&board->bus, &journals->count[i / 2][i % 2]);
	board->timer.unread = board->inplace->unread;
	board->timer.bytes = journals->count;
}

int board_load(struct board *board, const char *path, const struct state_file_id *id, bool cold,
	       bool was_running)
{
	const int rc = board_state_open(board, path, id, cold);

	if (rc)
		return rc;
	recover_journals(board);
	board->resumed = was_running && board->state->started;
	if (!board->resumed)
		trackers_reset(board);
	return 0;
}

int board_publish(struct board *board, const char *fd_name)
{
	struct event_log *const log = &board->events;

	if (!event_log_resume(log, fd_name, board->recorded, &board->inplace->backlog) &&
	    (log->unmapped || !event_log_open(log, fd_name, (size_t)board->settings->event_buffer,
					      board_event_time(board), &board->inplace->backlog)))
		return error_set(&board->error, ENOMEM, "out of memory");
	board->recorded = log->pos.head.seq;
	return board_state_publish(board);
}

int board_probe(struct board *board)
{
	int rc = 0;

	/* Missing or reset, it stays so: a new worker is no reason for a pin to move. */
	board->adopted = board->resumed;
	if (board->resumed)
		return 0;
	board->bus.checking = true;
	if (board->settings->probe)
		rc = device_result(&board->device, board->driver->probe(&board->device));
	board->bus.checking = false;
	if (rc == -ENODEV)
		return error_set(
			&board->error, ENODEV,
			"nothing answers at %s as a %s would; compare the address switches with 'boardfs check', or set probe = no",
			board->settings->location, board->settings->model.name);
	if (rc || !board->state->started)
		return rc;
	rc = board->state->health == HEALTH_RESET ? HEALTH_RESET : board_examine(board);
	board->adopted = rc == HEALTH_OK;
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

/* The rules come first, then what the last process left half done, then the deadlines since. */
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
	deadlines_run(board);
	counters_recover(board);
	measure_restore_clocks(board);
	refit(board);
	refit_exports(board->state);
	irq_resume(board);
	for (unsigned port = 0; port < board->model->ports && board->driver->strayed; port++)
		if (board_result(board, board->driver->strayed(&board->device, port)) > 0)
			port_mark_unconfirmed(board->state, port, board->state->port[port].outputs);
	board_resend(board);
}

bool board_hold(struct board *board)
{
	board->held = board->adopted && board->resumed && board_check(board);
	if (!board->held)
		return false;
	history_begin(board->state, clock_now(&board->clock));
	board->running = true;
	irq_classify(board);
	board_reopen_write(board);
	board_end_write(board, 0);
	deadlines_run(board);
	board_plan_retry(board);
	return true;
}

int board_begin(struct board *board)
{
	struct draft draft;
	int rc;

	board->running = false;
	if (board->adopted) {
		adopt(board);
		return 0;
	}
	board->resumed = false;
	board->irq.services++;
	board->measure.lent.due = false;
	board->device.was_reset = board->state->health == HEALTH_RESET;
	state_reset(board->state);
	lines_take_polarity(board);
	board_save(board);
	board->retry.reason.text[0] = '\0';
	rc = board_result(board, board->driver->start(&board->device, board->state));
	if (rc)
		return rc;
	history_begin(board->state, clock_now(&board->clock));
	draft = board_draft(board);
	draft.hw.clocks = true;
	board_commit(board, &draft);
	irq_update(board, true);
	return 0;
}

int board_run(struct board *board)
{
	board_resend(board);
	board->running = true;
	board->state->started = true;
	irq_update(board, false);
	rules_enforce(board);
	totals_update(board);
	capture_try_dma(board);
	averages_start(board);
	retry_start(board);
	if (!event_log_resize(&board->events, (size_t)board->settings->event_buffer))
		board_log(board, LOG_WARNING, "there is no memory for the new event_buffer");
	return board_check(board) && !board->resumed ? -EIO : 0;
}

void board_resume(struct board *board)
{
	if (!board_hold(board) && !board_begin(board) &&
	    (board->state->health == HEALTH_OK || !board_hold(board)))
		board_run(board);
}

void board_run_after_failure(struct board *board)
{
	if (board->running)
		return;
	if (board->adopted) {
		board_run(board);
		return;
	}
	/* The cold start is half done, and only the user may ask for it again. */
	board->running = true;
	board->state->started = true;
	board->retry.reason = board->error;
	board_set_health(board, HEALTH_RESET);
	board_save(board);
}

void board_stop(struct board *board)
{
	deadlines_stop(board);
	totals_update(board);
}

void board_remove(struct board *board)
{
	deadlines_expire_all(board);
	totals_update(board);
}

void board_close(struct board *board)
{
	irq_disconnect(board);
	if (board->bus.ops && board->bus.ops->close)
		board->bus.ops->close(&board->bus);
	clock_close(&board->clock);
	event_log_close(&board->events);
	state_file_close(&board->file);
	free(board->bus.trace);
	free(board->device.events);
	free(board->analog_line);
	free(board->irq.line);
	free(board->irq.pollers);
	free(board->state);
	free(board->next);
	free(board->spare);
	free(board->write.before);
}
