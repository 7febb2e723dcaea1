// SPDX-License-Identifier: MIT
#include "boardfs/sim/signals_sim_time.h"

#include "boardfs/sim/signals.h"
#include "boardfs/sim/signals_sim_clocking.h"

/* Spans followed one by one in a single step. Beyond them a fast gate counts by its duty cycle. */
#define SPAN_BUDGET 4096
/* In ns, from a clock's edge to that of OUT. */
#define OUT_DELAY 100

/* Whether the edges of @signal matter one by one: all do but those at an idle counter's gate. */
static bool matters(const struct sim *sim, unsigned signal)
{
	return signal < SIM_GATE || signal >= SIM_EXT ||
	       sim->state.timer.counter[signal - SIM_GATE].initial;
}

/* The counters whose OUT goes somewhere that bulk computing does not cover. */
static unsigned followed_outputs(const struct sim *sim)
{
	unsigned mask = 0;

	for (unsigned i = 0; i < COUNTERS; i++) {
		const int gate = sim->route[i].gate;

		if (gate >= SIM_OUT && gate < SIM_CLK && matters(sim, SIM_GATE + i))
			mask |= BIT(gate - SIM_OUT);
	}
	for (unsigned i = 0; i < sim->state.wire_count; i++) {
		const struct sim_wire *const wire = &sim->wire[i];
		const bool to_clock = wire->to >= SIM_CLK && wire->to < SIM_GATE;

		if (wire->from >= SIM_OUT && wire->from < SIM_CLK && matters(sim, wire->to) &&
		    (!to_clock || sim->route[wire->to - SIM_CLK].clock == CLOCK_EXTERNAL))
			mask |= BIT(wire->from - SIM_OUT);
	}
	return mask;
}

/* Each period is low first, then high. */
static bool wave_level(const struct sim_wave *wave, int64_t time, int64_t *next_edge)
{
	const int64_t phase = (time - wave->origin) % wave->period;
	const int64_t low = wave->period - wave->high;

	*next_edge = time - phase + (phase < low ? low : wave->period);
	return phase >= low;
}

static void begin_span(struct sim *sim)
{
	sim->span_timer = sim->state.timer;
	sim->span_start = sim->state.now;
}

static int64_t next_edge(const struct sim *sim, unsigned outputs)
{
	int64_t next = NEVER;

	for (unsigned i = 0; i < COUNTERS; i++) {
		const struct sim_wave *const wave = &sim->state.gate_wave[i];
		int64_t edge = NEVER;

		if (wave->period && matters(sim, sim_gate_signal(sim, i)))
			wave_level(wave, sim->state.now, &edge);
		next = MIN(next, edge);
		if (outputs & BIT(i)) {
			edge = sim_edge_time(sim, i, !sim->state.timer.counter[i].out, 1);
			next = MIN(next, edge);
		}
	}
	return next;
}

static bool move_waves(struct sim *sim)
{
	struct sim_drive *const outside = &sim->bank->outside;
	const uint64_t before = outside->levels;

	for (unsigned i = 0; i < COUNTERS; i++) {
		const uint64_t signal = BIT64(sim_gate_signal(sim, i));
		int64_t unused;

		if (!sim->state.gate_wave[i].period)
			continue;
		outside->levels &= ~signal;
		if (wave_level(&sim->state.gate_wave[i], sim->state.now, &unused))
			outside->levels |= signal;
	}
	return outside->levels != before;
}

static void run_span(struct sim *sim, int64_t end, const struct duty *duty)
{
	uint64_t pulses[COUNTERS] = { 0 };
	bool moved;

	for (unsigned i = 0; i < COUNTERS; i++) {
		const struct sim_counter *const counter = &sim->state.timer.counter[i];

		if (counter->initial || counter->trigger)
			pulses[i] = sim_pulses_until(sim, i, end);
	}
	sim->state.now = end;
	moved = sim_clock_counters(sim, pulses, true, duty);
	if (move_waves(sim) || moved)
		sim_settle(sim);
}

static bool anything_runs(const struct sim *sim)
{
	for (unsigned i = 0; i < COUNTERS; i++)
		if (sim->state.timer.counter[i].control || sim->state.gate_wave[i].period)
			return true;
	return false;
}

static void follow_span(struct sim *sim, int64_t until, struct duty *duty)
{
	const int64_t edge = next_edge(sim, followed_outputs(sim));

	run_span(sim, MIN(MAX(edge, sim->state.now + 1), until), NULL);
	for (unsigned i = 0; i < COUNTERS; i++) {
		const uint8_t gate = sim->span_timer.counter[i].gate;

		duty->open[i] += gate ? sim->state.now - sim->span_start : 0;
		duty->moved[i] |= gate != sim->state.timer.counter[i].gate;
	}
}

/* When the processor takes the next request that waits in the 8259. */
static int64_t next_request(const struct sim *sim)
{
	int64_t next = NEVER;

	for (unsigned line = 0; line < MAX_IRQS; line++)
		if (sim->request_due[line])
			next = MIN(next, sim->request_due[line]);
	return next;
}

static void run_until(struct sim *sim, int64_t until)
{
	struct duty duty = { .start = sim->state.now };

	if (!anything_runs(sim))
		sim->state.now = MAX(sim->state.now, until);
	for (unsigned spans = 1; sim->state.now < until; spans++) {
		/* The last stretch is followed edge by edge again, to end in the right phase. */
		const int64_t resume = until - (sim->state.now - duty.start) / 16;

		begin_span(sim);
		if (spans % SPAN_BUDGET || resume <= sim->state.now) {
			follow_span(sim, until, &duty);
		} else {
			run_span(sim, resume, &duty);
			duty = (struct duty){ .start = resume };
		}
	}
	if (sim_has(sim, QUIRK_DROPPED_REQUESTS) && next_request(sim) <= sim->state.now)
		sim_settle(sim);
}

void sim_run_until(struct sim *sim, int64_t until)
{
	struct sim_8254 earlier;

	if (!sim_has(sim, QUIRK_LATE_OUT) || until <= sim->state.now) {
		run_until(sim, until);
		return;
	}
	run_until(sim, until - OUT_DELAY);
	earlier = sim->state.timer;
	run_until(sim, until);
	for (unsigned i = 0; i < COUNTERS; i++)
		sim_counter_lag(&sim->state.timer.counter[i], &earlier.counter[i],
				sim->route[i].clock == CLOCK_CASCADE);
}

int64_t sim_next_wake(struct sim *sim)
{
	const int64_t request = next_request(sim);
	unsigned counters = 0;
	int64_t edge;

	if (!anything_runs(sim) || !sim->board->listening(sim, &counters))
		return request;
	begin_span(sim);
	edge = next_edge(sim, counters | followed_outputs(sim));
	return MIN(edge, request);
}
