// SPDX-License-Identifier: MIT
/* The simulator's life, its register side and its interrupt lines. */
#include <stdlib.h>
#include <string.h>

#include "boardfs/sim_board.h"

_Static_assert(sizeof(struct sim_state) == 864, "the simulator's state is a saved format");

/* About the fastest that a PC services interrupts; edges in between are counted together. */
#define WAKE_SPACING (50 * USEC)

/* Spins first: the capture thread would lose samples if it slept on so short a hold. */
void sim_enter(struct sim *sim)
{
	for (unsigned spins = 0; pthread_mutex_trylock(&sim->lock); spins++) {
		if (spins == 1000) {
			pthread_mutex_lock(&sim->lock);
			break;
		}
	}
	sim_run_until(sim, clock_now(sim->clock));
}

static void save(struct sim *sim)
{
	sim->state.clock = sim->clock->setting;
	sim->state.recorded = sim->history->count;
	record_save(&sim->record, &sim->state);
}

static void wake_at(struct sim *sim, int64_t time)
{
	sim->wake.pace = MAX(time - sim->state.now, WAKE_SPACING);
	timer_start(sim->clock, &sim->wake, time);
}

static void plan_wake(struct sim *sim)
{
	const int64_t next =
		sim->listener.edges && sim->board->listening ? sim_next_wake(sim) : NEVER;

	if (next != NEVER && (!sim->wake.pending || next < sim->wake.due))
		wake_at(sim, next);
	else if (next == NEVER && sim->wake.pending)
		timer_stop(sim->clock, &sim->wake);
}

void sim_leave(struct sim *sim)
{
	if (sim->touched) {
		sim_settle(sim);
		save(sim);
		plan_wake(sim);
		sim->touched = false;
	}
	pthread_mutex_unlock(&sim->lock);
}

static void wake(void *context)
{
	struct sim *const sim = context;
	int64_t next;

	sim_enter(sim);
	next = sim_next_wake(sim);
	if (next != NEVER)
		wake_at(sim, MAX(next, sim->state.now + WAKE_SPACING));
	sim->touched = false;
	save(sim);
	sim_leave(sim);
	if (sim->clock->setting.manual)
		sim->listener.stepped(sim->listener.context);
}

uint8_t sim_read(struct sim *sim, unsigned offset)
{
	uint8_t value = 0xff;

	sim_enter(sim);
	if (sim->state.fault != SIM_FAULT_UNPLUGGED)
		value = sim->board->read(sim, offset);
	sim_leave(sim);
	return value;
}

void sim_write(struct sim *sim, unsigned offset, uint8_t value)
{
	sim_enter(sim);
	if (sim->state.fault != SIM_FAULT_UNPLUGGED)
		sim->board->write(sim, offset, value);
	sim->touched = true;
	sim_leave(sim);
}

uint8_t sim_loaded(struct sim *sim, unsigned port, uint8_t value)
{
	const struct sim_drive load = sim->state.outside;

	if (!sim_has(sim, QUIRK_HEAVY_LOAD))
		return value;
	return merge_bits(value, (uint8_t)((load.mask & sim->board->outputs(sim).mask) >> 8 * port),
			  (uint8_t)(load.levels >> 8 * port));
}

uint8_t sim_floating(const struct sim *sim, unsigned value, unsigned undefined)
{
	return (uint8_t)(sim_has(sim, QUIRK_FLOATING_BITS) ? value | undefined : value);
}

uint8_t sim_timer_read(struct sim *sim, unsigned address)
{
	sim->touched = true;
	return sim_8254_read(&sim->state.timer, address);
}

void sim_listen(struct sim *sim, struct sim_listener listener)
{
	sim->listener = listener;
}

void sim_irq_edges(struct sim *sim, unsigned line, uint64_t count)
{
	if (count && sim->listener.edges && sim->state.fault != SIM_FAULT_UNPLUGGED)
		sim->listener.edges(sim->listener.context, line, count);
}

void sim_irq_level(struct sim *sim, unsigned line, bool level)
{
	sim_irq_edges(sim, line, level && !(sim->state.irq_levels & BIT(line)));
	sim->state.irq_levels = merge_bits(sim->state.irq_levels, BIT(line), level ? 0xff : 0);
}

static void reset_chips(struct sim *sim)
{
	memset(sim->state.board, 0, sizeof(sim->state.board));
	sim_8254_power_up(&sim->state.timer);
	/* Mode 3 in BCD with OUT high and no count: a status byte like an empty address. */
	for (unsigned i = 0; i < COUNTERS && sim_has(sim, QUIRK_STATUS_FF); i++) {
		sim->state.timer.counter[i].control = 0x3f;
		sim->state.timer.counter[i].out = 1;
	}
	if (sim->board->reset)
		sim->board->reset(sim);
}

void sim_set_fault(struct sim *sim, enum sim_fault fault)
{
	sim_enter(sim);
	if (fault == SIM_FAULT_RESET)
		reset_chips(sim);
	sim->state.fault = fault == SIM_FAULT_UNPLUGGED ? SIM_FAULT_UNPLUGGED : SIM_FAULT_NONE;
	sim->touched = true;
	sim_leave(sim);
}

enum sim_fault sim_fault(const struct sim *sim)
{
	return (enum sim_fault)sim->state.fault;
}

