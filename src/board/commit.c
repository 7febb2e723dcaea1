// SPDX-License-Identifier: MIT
/* board_commit(), the only function that changes an output. */
#include <errno.h>
#include <string.h>
#include <syslog.h>

#include "internal.h"

static int first_error(int first, int next)
{
	return first ? first : next;
}

static int read_back(struct board *board, unsigned port, uint8_t lines)
{
	const uint8_t level = board->state->port[port].level;
	unsigned wrong;
	int value;

	lines &= board->verify ? port_driven_lines(board->state, port) : 0;
	/* A remote board has confirmed the write, so it is read only if the user insists. */
	if (!lines || (board->model->remote && board->settings->verify < 0))
		return 0;
	board->bus.checking = true;
	value = port_fetch_once(board, port);
	board->bus.checking = false;
	wrong = ((unsigned)value ^ level) & lines;
	if (value < 0 || !wrong)
		return MIN(value, 0);
	return error_set(
		&board->error, EREMOTEIO,
		"port%u/bit%d was set to %d and does not read so; check the board and the load, or set verify = no",
		port, __builtin_ctz(wrong), !!(level & wrong & -wrong));
}

static int send_port(struct board *board, unsigned port, uint8_t changed)
{
	unsigned repeats = 0;
	int rc;

	do {
		rc = board->driver->port_write(&board->device, port, changed);
		if (!rc)
			rc = read_back(board, port, board->state->port[port].unconfirmed);
	} while (board_repeats(board, rc, &repeats));
	return board_result(board, rc);
}

static int send_ports(struct board *board, const struct board_state *old, uint64_t ports)
{
	int rc = 0;

	for (; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const uint8_t changed = old->port[port].level ^ board->state->port[port].level;

		rc = first_error(rc, send_port(board, port, changed | old->port[port].unconfirmed));
	}
	return rc;
}

static void invert_lines(struct board_state *state, const uint8_t *lines)
{
	for (unsigned port = 0; port < state->settings->ruled_ports; port++)
		state->port[port].level ^= lines[port];
}

/* Sends the @waiting lines that need wait no longer, and takes them out of @waiting. */
static int send_next_waiting(struct board *board, uint8_t waiting[static MAX_PORTS], uint64_t ports,
			     uint64_t *left)
{
	struct board_state *const state = board->state;
	uint8_t still[MAX_PORTS] = { 0 };
	int rc = 0;

	/* Saved, or the next worker would make the break again, and drop a line that has come on.
	 */
	if (state->health == HEALTH_OK) {
		history_settle(state, ports, waiting, clock_now(&board->clock));
		board_save(board);
		history_waiting(state, still);
	}
	*left = 0;
	for (unsigned port = 0; port < state->settings->ruled_ports; port++) {
		still[port] &= waiting[port];
		*left |= still[port] ? ports & BIT64(port) : 0;
	}
	/* If none of them can go, they wait for a line that this change does not send. */
	if (!memcmp(still, waiting, sizeof(still))) {
		memset(still, 0, sizeof(still));
		*left = 0;
	}
	invert_lines(state, still);
	for (unsigned port = 0; port < state->settings->ruled_ports; port++) {
		if (!rc && waiting[port] != still[port] && (ports & BIT64(port)))
			rc = send_port(board, port, waiting[port] ^ still[port]);
		waiting[port] = still[port];
	}
	invert_lines(state, still);
	return rc;
}

/*
 * Break before make: a line goes off before one that excludes it comes on, and before an output
 * that it requires changes.
 */
static int send_levels(struct board *board, const struct board_state *old, uint64_t ports)
{
	uint8_t waiting[MAX_PORTS];
	uint64_t left = board->settings->line_rule_count
				? history_waiting(board->state, waiting) & ports
				: 0;
	int rc;

	if (!left)
		return send_ports(board, old, ports);
	invert_lines(board->state, waiting);
	rc = send_ports(board, old, ports);
	invert_lines(board->state, waiting);
	while (left && !rc)
		rc = send_next_waiting(board, waiting, ports, &left);
	return rc;
}

