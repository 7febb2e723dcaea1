// SPDX-License-Identifier: MIT
/* After a failure: retrying until the hardware has the desired state, and undoing writes. */
#include <errno.h>

#include "internal.h"

#define READ_BACK_INTERVAL (100 * MSEC)

/* A line that did go off although its write failed, or that may have, is not switched on again. */
static void accept_off(struct board *board, unsigned port, uint8_t value)
{
	struct port_state *const own = &board->state->port[port];
	const bool unknown = board->device.write_only || board->model->port[port].write_only;
	const uint8_t off = own->kept_on & (unknown ? 0xff : value ^ own->level);

	own->level ^= off;
	own->pulsing &= (uint8_t)~off;
	own->kept_on = 0;
}

static unsigned wrong_lines(const struct board_state *state, unsigned port, int value)
{
	const struct port_state *const own = &state->port[port];

	if (value < 0 || (state->pending.setups & BIT64(port)))
		return 0;
	return ((unsigned)value ^ own->level) & port_driven_lines(state, port) &
	       ~(unsigned)own->unconfirmed;
}

/*
 * A confirmed output at another level means that the board has lost power, or that something else
 * drives the pin. It is switched off if it should be off, but only the user may switch it on.
 */
static void compare_outputs(struct board *board, unsigned port, int value)
{
	struct board_state *const state = board->state;
	unsigned wrong = wrong_lines(state, port, value);

	/* Another master's level would be written back with the lines that are still to be sent. */
	if (board->model->shared_outputs && state->port[port].unconfirmed)
		return;
	if (wrong)
		wrong &= wrong_lines(state, port, port_check(board, port));
	if (wrong && board->model->shared_outputs) {
		wrong = accept_foreign_levels(board, port, (uint8_t)wrong, (uint8_t)value);
		port_mark_unconfirmed(state, port, (uint8_t)wrong & port_off_lines(state, port));
		wrong &= ~(unsigned)port_off_lines(state, port);
	}
	if (!wrong)
		return;
	port_mark_unconfirmed(state, port,
			      (uint8_t)wrong &
				      (port_safe_lines(state, port) | port_off_lines(state, port)));
	if (state->health == HEALTH_RESET)
		return;
	error_set(&board->fault, EIO, "the output port%u/bit%d has changed by itself", port,
		  __builtin_ctz(wrong));
	board_set_health(board, HEALTH_RESET);
}

/* The same for an analog output, which gets only its safe value again. */
static void compare_code(struct board *board, unsigned channel, int code)
{
	struct board_state *const state = board->state;

	if (code < 0 || code == aout_of(state, channel)->code ||
	    (state->pending.aouts & BIT(channel)))
		return;
	if (board->model->shared_outputs) {
		accept_foreign_code(board, channel, (unsigned)code);
		return;
	}
	state->pending.aouts |= aout_is_safe(state, channel) ? BIT(channel) : 0;
	if (state->health == HEALTH_RESET)
		return;
	error_set(&board->fault, EIO, "the output aout%u has changed by itself", channel);
	board_set_health(board, HEALTH_RESET);
}

static void read_aouts(struct board *board)
{
	const struct analog_ops *const analog = board->driver->analog;
	int code = 0;

	if (!board->verify || !analog || !analog->read_output)
		return;
	for (unsigned channel = 0; channel < board->model->aouts && code >= 0; channel++) {
		board->bus.checking = true;
		code = analog->read_output(&board->device, channel);
		board->bus.checking = false;
		compare_code(board, channel, board_result(board, code));
	}
}

/* Reads the ports that have outputs, or with @all every port that can be read harmlessly. */
static void read_ports(struct board *board, bool all)
{
	const struct board_state *const state = board->state;

	for (unsigned port = 0; port < board->model->ports; port++) {
		const unsigned lines =
			all ? port_lines(board->model, port) : port_driven_lines(state, port);
		int value;

		if (!lines || state->port[port].mode != PORT_BASIC)
			continue;
		value = port_check(board, port);
		if (value < 0)
			return;
		accept_off(board, port, (uint8_t)value);
		if (board->verify)
			compare_outputs(board, port, value);
	}
}

