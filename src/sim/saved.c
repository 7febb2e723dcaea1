// SPDX-License-Identifier: MIT
/* What a simulator saves. */
#include <string.h>

#include "internal.h"

/* Tags are part of the format: add to them, and never reuse one. */
enum {
	AREA_STATE = 1,
	AREA_HISTORY,
	AREA_LATE
};

enum {
	SECTION_STATE = 1,
	SECTION_BANKS,
	SECTION_WIRES,
	SECTION_CHIPS
};

#define SECTIONS 4

struct sections {
	struct section of[SECTIONS];
};

/* Format 1 was one raw struct, with one bank. */
struct state_v1 {
	uint8_t head[48]; /* from clock to recorded */
	struct sim_bank bank;
	uint8_t middle[512]; /* from timer to ain_wire */
	struct {
		uint8_t from, to, width, unused;
	} wire[32];
	uint8_t tail[8]; /* from wire_count to irq_levels */
	uint8_t chips[128];
};

_Static_assert(sizeof(struct state_v1) == 864 && offsetof(struct sim_state, timer) == 48 &&
		       offsetof(struct sim_state, wire_count) == 560,
	       "these are saved formats");

static struct sections sections_of(struct sim *sim)
{
	return (struct sections){ .of = {
					  { SECTION_STATE, 1, sizeof(sim->state), &sim->state },
					  { SECTION_BANKS, (uint16_t)sim->banks, sizeof(*sim->bank),
					    sim->bank },
					  { SECTION_WIRES, SIM_MAX_WIRES, sizeof(*sim->wire),
					    sim->wire },
					  { SECTION_CHIPS, (uint16_t)((sim->board->size + 7) / 8),
					    8, sim->chips },
				  } };
}

/*
 * The queue is outside the record, so that a board without late wires does not pay for it at each
 * access. It goes into the spare copy, which becomes the current one when the record is saved.
 */
static void save_late(struct sim *sim)
{
	sim->state.late_copy ^= 1;
	memcpy(sim->saved_late[sim->state.late_copy], sim->late,
	       sim->state.late_count * sizeof(*sim->late));
}

void sim_state_save(struct sim *sim)
{
	if (sim->state.late_count)
		save_late(sim);
	sim->state.clock = sim->clock->setting;
	sim->state.recorded = sim->history->count;
	record_save(&sim->record, sections_of(sim).of, SECTIONS);
}

static bool plausible_end(const struct sim *sim, unsigned signal, unsigned width)
{
	return signal / 64 < sim->banks && width <= 8 &&
	       signal % 64 + width <= (signal < 64 ? SIM_SIGNALS : SIM_OUT);
}

