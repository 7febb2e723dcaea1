// SPDX-License-Identifier: MIT
/* A board's life, and its health. */
#include "boardfs/board.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "boardfs/analog.h"
#include "boardfs/host.h"
#include "boardfs/port.h"
#include "boardfs/sim.h"

const struct choice health_names[] = {
	{ "ok", HEALTH_OK }, { "missing", HEALTH_MISSING }, { "reset", HEALTH_RESET }, { NULL, 0 }
};

void board_log(struct board *board, int priority, const char *format, ...)
{
	char message[512];
	va_list args;

	if (!log_allow(board->log, &board->log_limit, board->settings->name))
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	log_line(board->log, priority, "%s: %s", board->settings->name, message);
}

void board_announce(struct board *board)
{
	if (board->news.run)
		loop_defer(board->clock.loop, &board->news);
}

void board_record(struct board *board, const char *fields)
{
	event_log_append(&board->events, clock_calendar(&board->clock), fields);
	board_announce(board);
}

void board_event(struct board *board, const char *format, ...)
{
	char fields[EVENT_RECORD_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(fields, sizeof(fields), format, args);
	va_end(args);
	board_record(board, fields);
}

static enum health examine(struct board *board)
{
	enum health health;

	if (!board->settings->probe)
		return HEALTH_OK;
	board->bus.checking = true;
	health = board->driver->check(board);
	board->bus.checking = false;
	return health;
}

/* Sends what the state has and the hardware may have missed. */
static void finish_outputs(struct board *board)
{
	struct board_state *const state = &board->state;
	uint32_t finished = 0;

	for (unsigned port = 0; port < board->model->ports; port++) {
		/* A strobed byte is better lost than sent twice: its writer saw the failure. */
		if ((state->pending & PENDING_LEVEL(port)) && !port_handshakes(board, port))
			board->driver->port_write(board, port, 0xff);
		finished |= PENDING_LEVEL(port);
	}
	for (unsigned channel = 0; channel < board->model->aouts; channel++) {
		if (state->pending & PENDING_AOUT(channel))
			board->driver->analog->output(board, channel);
		finished |= PENDING_AOUT(channel);
	}
	board_done(board, finished);
}

static void change_health(struct board *board, enum health health)
{
	const char *const name = choice_name(health_names, (int)health);

	board->state.health = (uint8_t)health;
	board_save(board);
	board_event(board, "source=board state=%s", name);
	log_line(board->log, health ? LOG_ERR : LOG_NOTICE, "%s: the board's state is now: %s",
		 board->settings->name, name);
	if (health == HEALTH_OK)
		finish_outputs(board);
}

int board_check(struct board *board)
{
	board->checked_at = board->bus.accesses;
	/* After a reset only the user may decide that outputs go on again. */
	if (board->state.health != HEALTH_RESET) {
		const enum health health = examine(board);

		if (health != board->state.health)
			change_health(board, health);
	}
	if (board->state.health == HEALTH_MISSING)
		return error_set(&board->error, EIO,
				 "the board at 0x%x does not answer; check its power and seating",
				 board->bus.base);
	if (board->state.health == HEALTH_RESET)
		return error_set(
			&board->error, EIO,
			"the board was reset and has dropped its outputs; write restart to health to apply the start-up settings again");
	if (board->bus.failed) {
		board->bus.failed = false;
		return error_set(&board->error, EIO, "an access to the ports at 0x%x failed",
				 board->bus.base);
	}
	return 0;
}

int board_confirm(struct board *board)
{
	return board->checked_at == board->bus.accesses && board->state.health == HEALTH_OK &&
			       !board->bus.failed
		       ? 0
		       : board_check(board);
}

static int check_claims(struct board *board)
{
	FILE *ioports;
	int rc;

	if (board->settings->force)
		return 0;
	ioports = fopen("/proc/ioports", "re");
	if (!ioports)
		return error_set(
			&board->error, errno,
			"cannot read /proc/ioports, so other drivers' ports cannot be ruled out; mount /proc, or set force = yes");
	rc = host_check_claims(ioports, board->bus.base, board->bus.size, &board->error);
	fclose(ioports);
	return rc;
}

static int open_bus(struct board *board, const struct board_home *home)
{
	const struct board_settings *const settings = board->settings;
	const struct bus_ops *const real = settings->bus == BUS_IOPORT ? &ioport_bus : &devport_bus;
	struct store_identity id;
	int rc;

	if (!board_is_simulated(board) && home->state_path) {
		rc = real->open(&board->bus, &board->error);
		if (rc)
			return rc;
		board->bus.ops = real;
		return check_claims(board);
	}
	store_identify(&id, settings->entry->name, settings->base, STORE_SIMULATOR);
	rc = sim_open(&board->sim, settings->entry->sim, &settings->jumpers, &board->clock,
		      home->sim_path, &id, home->cold, &board->error);
	board->bus.ops = &sim_bus;
	board->bus.sim = board->sim;
	return rc;
}

int board_open(struct board *board, const struct board_settings *settings,
	       const struct board_home *home)
{
	const struct model *const model = settings->entry->model;
	int rc;

	*board = (struct board){
		.settings = settings, .model = model, .driver = model->driver, .log = home->log
	};
	board->bus = (struct bus){ .registers = model->registers,
				   .size = model->size,
				   .base = settings->base,
				   .clock = &board->clock,
				   .trace = calloc(BUS_TRACE_LENGTH, sizeof(struct bus_access)) };
	board->timer = (struct i8254){ &board->bus, model->timer_offset, NULL };
	irq_init(board);
	pulses_init(board);
	watchdog_init(board);
	totals_init(board);
	measure_init(board);

	rc = clock_open(&board->clock, home->loop, &board->error);
	if (!rc)
		rc = open_bus(board, home);
	if (!rc)
		rc = board_state_open(board, home);
	if (rc)
		return rc;
	board->timer.unread = board->scratchpad->unread;
	if (!board->bus.trace ||
	    !event_log_open(&board->events, (size_t)settings->event_buffer,
			    clock_calendar(&board->clock), &board->scratchpad->backlog))
		return error_set(&board->error, ENOMEM, "out of memory");
	return irq_connect(board, home->irq_lines);
}

int board_probe(struct board *board)
{
	int rc = 0;

	board->bus.checking = true;
	if (board->settings->probe && board->driver->probe)
		rc = board->driver->probe(board);
	else if (board->settings->probe && bus_is_empty(&board->bus))
		rc = -ENODEV;
	board->bus.checking = false;
	if (rc == -ENODEV)
		return error_set(
			&board->error, ENODEV,
			"nothing answers at 0x%x as a %s would; compare the address switches with 'boardfs check', or set probe = no",
			board->bus.base, board->settings->entry->name);
	board->adopted = !rc && board->state.started && board->state.health != HEALTH_RESET &&
			 examine(board) == HEALTH_OK;
	if (!rc && board->state.started && !board->adopted)
		board_log(board, LOG_WARNING,
			  "the board has been reset since its state was saved; starting cold");
	return rc;
}

/* A deadline that passed while no daemon ran comes before anything else. */
static void adopt(struct board *board)
{
	struct board_state *const state = &board->state;
	const uint32_t unknown = state->pending & PENDING_SETUPS;

	state->health = HEALTH_OK;
	if (unknown)
		board->driver->configure(board, &state->setup, unknown);
	board_done(board, unknown);
	finish_outputs(board);
	pulses_end(board, clock_now(&board->clock));
	watchdog_resume(board);
	if (board->driver->analog)
		board->driver->analog->capture(board, false);
	counters_recover(board);
	board_state_refit(board);
	irq_resume(board);
}

int board_begin(struct board *board)
{
	int rc;

	board->starting = true;
	if (board->adopted) {
		adopt(board);
		return 0;
	}
	board_state_reset(board);
	board_save(board);
	rc = board->driver->start(board);
	if (rc)
		return rc;
	if (board->driver->select_clocks)
		board->driver->select_clocks(board);
	irq_update(board, true);
	return 0;
}

int board_run(struct board *board)
{
	finish_outputs(board);
	board->starting = false;
	board->state.started = true;
	irq_update(board, false);
	totals_update(board);
	watchdog_resume(board);
	return board_check(board);
}

void board_stop(struct board *board)
{
	pulses_end(board, NEVER);
	if (board->settings->safe_on_exit && !outputs_make_safe(board))
		log_line(board->log, LOG_ERR, "%s: the safe values were not applied: %s",
			 board->settings->name, board->error.text);
	totals_update(board);
}

void board_close(struct board *board)
{
	irq_disconnect(board);
	if (board->sim)
		sim_close(board->sim);
	if (board->bus.ops && board->bus.ops->close)
		board->bus.ops->close(&board->bus);
	clock_close(&board->clock);
	event_log_close(&board->events);
	store_close(&board->store);
	free(board->bus.trace);
}