/* Returns whether the board is there. The readings show that its bus works too. */
static bool find_board(struct board *board)
{
	const int health = board_result(board, board_examine(board));

	if (health == HEALTH_RESET) {
		board->fault.text[0] = '\0';
		board_set_health(board, HEALTH_RESET);
	} else if (health == HEALTH_OK) {
		const int64_t before = share_readings(board);

		read_ports(board, true);
		read_aouts(board);
		board->bus.reuse_after = before;
	}
	return health == HEALTH_OK || health == HEALTH_RESET;
}

/*
 * After a reset only the levels are sent. Anything more could drive the outputs that it has
 * dropped.
 */
static void send_pending(struct board *board)
{
	const bool set_up = board->state->health != HEALTH_RESET;

	if (set_up && board->state->pending.setups)
		board_resend_setups(board);
	if (parts_any(&board->state->pending))
		board_resend(board);
	lines_release_again(board);
	if (!set_up || !board->outputs->retry.rearm || board->phase == BOARD_WAITING)
		return;
	board->outputs->retry.rearm = false;
	counters_resync(board);
	irq_arm(board, true);
}

static void recover(struct board *board)
{
	board_set_health(board, HEALTH_OK);
	if (board->phase == BOARD_WAITING) {
		loop_defer(board->clock.loop, &board->outputs->returned);
		return;
	}
	/* This commit sends nothing. It gives the outputs that have changed their records. */
	board_resend(board);
	irq_flush(board);
	read_required_inputs(board);
	irq_update(board, false);
}

void board_retry(struct board *board)
{
	const struct board_state *const state = board->state;
	struct retry *const retry = &board->outputs->retry;
	const unsigned failures = retry->failures;
	bool done;

	if (retry->running || board_is_in_io(board))
		return;
	timer_stop(&board->clock, &retry->timer);
	retry->running = true;
	done = state->health != HEALTH_MISSING || find_board(board);
	if (done)
		send_pending(board);
	retry->running = false;
	if (!done || retry->failures != failures ||
	    (state->health == HEALTH_MISSING && parts_any(&state->pending)))
		board_plan_retry(board);
	else if (state->health == HEALTH_MISSING)
		recover(board);
}

bool board_has_pending(const struct board *board)
{
	return parts_any(&board->state->pending) || board_is_releasing(board);
}

int board_recheck(struct board *board)
{
	if (board->state->health == HEALTH_MISSING && board->phase != BOARD_ABSENT)
		board_retry(board);
	return board_check(board);
}

/* Another board is read too, unless its bus belongs to another thread. */
static void read_requirements(struct board *board)
{
	for (struct board *source = board; source; source = conditions_next_source(board, source)) {
		/* What is latched is older than a reading, so it goes first. */
		irq_flush(source);
		read_required_inputs(source);
		if (source != board)
			board_confirm(source);
	}
}

int board_require(struct board *board)
{
	const int rc = board_recheck(board);

	if (rc || !board->settings->line_rule_count)
		return rc;
	read_requirements(board);
	return board->state->health == HEALTH_OK ? 0 : board_check(board);
}

static void retry_due(void *context)
{
	board_retry(context);
}

static void send_corrections(struct board *board)
{
	if (parts_any(&board->state->pending) && board->state->health != HEALTH_MISSING)
		board_retry(board);
}

/* A board that cannot be read may have lost any write, so it gets its levels again each time. */
static void read_back(struct board *board, bool all)
{
	if (board->state->health != HEALTH_OK)
		return;
	read_ports(board, all && !board->device.write_only);
	for (unsigned port = 0; port < board->model->ports && board->device.write_only; port++)
		port_mark_unconfirmed(board->state, port, port_writable(board->state, port));
	send_corrections(board);
}

/* Whether a remote board would be asked nothing, so that nobody would see it go missing. */
static bool is_unwatched(const struct board *board)
{
	const struct model *const model = board->model;

	for (unsigned port = 0; port < model->ports; port++)
		if (board->state->port[port].outputs)
			return false;
	return model->remote && !model->aouts && !board->inputs->poll.pending;
}