static bool plausible(const struct sim *sim)
{
	const struct sim_state *const state = &sim->state;
	bool ok = state->wire_count <= SIM_MAX_WIRES && state->fault <= SIM_FAULT_STALLED &&
		  state->fault != SIM_FAULT_RESET && plausible_time(state->now) &&
		  plausible_time(state->clock.frozen) &&
		  state->clock.offset > -(int64_t)BIT64(61) &&
		  state->clock.offset < (int64_t)BIT64(61);

	for (const struct sim_wire *wire = sim->wire; wire < sim->wire + SIM_MAX_WIRES; wire++)
		ok = ok && plausible_end(sim, wire->from, wire->width) &&
		     plausible_end(sim, wire->to, wire->width);
	for (unsigned i = 0; i < COUNTERS; i++)
		ok = ok && state->clock_jumper[i] <= (i ? CLOCK_CASCADE : CLOCK_EXTERNAL) &&
		     plausible_time(state->gate_wave[i].period) &&
		     plausible_time(state->gate_wave[i].high) &&
		     plausible_time(state->gate_wave[i].origin) &&
		     plausible_time(state->input_origin[i]) &&
		     plausible_time(state->input_millihertz[i]);
	for (unsigned i = 0; i < SIM_AINS; i++)
		ok = ok && state->ain_wire[i] <= SIM_AOUTS;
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

/* A kill can fall between recording a change and saving it. Then it never happened. */
static void rewind_history(struct sim_history *history, uint64_t count)
{
	const uint64_t undone = MIN(history->count - count, SIM_HISTORY - 2);
	const struct sim_moment oldest = history->moment[(count + undone + 1) % SIM_HISTORY];

	for (uint64_t i = count; i <= count + undone; i++)
		history->moment[i % SIM_HISTORY] = oldest;
	history->count = count;
}

static int load_v1(struct sim *sim, struct error *err)
{
	struct area areas[] = { { .tag = 0, .size = RECORD_SPACE(sizeof(struct state_v1)) },
				{ .tag = AREA_HISTORY, .size = sizeof(struct sim_history) } };
	const struct state_v1 *const old =
		state_file_areas_v1(&sim->file, areas, ARRAY_SIZE(areas), err)
			? NULL
			: record_bytes(areas);
	char *const state = (char *)&sim->state;

	if (!old)
		return -EBADMSG;
	memcpy(state, old->head, sizeof(old->head));
	memcpy(state + offsetof(struct sim_state, timer), old->middle, sizeof(old->middle));
	memcpy(state + offsetof(struct sim_state, wire_count), old->tail, sizeof(old->tail));
	memcpy(sim->chips, old->chips, MIN(sim->board->size, sizeof(old->chips)));
	sim->bank[0] = old->bank;
	for (unsigned i = 0; i < ARRAY_SIZE(old->wire); i++)
		sim->wire[i] = (struct sim_wire){ .from = old->wire[i].from,
						  .to = old->wire[i].to,
						  .width = old->wire[i].width };
	/* Its clock stood still during a suspend. */
	if (plausible(sim))
		sim->state.clock.offset -= time_suspended();
	return 0;
}

/* Returns whether the queue is plausible. Like the history, it has no checksum. */
static bool load_late(struct sim *sim)
{
	const struct area area = state_file_area(&sim->file, AREA_LATE);
	const struct sim_state *const state = &sim->state;

	if (state->late_count > SIM_MAX_LATE || state->late_copy > 1)
		return false;
	if (!state->late_count)
		return true;
	if (area.size != 2 * sizeof(sim->late))
		return false;
	memcpy(sim->late, area.at + state->late_copy * sizeof(sim->late), sizeof(sim->late));
	for (unsigned i = 0; i < state->late_count; i++)
		if (!plausible_time(sim->late[i].due) || sim->late[i].wire >= state->wire_count)
			return false;
	return true;
}

static int load(struct sim *sim, struct error *err)
{
	const struct area record = state_file_area(&sim->file, AREA_STATE);
	const int rc = sim->file.version == 1 ? load_v1(sim, err)
					      : record_load(&record, sections_of(sim).of, SECTIONS);
	const struct area history = state_file_area(&sim->file, AREA_HISTORY);

	if (rc || !plausible(sim) || history.size != sizeof(struct sim_history) ||
	    !plausible_history((void *)history.at) || !load_late(sim))
		return state_file_damaged(&sim->file, "corrupt", err);
	return 1;
}

int sim_state_open(struct sim *sim, const char *path, const struct state_file_id *id,
		   bool power_cycle, struct error *err)
{
	struct area areas[] = { { .tag = AREA_STATE,
				  .size = record_space(sections_of(sim).of, SECTIONS) },
				{ .tag = AREA_HISTORY, .size = sizeof(struct sim_history) },
				{ .tag = AREA_LATE, .size = 2 * sizeof(sim->late) } };
	int found = state_file_open(&sim->file, path, id, power_cycle, err);
	int rc;

	if (!found && sim->file.version)
		found = load(sim, err);
	rc = found < 0 ? found : state_file_lay_out(&sim->file, areas, ARRAY_SIZE(areas), err);
	if (rc)
		return rc;
	sim->record = areas[0];
	sim->history = (void *)areas[1].at;
	sim->saved_late = (void *)areas[2].at;
	if (found) {
		sim->clock->setting = sim->state.clock;
		rewind_history(sim->history, sim->state.recorded);
	}
	return found;
}
