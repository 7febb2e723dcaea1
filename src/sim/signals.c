// SPDX-License-Identifier: MIT
#include "boardfs/sim/signals.h"

#include <string.h>

#include "boardfs/sim/signals_sim_clocking.h"

#define RECORDED (SIM_PORT_PINS | (BIT64(SIM_SIGNALS) - BIT64(SIM_EXT)))
/* Wires that feed back could oscillate for ever. */
#define MAX_ROUNDS 16

/* Returns whether a signal got a driver. */
static bool conduct(struct sim_drive *drives, unsigned from, unsigned to, unsigned width)
{
	const struct sim_drive *const source = &drives[from / 64];
	struct sim_drive *const sink = &drives[to / 64];
	const uint64_t lines =
		(BIT64(width) - 1) & source->mask >> from % 64 & ~(sink->mask >> to % 64);

	sink->levels |= (source->levels >> from % 64 & lines) << to % 64;
	sink->mask |= lines << to % 64;
	return lines;
}

static void find_drivers(struct sim *sim, struct sim_drive *drives)
{
	bool spreading = true;

	memset(drives, 0, sim->banks * sizeof(*drives));
	sim->board->outputs(sim, drives);
	for (unsigned i = 0; i < COUNTERS; i++) {
		drives->mask |= BIT64(SIM_OUT + i);
		drives->levels |= (uint64_t)(sim->state.timer.counter[i].out & 1) << (SIM_OUT + i);
	}
	for (unsigned i = 0; i < sim->banks; i++) {
		const struct sim_drive outside = sim->bank[i].outside;

		drives[i].levels = (drives[i].levels & drives[i].mask) |
				   (outside.levels & outside.mask & ~drives[i].mask);
		drives[i].mask |= outside.mask;
	}
	while (spreading) {
		spreading = false;
		for (const struct sim_wire *w = sim->wire; w < sim->wire + sim->state.wire_count;
		     w++) {
			spreading |= conduct(drives, w->from, w->to, w->width);
			spreading |= conduct(drives, w->to, w->from, w->width);
		}
	}
}

static void remember(struct sim *sim, unsigned bank)
{
	struct sim_history *const history = sim->history;

	history->moment[history->count % SIM_HISTORY] =
		(struct sim_moment){ .time = sim->state.now,
				     .levels = (sim->bank[bank].levels & RECORDED) |
					       (uint64_t)bank << SIM_OUT };
	__atomic_store_n(&history->count, history->count + 1, __ATOMIC_RELEASE);
}

/* Returns whether any signal moved. */
static bool resolve_levels(struct sim *sim, uint64_t *changed)
{
	const bool first = !sim->history->count;
	struct sim_drive drives[SIM_BANKS];
	bool moved = false;

	find_drivers(sim, drives);
	for (unsigned i = 0; i < sim->banks; i++) {
		struct sim_bank *const bank = &sim->bank[i];
		/* A line with no driver and no resistor keeps its charge. */
		const uint64_t undriven = (bank->levels | bank->pull_up) & ~bank->pull_down;

		changed[i] = bank->levels ^ (drives[i].levels | (undriven & ~drives[i].mask));
		bank->levels ^= changed[i];
		if (first || (changed[i] & RECORDED))
			remember(sim, i);
		moved |= changed[i] != 0;
	}
	return moved;
}

struct sim_route sim_jumpered_route(const struct sim *sim, unsigned counter, uint32_t hz)
{
	return (struct sim_route){ .clock = (enum counter_clock)sim->state.clock_jumper[counter],
				   .hz = hz,
				   .from = counter - 1,
				   .gate = (int)(SIM_GATE + counter) };
}

/* A wire from an earlier counter's OUT is a cascade, and is computed in bulk like one. */
static struct sim_route find_route(struct sim *sim, unsigned counter)
{
	struct sim_route route = sim->board->route(sim, counter);

	for (unsigned i = 0; i < sim->state.wire_count && route.clock == CLOCK_EXTERNAL; i++) {
		const struct sim_wire *const wire = &sim->wire[i];

		if (wire->to == SIM_CLK + counter && wire->from >= SIM_OUT &&
		    wire->from < SIM_OUT + counter) {
			route.clock = CLOCK_CASCADE;
			route.from = wire->from - (unsigned)SIM_OUT;
		}
	}
	return route;
}

/* The level at the chip's CLK while that comes from the connector. */
static bool clock_pin(const struct sim *sim, unsigned counter)
{
	return sim_level(sim, SIM_CLK + counter) !=
	       (sim_clocks_inverted(sim) || sim->route[counter].inverted);
}

/* Whether the chip's CLK stands high, so that its next edge is the end of a pulse. */
static bool clock_rests_high(const struct sim *sim, unsigned counter)
{
	const struct sim_route *const route = &sim->route[counter];

	if (route->clock == CLOCK_CASCADE)
		return sim->state.timer.counter[route->from].out != sim_clocks_inverted(sim);
	return route->clock == CLOCK_EXTERNAL && !sim->state.input_millihertz[counter] &&
	       clock_pin(sim, counter);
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
	uint64_t pulses[COUNTERS];

	for (unsigned i = 0; i < COUNTERS; i++) {
		const struct sim_route route = find_route(sim, i);

		sim->route[i] = route;
		sim_counter_gate(&sim->state.timer.counter[i],
				 route.gate < 0 || sim_level(sim, (unsigned)route.gate));
		pulses[i] = route.clock == CLOCK_EXTERNAL && (changed & BIT64(SIM_CLK + i)) &&
			    !clock_pin(sim, i);
	}
	sim_clock_counters(sim, pulses, false, NULL);
	for (unsigned i = 0; i < COUNTERS; i++)
		apply_quirks(sim, i);
}

void sim_settle(struct sim *sim)
{
	uint64_t changed[SIM_BANKS] = { 0 };

	for (unsigned round = 0; round < MAX_ROUNDS && (resolve_levels(sim, changed) || !round);
	     round++) {
		sim->board->sense(sim, changed);
		if (sim->board->route)
			feed_counters(sim, *changed);
	}
}