static int send_setups(struct board *board, const struct board_state *old, uint64_t ports)
{
	int rc = board_result(board, board->driver->configure(&board->device, old));

	for (; ports && !rc; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const struct port_state *const own = &board->state->port[port];
		const uint8_t lines = (own->level ^ old->port[port].level) |
				      (own->outputs & ~old->port[port].outputs);

		/* An output that reads wrong gets its level once more, as after any other write. */
		if (read_back(board, port, lines))
			rc = send_port(board, port, lines);
	}
	return rc;
}

static int send_counter(struct board *board, unsigned counter, bool with_mode)
{
	const struct counter_state *const state = &board->state->counter[counter];
	unsigned mode = state->mode;

	/* To stop a counter without changing OUT, it gets a mode that idles at that level. */
	if (mode == COUNTER_MODE_NONE)
		mode = i8254_status(&board->timer, counter).out ? 2 : 0;
	if (with_mode) {
		/* A control word can raise OUT, which is not the end of any count. */
		irq_pause(board, SOURCE_COUNTER + counter, true);
		i8254_set_mode(&board->timer, counter, mode, state->bcd);
		irq_pause(board, SOURCE_COUNTER + counter, false);
		board->inputs->counter[counter].running = false;
	}
	if (state->preset)
		i8254_load(&board->timer, counter, state->preset, state->bcd);
	counter_events_restart(board, counter, true);
	return board_result(board, 0);
}

/*
 * Brings the hardware from @old to the board's state. A part that fails does not keep the others
 * from being sent, since they may be going safe. Returns the first error.
 */
static int board_send(struct board *board, const struct board_state *old,
		      const struct hw_changes *hw)
{
	const struct driver *const driver = board->driver;
	const struct parts *const send = &hw->send;
	int rc = hw->configure || send->setups
			 ? send_setups(board, old, send->setups | send->levels)
			 : send_levels(board, old, send->levels);

	for (unsigned channel = 0; channel < board->model->aouts; channel++)
		if (send->aouts & BIT(channel))
			rc = first_error(rc, board_result(board, driver->analog->output(
									 &board->device, channel)));
	/* Downstream first, so that each counter is ready when its clock starts. */
	for (unsigned counter = board->model->counters; counter--;)
		if (send->counters & BIT(counter))
			rc = first_error(rc,
					 send_counter(board, counter, hw->modes & BIT(counter)));
	if (hw->clocks && driver->select_clocks)
		rc = first_error(rc, board_result(board, driver->select_clocks(&board->device)));
	return rc;
}

static struct draft draft_in(struct board *board, struct board_state *state)
{
	return (struct draft){ .before = board->state,
			       .state = state,
			       .now = clock_now(&board->clock),
			       .err = &board->error,
			       .at_start = !board_has_started(board) };
}

struct draft board_draft(struct board *board)
{
	state_copy(board->outputs->next, board->state);
	return draft_in(board, board->outputs->next);
}

struct draft board_draft_alloc(struct board *board)
{
	struct board_state *const state = state_new(board->settings);

	if (state)
		state_copy(state, board->state);
	return draft_in(board, state);
}

void board_advance_draft(struct board *board, struct draft *draft)
{
	draft_advance(draft, board->outputs->spare);
}

int board_check_strobes(struct board *board, const struct draft *draft)
{
	for (uint64_t ports = draft->hw.strobes | draft->hw.wiped; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		struct handshake flags;

		if (!port_handshakes(board->state, port))
			continue;
		if (board_result(board, board->driver->handshake(&board->device, port, &flags)))
			return -EIO;
		if ((draft->hw.strobes & BIT64(port)) && (flags.output_full || flags.acknowledging))
			return port_refuse_byte(port, &board->error);
		if ((draft->hw.wiped & BIT64(port)) && (flags.input_full || flags.output_full))
			return error_set(
				&board->error, EBUSY,
				"port%u holds a strobed byte, which this change would wipe out; let it be taken first",
				port);
	}
	return 0;
}

