// SPDX-License-Identifier: MIT
#include "boardfs/core/commit.h"

#include <syslog.h>

#include "boardfs/board/health.h"
#include "boardfs/board/saved.h"
#include "boardfs/decide/counters.h"
#include "boardfs/decide/history.h"
#include "boardfs/decide/levels.h"
#include "boardfs/decide/trips.h"
#include "boardfs/model/port.h"
#include "boardfs/observe/counters.h"
#include "boardfs/observe/lines.h"
#include "boardfs/observe/listen.h"
#include "boardfs/observe/pins.h"
#include "boardfs/observe/required.h"
#include "boardfs/observe/service.h"
#include "boardfs/observe/total.h"

struct draft board_draft(struct board *board)
{
	state_copy(board->next, board->state);
	return (struct draft){ board->state, board->next, clock_now(&board->clock), &board->error,
			       !board->running };
}

int board_admit(struct board *board, const struct draft *draft)
{
	for (uint64_t ports = draft->orders.strobes | draft->orders.wiped; ports;
	     ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		struct handshake flags;

		if (!port_handshakes(board->state, port))
			continue;
		flags = board->driver->handshake(&board->device, port);
		if ((draft->orders.strobes & BIT64(port)) &&
		    (flags.output_full || flags.acknowledging))
			return port_refuse_byte(port, &board->error);
		if ((draft->orders.wiped & BIT64(port)) && (flags.input_full || flags.output_full))
			return error_set(
				&board->error, EBUSY,
				"port%u holds a strobed byte, which this change would wipe out; let it be taken first",
				port);
	}
	return 0;
}

/*
 * A total that ends gets a last look. One that begins again while it runs only gets its number,
 * since a new load could cost a pulse. Returns whether the counter is to be left as it is.
 */
static bool carry_total(struct board *board, unsigned counter, struct tally tally)
{
	struct counter_state *const state = &board->state->counter[counter];
	struct i8254_reading reading;

	if (state->use != USE_TOTAL) {
		total_look(board, counter, &state->tally);
		return false;
	}
	if (tally.doubtful)
		return false;
	reading = i8254_status(&board->timer, counter);
	if (reading.null_count || reading.mode != TOTAL_MODE)
		return false;
	total_look(board, counter, &tally);
	state->tally = (struct tally){ .total = state->tally.total,
				       .time = tally.time,
				       .mark = tally.mark,
				       .rate = tally.rate };
	return true;
}

static void send_counter(struct board *board, unsigned counter, bool with_mode)
{
	const struct counter_state *const state = &board->state->counter[counter];
	unsigned mode = state->mode;

	/* A counter stops in a mode that rests at its present OUT. */
	if (mode == COUNTER_MODE_NONE)
		mode = i8254_status(&board->timer, counter).out ? 2 : 0;
	if (with_mode) {
		/* A control word can raise OUT, which is not the end of any count. */
		irq_pause(board, SOURCE_COUNTER + counter, true);
		i8254_set_mode(&board->timer, counter, mode, state->bcd);
		irq_pause(board, SOURCE_COUNTER + counter, false);
		board->irq.counter[counter].running = false;
	}
	if (state->preset)
		i8254_load(&board->timer, counter, state->preset, state->bcd);
	counter_events_restart(board, counter, true);
}

static void send_ports(struct board *board, const struct board_state *old, uint64_t ports)
{
	for (; ports; ports &= ports - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(ports);
		const uint8_t changed = old->port[port].level ^ board->state->port[port].level;

		board->driver->port_write(&board->device, port,
					  old->pending.levels & BIT64(port) ? 0xff : changed);
	}
}

