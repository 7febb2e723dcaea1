// SPDX-License-Identifier: MIT
/* Levels on the connectors: who drives what, and how a change spreads. */
#include "boardfs/sim_board.h"

#define PORT_PINS (BIT64(MAX_PINS) - 1)
#define RECORDED  (PORT_PINS | (BIT64(SIM_SIGNALS) - BIT64(SIM_EXT)))
/* Wires that feed back could oscillate for ever. */
#define MAX_ROUNDS 16

static void conduct(struct sim_drive *drive, unsigned from, unsigned to, unsigned width)
{
	const uint64_t lines = (BIT64(width) - 1) & drive->mask >> from & ~(drive->mask >> to);

	drive->levels |= (drive->levels >> from & lines) << to;
	drive->mask |= lines << to;
}

static uint64_t resolve_levels(struct sim *sim)
{
	const struct sim_state *const state = &sim->state;
	struct sim_drive drive = sim->board->outputs(sim);

	drive.levels &= drive.mask;
	for (unsigned i = 0; i < COUNTERS; i++) {
		drive.mask |= BIT64(SIM_OUT + i);
		drive.levels |= (uint64_t)(state->timer.counter[i].out & 1) << (SIM_OUT + i);
	}
	drive.levels |= state->outside.levels & state->outside.mask & ~drive.mask;
	drive.mask |= state->outside.mask;
	for (uint64_t before = 0; before != drive.mask && state->wire_count;) {
		before = drive.mask;
		for (const struct sim_wire *w = state->wire; w < state->wire + state->wire_count;
		     w++) {
			conduct(&drive, w->from, w->to, w->width);
			conduct(&drive, w->to, w->from, w->width);
		}
	}
	/* A line with no driver and no resistor keeps its charge. */
	return drive.levels | ((state->levels | state->pull_up) & ~state->pull_down & ~drive.mask);
}

static void remember(struct sim *sim)
{
	struct sim_history *const history = sim->history;
	const uint64_t levels = sim->state.levels & RECORDED;

	if (history->count && history->moment[(history->count - 1) % SIM_HISTORY].levels == levels)
		return;
	history->moment[history->count % SIM_HISTORY] =
		(struct sim_moment){ sim->state.now, levels };
	__atomic_store_n(&history->count, history->count + 1, __ATOMIC_RELEASE);
}

struct sim_route sim_jumpered_route(const struct sim *sim, unsigned counter, uint32_t hz)
{
	return (struct sim_route){ (enum counter_clock)sim->state.clock_jumper[counter], hz,
				   counter - 1, (int)(SIM_GATE + counter) };
}

/* A wire from an earlier counter's OUT is a cascade, and is computed in bulk like one. */
static struct sim_route find_route(struct sim *sim, unsigned counter)
{
	struct sim_route route = sim->board->route(sim, counter);

	for (unsigned i = 0; i < sim->state.wire_count && route.clock == CLOCK_EXTERNAL; i++) {
		const struct sim_wire *const wire = &sim->state.wire[i];

		if (wire->to == SIM_CLK + counter && wire->from >= SIM_OUT &&
		    wire->from < SIM_OUT + counter) {
			route.clock = CLOCK_CASCADE;
			route.from = wire->from - (unsigned)SIM_OUT;
		}
	}
	return route;
}

bool sim_clocks_inverted(const struct sim *sim)
{
	return sim->board == &sim_onyx && sim_has(sim, QUIRK_RISING_CLOCK);
}

/* Whether the chip's CLK stands high, so that its next edge is the end of a pulse. */
static bool clock_rests_high(const struct sim *sim, unsigned counter)
{
	const struct sim_route *const route = &sim->route[counter];

	if (route->clock == CLOCK_CASCADE)
		return sim->state.timer.counter[route->from].out != sim_clocks_inverted(sim);
	return route->clock == CLOCK_EXTERNAL && !sim->state.input_millihertz[counter] &&
	       sim_level(sim, SIM_CLK + counter) != sim_clocks_inverted(sim);
}

static void apply_quirks(struct sim *sim, unsigned counter)
{
	struct sim_counter *const c = &sim->state.timer.counter[counter];

	c->intel = sim_has(sim, QUIRK_INTEL_ODD_COUNTS);
	c->strict_latch = sim_has(sim, QUIRK_STRICT_LATCH);
	c->whole_pulses = sim_has(sim, QUIRK_RISING_CLOCK);
	c->unsampled = c->unsampled && clock_rests_high(sim, counter);
	c->late &= sim_has(sim, QUIRK_LATE_OUT);
}

static void feed_counters(struct sim *sim, uint64_t changed)
{
	const uint64_t fell =
		changed & (sim_clocks_inverted(sim) ? sim->state.levels : ~sim->state.levels);
	uint64_t pulses[COUNTERS];

	for (unsigned i = 0; i < COUNTERS; i++) {
		const struct sim_route route = find_route(sim, i);

		sim->route[i] = route;
		sim_counter_gate(&sim->state.timer.counter[i],
				 route.gate < 0 || sim_level(sim, (unsigned)route.gate));
		pulses[i] = route.clock == CLOCK_EXTERNAL && (fell & BIT64(SIM_CLK + i));
	}
	sim_clock_counters(sim, pulses);
	for (unsigned i = 0; i < COUNTERS; i++)
		apply_quirks(sim, i);
}

void sim_settle(struct sim *sim)
{
	for (unsigned round = 0; round < MAX_ROUNDS; round++) {
		const uint64_t changed = resolve_levels(sim) ^ sim->state.levels;

		if (round && !changed)
			return;
		sim->state.levels ^= changed;
		remember(sim);
		sim->board->sense(sim, changed);
		feed_counters(sim, changed);
	}
}