/*
 * A total that ends gets a last sample. One that is set while it runs only gets its new number,
 * since loading the counter could lose a pulse. Returns whether the counter is to be left as it is.
 */
static bool carry_total(struct board *board, unsigned counter, struct accumulator acc)
{
	struct counter_state *const state = &board->state->counter[counter];
	struct i8254_reading reading;

	if (state->use != USE_TOTAL) {
		total_sample(board, counter, &state->acc);
		return false;
	}
	if (acc.doubtful)
		return false;
	reading = i8254_status(&board->timer, counter);
	if (board_result(board, 0) || reading.null_count || reading.mode != TOTAL_MODE)
		return false;
	total_sample(board, counter, &acc);
	state->acc = (struct accumulator){
		.total = state->acc.total, .time = acc.time, .mark = acc.mark, .rate = acc.rate
	};
	return true;
}

static uint32_t stopped_counters(const struct board_state *state)
{
	uint32_t stopped = 0;

	for (unsigned i = 0; i < state->model->counters; i++)
		stopped |= state->counter[i].mode == COUNTER_MODE_NONE ? BIT(i) : 0;
	return stopped;
}

/* If so, a pattern need not save each value a second time, only to say that it was sent. */
static bool may_be_sent_twice(const struct board *board, const struct hw_changes *hw)
{
	return board_has_started(board) && !board->settings->line_rule_count && !hw->configure &&
	       !hw->strobes && !hw->clocks && !hw->send.setups && !hw->send.counters;
}

/* Pending parts are sent again, by the retry timer or by the next worker. */
static void mark_pending(struct board_state *state, const struct parts *parts)
{
	state->pending.levels |= parts->levels;
	state->pending.setups |= parts->setups;
	state->pending.counters |= parts->counters;
	state->pending.aouts |= parts->aouts;
}

/*
 * While the bus was slow, a refused write may have made an output safe. That is still to be sent.
 */
static void mark_sent(struct board *board, const struct board_state *old,
		      const struct hw_changes *hw)
{
	const struct board_state *const sent = board->outputs->next;
	const struct parts *const parts = &hw->send;
	struct board_state *const state = board->state;
	/* A change of direction sends only the levels that differ. */
	const uint64_t left = hw->configure ? old->pending.levels : 0;

	state->pending.setups &= ~parts->setups;
	state->pending.counters &= ~parts->counters;
	for (uint64_t ports = (parts->levels | parts->setups) & ~left; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);

		state->pending.levels &= ~BIT64(port);
		state->port[port].unconfirmed = state->port[port].kept_on = 0;
		state->port[port].edge_unsent = 0;
		port_mark_unconfirmed(state, port,
				      state->port[port].level ^ sent->port[port].level);
	}
	for (unsigned channel = 0; channel < state->model->aouts; channel++)
		if (aout_of(state, channel)->code == aout_of(sent, channel)->code)
			state->pending.aouts &= ~(parts->aouts & BIT(channel));
}

/* A write to an empty address does not fail, so a check must follow it. */
static bool has_arrived(struct board *board)
{
	if (board->state->health != HEALTH_OK)
		return board->state->health == HEALTH_MISSING && board->outputs->retry.running &&
		       board_examine(board) == HEALTH_OK;
	/* A user's write has one check at its end, and so has a start. */
	return board->outputs->write.open || !board_has_started(board) || !board_confirm(board);
}