/* Break before make: a line that takes over from one that it excludes comes on afterwards. */
static void send_levels(struct board *board, const struct board_state *old, uint64_t ports)
{
	struct port_state *const state = board->state->port;
	const unsigned ruled = board->settings->ruled_ports;
	uint8_t waiting[MAX_PORTS];
	uint64_t making = 0;

	if (ruled)
		history_waiting(board->state, waiting);
	for (unsigned port = 0; port < ruled; port++)
		state[port].level ^= waiting[port];
	send_ports(board, old, ports);
	for (unsigned port = 0; port < ruled; port++) {
		state[port].level ^= waiting[port];
		making |= waiting[port] ? ports & BIT64(port) : 0;
	}
	/* Or after a kill the break would be made again, and drop a line that has come on. */
	if (making && board->state->health == HEALTH_OK && !board->bus.failed) {
		history_settle(board->state, ports, clock_now(&board->clock));
		board_save(board);
	}
	for (; making && !board->bus.failed; making &= making - 1) {
		const unsigned port = (unsigned)__builtin_ctzll(making);

		board->driver->port_write(&board->device, port, waiting[port]);
	}
}

static void send(struct board *board, const struct board_state *old, const struct orders *orders)
{
	const struct driver *const driver = board->driver;

	if (orders->configure || orders->send.setups)
		driver->configure(&board->device, old);
	else
		send_levels(board, old, orders->send.levels);
	for (unsigned channel = 0; channel < board->model->aouts; channel++)
		if (orders->send.aouts & BIT(channel))
			driver->analog->output(&board->device, channel);
	/* Downstream first, so that each counter is ready when its clock starts. */
	for (unsigned counter = board->model->counters; counter--;)
		if (orders->send.counters & BIT(counter))
			send_counter(board, counter, orders->modes & BIT(counter));
	if (orders->clocks && driver->select_clocks)
		driver->select_clocks(&board->device);
}

static uint32_t stopped_counters(const struct board_state *state)
{
	uint32_t stopped = 0;

	for (unsigned i = 0; i < state->model->counters; i++)
		stopped |= state->counter[i].mode == COUNTER_MODE_NONE ? BIT(i) : 0;
	return stopped;
}

/* Then a pattern need not save each value a second time, only to say that it was sent. */
static bool may_be_sent_twice(const struct board *board, const struct orders *orders)
{
	return board->running && !board->settings->line_rule_count && !orders->configure &&
	       !orders->strobes && !orders->clocks && !orders->send.setups &&
	       !orders->send.counters;
}

/* A kill in between leaves the parts pending, and the next process sends them. */
static void deliver(struct board *board, const struct board_state *old, const struct orders *orders)
{
	const struct parts *const parts = &orders->send;
	struct parts *const pending = &board->state->pending;

	pending->levels |= parts->levels;
	pending->setups |= parts->setups;
	pending->counters |= parts->counters;
	pending->aouts |= parts->aouts;
	board_save(board);
	if (!parts->levels && !parts->setups && !parts->counters && !parts->aouts &&
	    !orders->clocks)
		return;
	send(board, old, orders);
	pending->setups &= ~parts->setups;
	pending->counters &= ~parts->counters;
	if (board->state->health == HEALTH_OK && !board->bus.failed) {
		/* New directions bring only the levels that differ. */
		pending->levels &= ~parts->levels | (orders->configure ? old->pending.levels : 0);
		pending->aouts &= ~parts->aouts;
	} else {
		pending->counters |= parts->counters & stopped_counters(board->state);
	}
	if (board->settings->line_rule_count)
		history_settle(board->state, ~(pending->levels | pending->setups),
			       clock_now(&board->clock));
	if (may_be_sent_twice(board, orders))
		loop_defer(board->clock.loop, &board->save);
	else
		board_save(board);
}

static int64_t next_deadline(const struct board *board)
{
	const int64_t deadline = state_next_deadline(board->state);
	const int64_t trip = board->settings->line_rule_count ? trips_next(board->state) : NEVER;

	return MIN(deadline, trip);
}

static void plan_deadline(struct board *board)
{
	const int64_t deadline = next_deadline(board);

	clock_promise(&board->clock, deadline);
	board->deadline.pace = blinks_pace(board->state);
	if (deadline == NEVER)
		timer_stop(&board->clock, &board->deadline);
	else
		timer_start(&board->clock, &board->deadline, deadline);
}

