// SPDX-License-Identifier: MIT
#include "boardfs/board/saved_board_saved_v1.h"

#include <string.h>

#define PORTS  6
#define HASHES 304
/* Where the pieces lie in what are now struct counter_state and struct port_state. */
#define COUNTER_SIZE 40
#define PORT_SIZE    15

struct state_v1 {
	uint8_t outputs[PORTS], level[PORTS], mode[PORTS], floating[PORTS];
	uint8_t port[PORTS][PORT_SIZE + 1]; /* from pull to rest */
	int64_t pulse_end[PORTS][8];
	uint8_t counter[3][COUNTER_SIZE];
	uint8_t thresholds[272];
	int64_t watchdog_period, watchdog_due;
	uint8_t lines_muted[8], lines_active[8], lines_reported[8];
	uint32_t sources;
	uint8_t pending_levels, pending_setups, pending_counters, pending_aouts;
	uint8_t analog[20]; /* from pacer_divisor to trigger */
	uint8_t gate_cascade, health, started, unused;
	uint8_t driver[16];
};

struct fingerprints_v1 {
	uint64_t count;
	uint64_t hash[HASHES];
};

_Static_assert(sizeof(struct state_v1) == 984 && sizeof(struct old_analog) == 304,
	       "old layouts never change");

void old_analog_convert(struct board_state *state, const struct old_analog *old)
{
	state->scan = (struct scan_state){ .pacer_divisor = { old->pacer_divisor[0],
							      old->pacer_divisor[1] },
					   .first = old->scan_first,
					   .last = old->scan_last,
					   .trigger = old->trigger };
	for (unsigned i = 0; i < MIN(state->model->ains, OLD_AINS); i++) {
		struct ain_state *const ain = ain_of(state, i);

		ain->line_muted = old->lines_muted >> i & 1;
		for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++)
			ain->threshold[kind] = (struct threshold){
				.level = old->threshold[kind].level[i],
				.hysteresis = old->threshold[kind].hysteresis[i],
				.set = old->threshold[kind].set >> i & 1,
				.tripped = old->threshold[kind].tripped >> i & 1,
				.line_tripped = old->lines_tripped[kind] >> i & 1
			};
	}
	for (unsigned i = 0; i < MIN(state->model->aouts, OLD_AOUTS); i++)
		*aout_of(state, i) =
			(struct aout_state){ .code = old->aout[i],
					     .safe = old->aout_safe[i],
					     .has_safe = old->aout_safe_mask >> i & 1 };
}

/* Format 1 kept time by a clock that stood still during a suspend. */
static void convert(struct board_state *state, const struct state_v1 *old, int64_t suspended)
{
	struct old_analog analog = { 0 };

	state->watchdog_period = old->watchdog_period;
	state->watchdog_due = old->watchdog_due ? old->watchdog_due + suspended : 0;
	state->sources = (struct source_set){ .ports = old->sources & (BIT(PORTS) - 1),
					      .others = old->sources >> PORTS };
	state->pending = (struct parts){ .levels = old->pending_levels,
					 .setups = old->pending_setups,
					 .counters = old->pending_counters,
					 .aouts = old->pending_aouts };
	state->gate_cascade = old->gate_cascade;
	state->health = old->health;
	state->started = old->started;
	memcpy(state->memo, old->driver, sizeof(old->driver));
	memcpy(analog.threshold, old->thresholds, sizeof(old->thresholds));
	memcpy((char *)&analog + offsetof(struct old_analog, pacer_divisor), old->analog,
	       sizeof(old->analog));
	old_analog_convert(state, &analog);
	for (unsigned i = 0; i < state->model->counters; i++) {
		memcpy(&state->counter[i], old->counter[i], COUNTER_SIZE);
		state->counter[i].tally.time += suspended;
	}
	for (unsigned i = 0; i < MIN(state->model->ports, PORTS); i++) {
		struct port_state *const port = &state->port[i];

		*port = (struct port_state){ .outputs = old->outputs[i],
					     .level = old->level[i],
					     .mode = old->mode[i],
					     .floating = old->floating[i],
					     .lines_muted = old->lines_muted[i],
					     .lines_active = old->lines_active[i],
					     .lines_reported = old->lines_reported[i] };
		memcpy((char *)port + offsetof(struct port_state, pull), old->port[i], PORT_SIZE);
		for (unsigned bit = 0; bit < 8; bit++)
			port->pulse_end[bit] = old->pulse_end[i][bit] + suspended;
	}
}

int saved_v1_load(struct store *store, uint32_t scratchpad_tag, struct board_state *state,
		  uint64_t *hashes, struct error *err)
{
	struct area areas[] = { { .tag = 0, .size = RECORD_SPACE(sizeof(struct state_v1)) },
				{ .tag = 0, .size = RECORD_SPACE(sizeof(struct fingerprints_v1)) },
				{ .tag = scratchpad_tag, .size = 8 } };
	const int rc = store_areas_v1(store, areas, ARRAY_SIZE(areas), err);
	const struct fingerprints_v1 *fingerprints;
	const struct state_v1 *old;

	if (rc)
		return rc;
	old = record_bytes(&areas[0]);
	fingerprints = record_bytes(&areas[1]);
	if (!old || !fingerprints || fingerprints->count > HASHES)
		return store_damaged(store, "corrupt", err);
	convert(state, old, store->id.kind == STORE_REAL_BOARD ? time_suspended() : 0);
	memcpy(hashes, fingerprints->hash, (size_t)fingerprints->count * sizeof(*hashes));
	return 0;
}