/* Saves the new state as pending, and sends it. What is not confirmed stays pending. */
static int deliver(struct board *board, const struct board_state *old, const struct hw_changes *hw)
{
	const struct parts *const parts = &hw->send;
	struct board_state *const state = board->state;
	int rc;

	mark_pending(state, parts);
	board_save(board);
	if (!parts_any(parts) && !hw->clocks)
		return 0;
	rc = board_send(board, old, hw);
	if (rc)
		return rc;
	mark_sent(board, old, hw);
	if (!has_arrived(board)) {
		mark_pending(state, parts);
		for (unsigned port = 0; port < state->model->ports; port++) {
			const struct port_state *const sent = &board->outputs->next->port[port];

			port_mark_unconfirmed(state, port, sent->unconfirmed);
			state->port[port].edge_unsent |= sent->edge_unsent;
		}
	}
	pins_update_outputs(board, parts->levels | parts->setups);
	meters_observe_now(board);
	if (board->settings->line_rule_count)
		history_settle(state, ~(state->pending.levels | state->pending.setups), NULL,
			       clock_now(&board->clock));
	if (may_be_sent_twice(board, hw))
		board_save_soon(board);
	else
		board_save(board);
	return 0;
}

/*
 * Notes what undoing the open write would have to send. The lines that it has changed are saved, so
 * that the next worker can undo it too.
 */
static void mark_written(struct board *board, struct parts parts)
{
	for (uint64_t ports = parts.levels | parts.setups; ports; ports &= ports - 1) {
		struct port_state *const before =
			&board->outputs->write.before->port[__builtin_ctzll(ports)];
		struct port_state *const own = &board->state->port[__builtin_ctzll(ports)];

		own->written = (own->level ^ before->level) & own->outputs & before->outputs;
		before->unconfirmed |= own->level ^ before->level;
	}
	parts.levels = 0;
	mark_pending(board->outputs->write.before, &parts);
}

static int64_t next_deadline(const struct board *board)
{
	const int64_t deadline = state_next_deadline(board->state);
	const int64_t trip = board->settings->line_rule_count ? trips_next(board->state) : NEVER;

	return MIN(deadline, trip);
}

void board_plan_deadline(struct board *board)
{
	const int64_t deadline = next_deadline(board);

	clock_set_deadline(&board->clock, deadline);
	board->outputs->deadline.pace = blinks_pace(board->state);
	if (deadline == NEVER)
		timer_stop(&board->clock, &board->outputs->deadline);
	else
		timer_start(&board->clock, &board->outputs->deadline, deadline);
}

/* Updates the event sources and the timers for the new state. */
static void follow(struct board *board, const struct board_state *old, const struct hw_changes *hw)
{
	const uint64_t added = board->state->sources.others & ~old->sources.others;
	bool totals = false;

	board_plan_deadline(board);
	/* Somebody may be waiting for a line to be idle. */
	for (uint64_t ports = hw->send.levels | hw->send.setups; ports; ports &= ports - 1)
		if (port_busy_lines(&old->port[__builtin_ctzll(ports)]))
			board_wake_readers(board);
	service_end_write(board);
	if (hw->listen && board->inputs->armed && board->state->health != HEALTH_MISSING)
		irq_update(board, false);
	for (unsigned i = 0; i < board->model->counters; i++) {
		if (added & ~board->inputs->sampled.others & BIT(i))
			counter_events_restart(board, i, false);
		totals |=
			(hw->send.counters & BIT(i)) && (old->counter[i].use == USE_TOTAL ||
							 board->state->counter[i].use == USE_TOTAL);
	}
	if (totals)
		totals_update(board);
}

