// SPDX-License-Identifier: MIT
/* What wires carry: levels at once, or changes after a delay. */
#include <string.h>

#include "internal.h"

static const struct sim_wire *wires_end(const struct sim *sim)
{
	return sim->wire + sim->state.wire_count;
}

static uint8_t signals_of(const struct sim_wire *wire)
{
	return (uint8_t)(BIT(wire->width) - 1);
}

/* What the far end of @wire gets, if the bank of its near end has these @levels. */
static uint8_t carried(const struct sim_wire *wire, uint64_t levels)
{
	return (uint8_t)((wire->flags & SIM_WIRE_INVERTS ? ~levels : levels) >> wire->from % 64) &
	       signals_of(wire);
}

static uint8_t carried_now(const struct sim *sim, const struct sim_wire *wire)
{
	return carried(wire, sim->bank[wire->from / 64].levels);
}

/* Those of the signals from @first on that have a driver. */
static uint8_t driven(const struct sim_drive *drives, unsigned first)
{
	return (uint8_t)(drives[first / 64].mask >> first % 64);
}

/* Drives those of the @signals from @first on that have no driver. Returns whether there were any.
 */
static bool drive(struct sim_drive *drives, unsigned first, unsigned signals, uint8_t levels)
{
	const uint64_t added = signals & (uint8_t)~driven(drives, first);

	drives[first / 64].levels |= (levels & added) << first % 64;
	drives[first / 64].mask |= added << first % 64;
	return added;
}

static bool conduct(struct sim_drive *drives, const struct sim_wire *wire)
{
	return drive(drives, wire->to, driven(drives, wire->from) & signals_of(wire),
		     carried(wire, drives[wire->from / 64].levels));
}

/* A signal keeps the first driver that it gets, so a loop of wires cannot oscillate here. */
static void spread(const struct sim *sim, struct sim_drive *drives)
{
	bool spreading = true;

	while (spreading) {
		spreading = false;
		for (const struct sim_wire *wire = sim->wire; wire < wires_end(sim); wire++) {
			const struct sim_wire back = { .from = wire->to,
						       .to = wire->from,
						       .width = wire->width };

			if (!wire->delay_us)
				spreading |= conduct(drives, wire);
			if (!(wire->flags & SIM_WIRE_ONE_WAY))
				spreading |= conduct(drives, &back);
		}
	}
}

/* A one-way wire also carries the level of a signal that nothing drives, not even another wire. */
static void spread_resting(const struct sim *sim, struct sim_drive *drives)
{
	struct sim_drive reached[SIM_BANKS];

	memcpy(reached, drives, sim->banks * sizeof(*drives));
	for (const struct sim_wire *wire = sim->wire; wire < wires_end(sim); wire++)
		if (wire->flags & SIM_WIRE_ONE_WAY)
			drive(reached, wire->to, signals_of(wire), 0);
	spread(sim, reached);
	for (const struct sim_wire *wire = sim->wire; wire < wires_end(sim); wire++)
		if (wire->flags & SIM_WIRE_ONE_WAY)
			drive(drives, wire->to, signals_of(wire) & ~driven(reached, wire->from),
			      carried(wire, sim_resting_levels(&sim->bank[wire->from / 64])));
	spread(sim, drives);
}

void sim_wires_drive(const struct sim *sim, struct sim_drive *drives)
{
	bool one_way = false;

	for (const struct sim_wire *wire = sim->wire; wire < wires_end(sim); wire++) {
		if (wire->delay_us)
			drive(drives, wire->to, signals_of(wire), wire->arrived);
		one_way |= wire->flags & SIM_WIRE_ONE_WAY;
	}
	spread(sim, drives);
	if (one_way)
		spread_resting(sim, drives);
}

/* Changes that are due at the same time stay in the order in which they were sent. */
static void enqueue(struct sim *sim, struct sim_change change)
{
	unsigned i = sim->state.late_count++;

	for (; i && sim->late[i - 1].due > change.due; i--)
		sim->late[i] = sim->late[i - 1];
	sim->late[i] = change;
}

void sim_wires_send(struct sim *sim, const uint64_t *changed)
{
	for (unsigned i = 0; i < sim->state.wire_count; i++) {
		struct sim_wire *const wire = &sim->wire[i];
		const uint8_t levels = carried_now(sim, wire);

		if (!wire->delay_us)
			continue;
		/* The wire takes up the present levels when an arrival has made room. */
		if (sim->state.late_count == SIM_MAX_LATE) {
			if (changed[wire->from / 64] >> wire->from % 64 & signals_of(wire))
				sim->state.overruns++;
		} else if (levels != wire->sent) {
			enqueue(sim,
				(struct sim_change){ .due = sim->state.now + wire->delay_us * USEC,
						     .wire = (uint8_t)i,
						     .levels = levels });
			wire->sent = levels;
		}
	}
}

int64_t sim_wires_next_arrival(const struct sim *sim)
{
	return sim->state.late_count ? sim->late->due : NEVER;
}

bool sim_wires_deliver(struct sim *sim)
{
	const struct sim_change change = *sim->late;

	if (sim_wires_next_arrival(sim) > sim->state.now)
		return false;
	memmove(sim->late, sim->late + 1, --sim->state.late_count * sizeof(change));
	sim->wire[change.wire].arrived = change.levels;
	sim->state.overruns += change.due < sim->state.now;
	sim->touched = true;
	return true;
}

void sim_wires_fit(struct sim *sim, unsigned index, struct sim_wire wire)
{
	const struct sim_wire *const old = &sim->wire[index];
	unsigned kept = 0;

	if (index < sim->state.wire_count && old->from == wire.from && old->flags == wire.flags &&
	    old->delay_us == wire.delay_us)
		return;
	for (unsigned i = 0; i < sim->state.late_count; i++)
		if (sim->late[i].wire != index)
			sim->late[kept++] = sim->late[i];
	sim->state.late_count = (uint16_t)kept;
	wire.sent = wire.arrived = carried_now(sim, &wire);
	sim->wire[index] = wire;
	sim->state.wire_count = (uint8_t)MAX(sim->state.wire_count, index + 1);
}
