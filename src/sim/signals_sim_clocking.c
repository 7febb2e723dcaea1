// SPDX-License-Identifier: MIT
#include "boardfs/sim/signals_sim_clocking.h"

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

uint64_t sim_pulses_until(const struct sim *sim, unsigned counter, int64_t end)
{
	const struct pulse_train train = train_of(sim, counter);

	return train.millihertz ? pulses_by(train, end) - pulses_by(train, sim->state.now) : 0;
}
