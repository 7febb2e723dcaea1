// SPDX-License-Identifier: MIT
/* Simulated time, clock pulses, and how a change of level spreads over the connectors. */
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "internal.h"

static inline bool sim_clocks_inverted(const struct sim *sim)
{
	return sim->board->may_invert_clocks && sim_has(sim, QUIRK_RISING_CLOCK);
}

struct pulse_train {
	uint64_t millihertz;
	int64_t origin;
};

static struct pulse_train train_of(const struct sim *sim, unsigned counter)
{
	const struct sim_route *const route = &sim->route[counter];

	if (route->clock == CLOCK_INTERNAL)
		return (struct pulse_train){ .millihertz = route->hz * UINT64_C(1000),
					     .origin = 0 };
	if (route->clock == CLOCK_EXTERNAL)
		return (struct pulse_train){ .millihertz =
						     (uint64_t)sim->state.input_millihertz[counter],
					     .origin = sim->state.input_origin[counter] };
	return (struct pulse_train){ .millihertz = 0, .origin = 0 };
}

/* Seconds and nanoseconds apart, so that 10 MHz stays exact within 64 bits. */
static uint64_t pulses_by(struct pulse_train train, int64_t time)
{
	const uint64_t elapsed = (uint64_t)(time - train.origin);

	return (elapsed / SEC * train.millihertz + elapsed % SEC * train.millihertz / SEC) / 1000;
}

static int64_t time_of_pulse(struct pulse_train train, uint64_t pulse)
{
	uint64_t seconds;
	uint64_t rest;

	if (!train.millihertz || pulse > UINT64_MAX / 1000)
		return NEVER;
	seconds = pulse * 1000 / train.millihertz;
	rest = pulse * 1000 % train.millihertz;
	if (seconds > BIT64(32))
		return NEVER;
	return train.origin +
	       (int64_t)(seconds * SEC + (rest * SEC + train.millihertz - 1) / train.millihertz);
}

int64_t sim_edge_time(const struct sim *sim, unsigned counter, bool rising, uint64_t nth)
{
	uint64_t pulses =
		sim_counter_pulses_to_edge(&sim->span_timer.counter[counter], rising, nth);
	struct pulse_train train;

	while (pulses && sim->route[counter].clock == CLOCK_CASCADE) {
		counter = sim->route[counter].from;
		pulses = sim_counter_pulses_to_edge(&sim->span_timer.counter[counter],
						    sim_clocks_inverted(sim), pulses);
	}
	train = train_of(sim, counter);
	return pulses ? time_of_pulse(train, pulses_by(train, sim->span_start) + pulses) : NEVER;
}

static void clock_by_duty(struct sim_counter *counter, uint64_t pulses, double share)
{
	const unsigned mode = sim_counter_mode(counter);
	const uint8_t gate = counter->gate;

	/* In the other modes each gate edge restarts the count, so only the last few matter. */
	if (mode != 0 && mode != 4)
		return;
	counter->gate = 1;
	sim_counter_clock(counter, (uint64_t)round_nearest((double)pulses * share));
	counter->gate = gate;
}

bool sim_clock_counters(struct sim *sim, const uint64_t *pulses, bool timed,
			const struct duty *duty)
{
	struct sim_edges edges = { .timed = timed };
	const uint64_t *const cascading = sim_clocks_inverted(sim) ? edges.rose : edges.fell;
	bool moved = false;

	for (unsigned i = 0; i < COUNTERS; i++) {
		struct sim_counter *const counter = &sim->state.timer.counter[i];
		const struct sim_route *const route = &sim->route[i];
		const uint64_t count =
			route->clock == CLOCK_CASCADE ? cascading[route->from] : pulses[i];

		if (duty && duty->moved[i])
			clock_by_duty(counter, count,
				      (double)duty->open[i] /
					      (double)(sim->span_start - duty->start));
		else if (count)
			sim_counter_clock(counter, count);
		edges.rose[i] = counter->rose;
		edges.fell[i] = counter->fell;
		moved |= counter->rose || counter->fell;
		counter->rose = counter->fell = 0;
	}
	if (moved && sim->board->edges)
		sim->board->edges(sim, &edges);
	return moved;
}

/* The pulses that reach @counter from now until @end, other than by a cascade. */
static uint64_t sim_pulses_until(const struct sim *sim, unsigned counter, int64_t end)
{
	const struct pulse_train train = train_of(sim, counter);

	return train.millihertz ? pulses_by(train, end) - pulses_by(train, sim->state.now) : 0;
}

#define RECORDED (SIM_PORT_PINS | (BIT64(SIM_SIGNALS) - BIT64(SIM_EXT)))
/* Wires that feed back could oscillate for ever. */
#define MAX_ROUNDS 16

static void find_drivers(struct sim *sim, struct sim_drive *drives)
{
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
	sim_wires_drive(sim, drives);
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

/* Returns whether any signal changed. */
static bool resolve_levels(struct sim *sim, uint64_t *changed)
{
	const bool first = !sim->history->count;
	struct sim_drive drives[SIM_BANKS];
	bool moved = false;

	find_drivers(sim, drives);
	for (unsigned i = 0; i < sim->banks; i++) {
		struct sim_bank *const bank = &sim->bank[i];
		const uint64_t undriven = sim_resting_levels(bank);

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

/* A plain wire from an earlier counter's OUT is a cascade, and is computed in bulk like one. */
static struct sim_route find_route(struct sim *sim, unsigned counter)
{
	struct sim_route route = sim->board->route(sim, counter);

	for (unsigned i = 0; i < sim->state.wire_count && route.clock == CLOCK_EXTERNAL; i++) {
		const struct sim_wire *const wire = &sim->wire[i];

		if (wire->to == SIM_CLK + counter && wire->from >= SIM_OUT &&
		    wire->from < SIM_OUT + counter && !(wire->flags & SIM_WIRE_ONE_WAY)) {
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
		sim_wires_send(sim, changed);
		sim->board->sense(sim, changed);
		if (sim->board->route)
			feed_counters(sim, *changed);
	}
}

/*
 * Spans followed one by one in a single step. Beyond them a fast gate counts by its duty cycle, and
 * the changes in late wires arrive too late.
 */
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
	int64_t next = sim_wires_next_arrival(sim);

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
	while (sim_wires_deliver(sim))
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

	if (!anything_runs(sim) && !sim->state.late_count)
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
		return MIN(request, sim_wires_next_arrival(sim));
	begin_span(sim);
	edge = next_edge(sim, counters | followed_outputs(sim));
	return MIN(edge, request);
}

unsigned sim_gate_signal(const struct sim *sim, unsigned counter)
{
	return sim->board->gate_pins ? sim->board->gate_pins[counter] : SIM_GATE + counter;
}