static void read_back_ports(struct board *board)
{
	if (!board->model->ports && is_unwatched(board) && board->state->health == HEALTH_OK)
		board_result(board, board->driver->analog->convert(&board->device, 0, false));
	else
		read_back(board, is_unwatched(board));
}

static void read_back_aouts(struct board *board)
{
	if (board->state->health != HEALTH_OK || !board->model->aouts)
		return;
	read_aouts(board);
	send_corrections(board);
}

static void supervise(struct board *board)
{
	if (board->state->health != HEALTH_OK || !board->driver->supervise ||
	    board_result(board, board->driver->supervise(&board->device)) != HEALTH_RESET)
		return;
	board->fault = board->error;
	board_set_health(board, HEALTH_RESET);
	/* The module's idea of safe may not be that of the lines. */
	read_ports(board, false);
	read_aouts(board);
	send_corrections(board);
}

static void read_back_due(void *context)
{
	struct board *const board = context;
	struct retry *const retry = &board->outputs->retry;

	for (unsigned i = 0; i < ARRAY_SIZE(retry->read_back_step); i++)
		poll_post(board, &retry->read_back_step[i].job);
}

void board_test_bus(struct board *board)
{
	read_back(board, true);
}

void retry_init(struct board *board)
{
	timer_init(&board->outputs->retry.timer, retry_due, board);
	timer_init(&board->outputs->retry.read_back, read_back_due, board);
	poll_step_init(&board->outputs->retry.read_back_step[0], board, supervise);
	poll_step_init(&board->outputs->retry.read_back_step[1], board, read_back_ports);
	poll_step_init(&board->outputs->retry.read_back_step[2], board, read_back_aouts);
}

void retry_start(struct board *board)
{
	const int64_t interval =
		board->model->remote ? board->settings->poll_interval : READ_BACK_INTERVAL;

	timer_every(&board->clock, &board->outputs->retry.read_back,
		    board->verify || board->model->remote ? interval : 0);
}

void board_begin_write(struct board *board)
{
	if (board->outputs->write.open)
		return;
	state_copy(board->outputs->write.before, board->state);
	board->outputs->write.open = true;
	board->outputs->write.failed = false;
}

void board_reopen_write(struct board *board)
{
	for (unsigned port = 0; port < board->model->ports; port++) {
		const uint8_t written = board->state->port[port].written;
		struct port_state *const before = &board->outputs->write.before->port[port];

		if (!written)
			continue;
		board_begin_write(board);
		before->level ^= written;
		before->pulsing &= (uint8_t)~written;
		before->unconfirmed |= written;
		before->written = 0;
	}
}

/* A call that stalls makes the board missing, and may succeed all the same. */
static bool has_arrived(struct board *board)
{
	if (board->outputs->write.failed)
		return false;
	if (board->state->health == HEALTH_MISSING && board->phase != BOARD_WAITING)
		return board_examine(board) == HEALTH_OK;
	return board_has_started(board) ? !board_confirm(board) : board->state->health == HEALTH_OK;
}

static int undo(struct board *board, int rc)
{
	struct error why = board->error;
	struct draft draft;

	if (board->state->health != HEALTH_OK) {
		rc = board_check(board);
		why = board->error;
	}
	draft = board_draft(board);
	draft_undo(&draft, board->outputs->write.before);
	board_set_desired(board, &draft);
	/*
	 * This comes before any check, since the kernel's driver may have cached the level that
	 * failed.
	 */
	if (board->state->health == HEALTH_MISSING && !board->state->pending.setups)
		board_resend(board);
	board_retry(board);
	board->error = why;
	return rc;
}

int board_end_write(struct board *board, int rc)
{
	if (!board->outputs->write.open)
		return rc;
	board->outputs->write.open = false;
	if (!has_arrived(board))
		return undo(board, rc);
	for (unsigned port = 0; port < board->model->ports; port++)
		board->state->port[port].written = 0;
	board_save_soon(board);
	return rc;
}
