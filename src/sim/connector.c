// SPDX-License-Identifier: MIT
/* The far side of the connectors: what a test rig would do to the board. */
#include <string.h>

#include "internal.h"

static struct sim_state *begin_change(struct sim *sim)
{
	sim_enter(sim);
	sim->touched = true;
	return &sim->state;
}

uint64_t sim_levels(struct sim *sim, unsigned bank)
{
	uint64_t levels;

	sim_enter(sim);
	levels = sim->bank[bank].levels;
	sim_leave(sim);
	return levels;
}

/* One signal has one outside source at a time. */
static void take_over(struct sim *sim, unsigned bank, uint64_t mask)
{
	for (unsigned i = 0; i < COUNTERS && !bank; i++) {
		if (mask & BIT64(sim_gate_signal(sim, i)))
			sim->state.gate_wave[i].period = 0;
		if (mask & BIT64(SIM_CLK + i))
			sim->state.input_millihertz[i] = 0;
	}
	sim->bank[bank].outside.mask &= ~mask;
}

void sim_drive(struct sim *sim, unsigned bank, uint64_t mask, uint64_t levels)
{
	struct sim_drive *const outside = &sim->bank[bank].outside;

	begin_change(sim);
	take_over(sim, bank, mask);
	outside->mask |= mask;
	outside->levels = (outside->levels & ~mask) | (levels & mask);
	sim_8259_phantom(sim);
	sim_leave(sim);
}

void sim_release(struct sim *sim, unsigned bank, uint64_t mask)
{
	begin_change(sim);
	take_over(sim, bank, mask);
	sim_leave(sim);
}

void sim_fit_pull(struct sim *sim, unsigned port, struct pull pull)
{
	struct sim_bank *const bank = &sim->bank[port / SIM_BANK_PORTS];
	const unsigned shift = sim_pin(port, 0) % 64;
	const uint64_t others = ~(UINT64_C(0xff) << shift);

	bank->pull_up = (bank->pull_up & others) | (uint64_t)pull.up << shift;
	bank->pull_down = (bank->pull_down & others) | (uint64_t)pull.down << shift;
}

void sim_set_pull(struct sim *sim, unsigned port, struct pull pull)
{
	begin_change(sim);
	sim_fit_pull(sim, port, pull);
	sim_leave(sim);
}

void sim_set_jumpers(struct sim *sim, unsigned counter, enum counter_clock clock, bool gate_cascade)
{
	struct sim_state *const state = begin_change(sim);

	state->clock_jumper[counter] = (uint8_t)clock;
	state->gate_jumper = gate_cascade;
	sim_leave(sim);
}

/* The wave begins with its low part, so that its first pulse is a whole one. */
void sim_set_gate_wave(struct sim *sim, unsigned counter, int64_t high, int64_t period)
{
	struct sim_state *const state = begin_change(sim);
	const uint64_t signal = BIT64(sim_gate_signal(sim, counter));

	take_over(sim, 0, signal);
	sim->bank->outside.mask |= signal;
	sim->bank->outside.levels &= ~signal;
	state->gate_wave[counter] =
		(struct sim_wave){ .origin = state->now, .high = high, .period = period };
	sim_leave(sim);
}

void sim_send_pulses(struct sim *sim, unsigned counter, uint64_t count)
{
	uint64_t pulses[COUNTERS] = { 0 };

	begin_change(sim);
	if (sim->route[counter].clock == CLOCK_EXTERNAL) {
		pulses[counter] = count;
		/*
		 * The pulses start from the level that the pin is held at; an open pin gets whole
		 * ones.
		 */
		if (count && !(sim->bank->outside.mask & BIT64(SIM_CLK + counter)))
			sim->state.timer.counter[counter].unsampled = 0;
	}
	sim_clock_counters(sim, pulses, false, NULL);
	sim->state.pulses_sent += count;
	sim_leave(sim);
}

int64_t sim_pulses_sent(const struct sim *sim)
{
	return (int64_t)(sim->state.pulses_sent & INT64_MAX);
}

void sim_set_input(struct sim *sim, unsigned counter, int64_t millihertz)
{
	struct sim_state *const state = begin_change(sim);

	take_over(sim, 0, BIT64(SIM_CLK + counter));
	state->input_millihertz[counter] = millihertz;
	state->input_origin[counter] = state->now;
	sim_leave(sim);
}

int64_t sim_input(const struct sim *sim, unsigned counter)
{
	return sim->state.input_millihertz[counter];
}