/* Brings the listening and the timers into line with the new state. */
static void follow(struct board *board, const struct board_state *old, const struct orders *orders)
{
	const uint64_t added = board->state->sources.others & ~old->sources.others;
	bool totals = false;

	plan_deadline(board);
	pins_driven(board, orders->send.levels | orders->send.setups);
	service_conclude(board);
	if (orders->listen && board->irq.armed)
		irq_update(board, false);
	for (unsigned i = 0; i < board->model->counters; i++) {
		if (added & ~board->irq.sampled.others & BIT(i))
			counter_events_restart(board, i, false);
		totals |= (orders->send.counters & BIT(i)) &&
			  (old->counter[i].use == USE_TOTAL ||
			   board->state->counter[i].use == USE_TOTAL);
	}
	if (totals)
		totals_update(board);
}

/* Some limits are known only to the kernel's driver, which tells of them by refusing. */
static int take_back(struct board *board, const struct board_state *old)
{
	const struct error why = board->error;
	const int rc = board->device.refusal;

	state_copy(board->state, old);
	board->driver->configure(&board->device, old);
	board->device.refusal = 0;
	board->state->pending.setups = 0;
	board->driver->resume(&board->device, board->state);
	board_save(board);
	follow(board, old, &(struct orders){ .listen = true });
	board->error = why;
	return rc;
}

int board_commit(struct board *board, struct draft *draft)
{
	const struct board_state *const old = board->spare;
	struct orders *const orders = &draft->orders;
	int rc = draft_complete(draft);
	int64_t deadline;

	if (!rc)
		rc = draft_check_rules(draft);
	if (!rc)
		rc = board_admit(board, draft);
	if (rc)
		return rc;
	history_note(draft);
	state_copy(board->spare, board->state);
	state_copy(board->state, draft->state);
	for (unsigned i = 0; orders->send.counters >> i; i++)
		if ((orders->send.counters & ~old->pending.counters & BIT(i)) &&
		    old->counter[i].use == USE_TOTAL &&
		    carry_total(board, i, old->counter[i].tally))
			orders->send.counters &= ~BIT(i);
	/* A new deadline is watched before its pin moves, and an old one until its pin has. */
	deadline = next_deadline(board);
	clock_promise(&board->clock, MIN(board->clock.promised, deadline));
	service_expect(board);
	deliver(board, old, orders);
	if (board->device.refusal)
		return take_back(board, old);
	for (unsigned port = 0; port < board->model->ports && orders->configure; port++)
		if (draft->disturbed[port])
			board_log(board, LOG_WARNING,
				  "the direction change briefly moved lines 0x%02x of port%u",
				  draft->disturbed[port], port);
	follow(board, old, orders);
	lines_driven(board, old, draft);
	return 0;
}

int board_change(struct board *board, int (*decide)(struct draft *draft, const void *context),
		 const void *context)
{
	struct draft draft = board_draft(board);
	int rc = decide(&draft, context);

	if (!rc && draft.orders.configure)
		rc = draft_complete(&draft);
	if (!rc && draft.orders.look_first) {
		irq_flush(board);
		draft = board_draft(board);
		rc = decide(&draft, context);
	}
	return rc ? rc : board_commit(board, &draft);
}

void board_resend(struct board *board)
{
	struct draft draft = board_draft(board);
	struct parts *const pending = &draft.state->pending;

	/* A strobed byte is better lost than sent twice: its writer saw the failure. */
	for (unsigned port = 0; port < board->model->ports; port++)
		if ((pending->levels & BIT64(port)) && !port_handshakes(board->state, port))
			draft.orders.send.levels |= BIT64(port);
	draft.orders.send.aouts = pending->aouts;
	draft.orders.send.counters = draft.orders.modes =
		pending->counters & stopped_counters(board->state);
	pending->levels = pending->aouts = 0;
	board_commit(board, &draft);
}

int board_require(struct board *board)
{
	const struct parts *const pending = &board->state->pending;
	const int rc = board_check(board);

	if (rc)
		return rc;
	/* What is latched is older than a reading, so it goes first. */
	if (board->settings->line_rule_count) {
		irq_flush(board);
		required_look(board);
	}
	if (pending->levels || pending->aouts || pending->counters)
		board_resend(board);
	return 0;
}