static void power_up(struct sim *sim)
{
	struct sim_state *const state = &sim->state;

	state->now = clock_now(sim->clock);
	/* Clock and gate pins are pulled up. The interrupt pins rest low, ready for a rising edge.
	 */
	state->pull_up = BIT64(SIM_EXT) - BIT64(SIM_CLK);
	state->pull_down = BIT64(SIM_SIGNALS) - BIT64(SIM_EXT);
	for (unsigned port = 0; port < MAX_PORTS; port++) {
		state->pull_up |= (uint64_t)sim->jumpers->pull[port].up << 8 * port;
		state->pull_down |= (uint64_t)sim->jumpers->pull[port].down << 8 * port;
	}
	state->levels = ((BIT64(MAX_PINS) - 1) | state->pull_up) & ~state->pull_down;
	for (unsigned counter = 0; counter < COUNTERS; counter++)
		state->clock_jumper[counter] = (uint8_t)sim->jumpers->clock[counter];
	state->gate_jumper = (uint8_t)sim->jumpers->gate_cascade;
	reset_chips(sim);
}

static bool plausible(const struct sim_state *state)
{
	bool ok = state->wire_count <= SIM_MAX_WIRES && state->fault <= SIM_FAULT_UNPLUGGED &&
		  plausible_time(state->now) && plausible_time(state->clock.frozen) &&
		  state->clock.offset > -(int64_t)BIT64(61) &&
		  state->clock.offset < (int64_t)BIT64(61);

	for (unsigned i = 0; i < SIM_MAX_WIRES; i++) {
		const struct sim_wire *const wire = &state->wire[i];

		ok = ok && wire->width <= 8 &&
		     MAX(wire->from, wire->to) + wire->width <= SIM_SIGNALS;
	}
	for (unsigned i = 0; i < COUNTERS; i++)
		ok = ok && state->clock_jumper[i] <= (i ? CLOCK_CASCADE : CLOCK_EXTERNAL) &&
		     plausible_time(state->gate_wave[i].period) &&
		     plausible_time(state->gate_wave[i].high) &&
		     plausible_time(state->gate_wave[i].origin) &&
		     plausible_time(state->input_origin[i]) &&
		     plausible_time(state->input_millihertz[i]);
	for (unsigned i = 0; i < MAX_AINS; i++)
		ok = ok && state->ain_wire[i] <= MAX_AOUTS;
	return ok;
}

/* The history is written in place, and has no checksum. */
static bool plausible_history(const struct sim_history *history)
{
	for (unsigned i = 0; i < SIM_HISTORY; i++)
		if (!plausible_time(history->moment[i].time))
			return false;
	return true;
}

/* The wires that the configuration declares, fitted anew whenever the declaration changes. */
static void fit_counter_wiring(struct sim *sim)
{
	if (sim->state.counter_wiring == sim->jumpers->counter_wiring)
		return;
	sim->state.counter_wiring = (uint8_t)sim->jumpers->counter_wiring;
	sim_cut_wires(sim);
	if (sim->state.counter_wiring) {
		sim_add_wire(sim,
			     (struct sim_wire){ .from = SIM_OUT + 1, .to = SIM_GATE, .width = 1 });
		sim_add_wire(sim, (struct sim_wire){
					  .from = SIM_OUT + 1, .to = SIM_CLK + 2, .width = 1 });
	}
}

/* A kill can fall between recording a change and saving it. Then it never happened. */
static void rewind_history(struct sim_history *history, uint64_t count)
{
	const uint64_t undone = MIN(history->count - count, SIM_HISTORY - 2);
	const struct sim_moment oldest = history->moment[(count + undone + 1) % SIM_HISTORY];

	for (uint64_t i = count; i <= count + undone; i++)
		history->moment[i % SIM_HISTORY] = oldest;
	history->count = count;
}

static int load(struct sim *sim, struct error *err)
{
	sim->record = store_record(&sim->store, sizeof(sim->state));
	sim->history = store_take(&sim->store, sizeof(*sim->history));
	if (sim->store.fresh) {
		power_up(sim);
	} else if (record_load(&sim->record, &sim->state) || !plausible(&sim->state) ||
		   !plausible_history(sim->history)) {
		return store_damaged(&sim->store, "corrupt", err);
	} else {
		sim->clock->setting = sim->state.clock;
		rewind_history(sim->history, sim->state.recorded);
	}
	sim_settle(sim);
	fit_counter_wiring(sim);
	save(sim);
	return store_publish(&sim->store, err);
}

int sim_open(struct sim **result, const struct sim_board *board, const struct jumpers *jumpers,
	     struct clock *clock, const char *path, const struct store_identity *id,
	     bool power_cycle, struct error *err)
{
	const size_t space = RECORD_SPACE(sizeof(struct sim_state)) + sizeof(struct sim_history);
	struct sim *const sim = malloc(sizeof(*sim));
	int rc;

	if (!sim)
		return error_set(err, ENOMEM, "out of memory");
	*sim = (struct sim){ .board = board, .jumpers = jumpers, .clock = clock };
	pthread_mutex_init(&sim->lock, NULL);
	timer_init(&sim->wake, wake, sim);
	rc = store_open(&sim->store, path, id, space, power_cycle, err);
	if (!rc)
		rc = load(sim, err);
	if (rc)
		sim_close(sim);
	else
		*result = sim;
	return rc;
}

void sim_close(struct sim *sim)
{
	timer_stop(sim->clock, &sim->wake);
	store_close(&sim->store);
	pthread_mutex_destroy(&sim->lock);
	free(sim);
}