unsigned sim_wire_place(const struct sim *sim, const struct sim_wire *wire)
{
	unsigned i = 0;

	while (i < sim->state.wire_count &&
	       (sim->wire[i].to != wire->to || sim->wire[i].width != wire->width))
		i++;
	return i;
}

void sim_add_wire(struct sim *sim, struct sim_wire wire)
{
	const unsigned place = sim_wire_place(sim, &wire);

	begin_change(sim);
	if (place < SIM_MAX_WIRES) {
		sim_wires_fit(sim, place, wire);
		take_over(sim, wire.to / 64, (BIT64(wire.width) - 1) << wire.to % 64);
	}
	sim_leave(sim);
}

const struct sim_wire *sim_wire(const struct sim *sim, unsigned index)
{
	return index < sim->state.wire_count ? &sim->wire[index] : NULL;
}

void sim_wire_analog(struct sim *sim, unsigned aout, unsigned ain)
{
	begin_change(sim)->ain_wire[ain] = (uint8_t)(aout + 1);
	sim_leave(sim);
}

int sim_analog_wire(const struct sim *sim, unsigned ain)
{
	return sim->state.ain_wire[ain] - 1;
}

void sim_cut_wires(struct sim *sim)
{
	struct sim_state *const state = begin_change(sim);

	state->wire_count = 0;
	state->late_count = 0;
	memset(state->ain_wire, 0, sizeof(state->ain_wire));
	sim_leave(sim);
}

uint64_t sim_overruns(struct sim *sim)
{
	uint64_t overruns;

	sim_enter(sim);
	overruns = sim->state.overruns;
	sim_leave(sim);
	return overruns;
}

void sim_set_ain(struct sim *sim, unsigned channel, struct sim_analog signal)
{
	struct sim_state *const state = begin_change(sim);

	state->ain[channel] = signal;
	state->ain_wire[channel] = 0;
	sim_leave(sim);
}

/* sin(2 pi turns) for 0 <= turns < 1, by Taylor's series: this spares the daemon libm. */
static double sine(double turns)
{
	const double x = (turns < 0.5 ? turns : turns - 1) * 6.283185307179586;
	double term = x;
	double sum = x;

	for (int n = 2; n < 20; n += 2) {
		term *= -x * x / (n * (n + 1));
		sum += term;
	}
	return sum;
}

int32_t sim_ain_at(struct sim *sim, unsigned channel, int64_t time)
{
	const struct sim_analog *const signal = &sim->state.ain[channel];
	const uint64_t rate = (uint64_t)signal->millihertz;
	uint64_t phase;

	if (sim->state.ain_wire[channel] && sim->board->aout)
		return sim->board->aout(sim, sim->state.ain_wire[channel] - 1U);
	if (!rate)
		return signal->offset;
	/* In 10^-12 turns; a whole number of millihertz repeats every 1000 seconds. */
	phase = (uint64_t)(time / SEC % 1000) * rate % 1000 * SEC + (uint64_t)(time % SEC) * rate;
	return (int32_t)(signal->offset +
			 round_nearest(signal->amplitude *
				       sine((double)(phase % (1000 * SEC)) / 1e12)));
}

int32_t sim_ain(struct sim *sim, unsigned channel)
{
	int32_t microvolts;

	sim_enter(sim);
	microvolts = sim_ain_at(sim, channel, sim->state.now);
	sim_leave(sim);
	return microvolts;
}

int32_t sim_aout(struct sim *sim, unsigned channel)
{
	return sim->board->aout(sim, channel);
}

void sim_save(struct sim *sim)
{
	begin_change(sim);
	sim_leave(sim);
}

unsigned sim_history(struct sim *sim, struct sim_moment moments[static SIM_HISTORY])
{
	const struct sim_history *const history = sim->history;
	unsigned count;

	sim_enter(sim);
	/* The oldest slot may have been half rewritten when a daemon was killed. */
	count = (unsigned)MIN(history->count, SIM_HISTORY - 1);
	for (unsigned i = 0; i < count; i++)
		moments[i] = history->moment[(history->count - count + i) % SIM_HISTORY];
	sim_leave(sim);
	return count;
}

uint64_t sim_history_dropped(const struct sim *sim)
{
	return sim->history->count - MIN(sim->history->count, SIM_HISTORY - 1);
}

bool sim_can_stall(const struct sim *sim)
{
	return sim->board->can_stall;
}