int board_commit(struct board *board, struct draft *draft)
{
	const struct board_state *const old = board->outputs->spare;
	struct hw_changes *const hw = &draft->hw;
	int rc = draft_complete(draft);
	int64_t deadline;

	if (!rc)
		rc = draft_check_rules(draft);
	if (!rc)
		rc = board_check_strobes(board, draft);
	if (rc)
		return rc;
	history_note(draft);
	state_copy(board->outputs->spare, board->state);
	state_copy(board->state, draft->state);
	for (unsigned i = 0; hw->send.counters >> i; i++)
		if ((hw->send.counters & ~old->pending.counters & BIT(i)) &&
		    old->counter[i].use == USE_TOTAL && carry_total(board, i, old->counter[i].acc))
			hw->send.counters &= ~BIT(i);
	/*
	 * The keeper's alarm covers a new deadline before its pin changes, and an old one until its
	 * pin has.
	 */
	deadline = next_deadline(board);
	clock_set_deadline(&board->clock, MIN(board->clock.deadline, deadline));
	service_begin_write(board);
	if (board->outputs->write.open)
		mark_written(board, hw->send);
	rc = deliver(board, old, hw);
	board->outputs->write.failed |= rc != 0;
	if (draft->tripped)
		board_queue_rules(board);
	conditions_changed(board);
	if (rc) {
		board_plan_deadline(board);
		service_end_write(board);
		if (board->change_log)
			change_log_commit(board, draft);
		return rc;
	}
	for (unsigned port = 0; port < board->model->ports && hw->configure; port++)
		if (draft->glitched[port])
			board_log(board, LOG_WARNING,
				  "%s of port%u glitched during the change of direction",
				  bit_list(draft->glitched[port]).text, port);
	follow(board, old, hw);
	if (board->change_log)
		change_log_commit(board, draft);
	lines_report_outputs(board, old, draft);
	return 0;
}

int board_write_unused_pin(struct board *board, unsigned pin, bool level)
{
	unsigned repeats = 0;
	int rc;

	if (!board->driver->unused_write)
		return error_set(&board->error, ENXIO, "the board no longer has that pin");
	do
		rc = board->driver->unused_write(&board->device, pin, level);
	while (board_repeats(board, rc, &repeats));
	return board_result(board, rc);
}

void board_set_desired(struct board *board, struct draft *draft)
{
	history_note(draft);
	state_copy(board->state, draft->state);
	board_save(board);
	board_plan_deadline(board);
	if (draft->tripped)
		board_queue_rules(board);
	conditions_changed(board);
}

int board_change(struct board *board, int (*decide)(struct draft *draft, const void *context),
		 const void *context)
{
	struct draft draft = board_draft(board);
	int rc = decide(&draft, context);

	if (!rc && draft.hw.configure)
		rc = draft_complete(&draft);
	if (!rc && draft.hw.flush_first) {
		irq_flush(board);
		draft = board_draft(board);
		rc = board->outputs->write.open && board->outputs->write.failed
			     ? -EIO
			     : decide(&draft, context);
	}
	return rc ? rc : board_commit(board, &draft);
}

/* If the hardware refuses them, the state takes what the hardware has. */
int board_resend_setups(struct board *board)
{
	struct draft draft = board_draft(board);
	int rc;

	draft.hw.configure = true;
	rc = board_commit(board, &draft);
	if (!rc || rc == -EIO || !board->driver->resume)
		return rc;
	board_log(board, LOG_WARNING, "%s", board->error.text);
	board->state->pending.setups = 0;
	rc = board_result(board, board->driver->resume(&board->device, board->state));
	board->state->pending.setups = 0;
	board_save(board);
	return rc;
}

int board_resend(struct board *board)
{
	struct draft draft = board_draft(board);
	struct parts *const pending = &draft.state->pending;
	const bool programs = board_has_started(board) && board->state->health != HEALTH_RESET;

	for (uint64_t ports = pending->levels; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		struct port_state *const own = &draft.state->port[port];

		/* A strobed byte is better lost than sent twice: its writer saw the failure. */
		if (port_handshakes(board->state, port)) {
			pending->levels &= ~BIT64(port);
			own->unconfirmed = 0;
		} else if (!own->kept_on || own->kept_on != own->unconfirmed) {
			draft.hw.send.levels |= BIT64(port);
		}
	}
	pulses_resend(&draft);
	draft.hw.send.aouts = pending->aouts;
	draft.hw.send.counters = draft.hw.modes =
		pending->counters & (programs ? UINT32_MAX : stopped_counters(board->state));
	return board_commit(board, &draft);
}
