// SPDX-License-Identifier: MIT
#include "boardfs/state/counters_model_counter.h"

enum counter_clock counter_clock(const struct board_state *state, unsigned counter)
{
	const enum counter_clock clock = (enum counter_clock)state->counter[counter].clock;

	return counter == 2 && clock == CLOCK_EXTERNAL && state->settings->jumpers->counter_wiring
		       ? CLOCK_CASCADE
		       : clock;
}

uint32_t counter_internal_hz(const struct board_state *state, unsigned counter)
{
	const uint32_t hz = state->model->counter[counter].hz;

	return hz ? hz : (uint32_t)state->model->pacer_hz;
}

bool counter_divides(const struct counter_state *counter)
{
	return counter->preset && (counter->mode == 2 || counter->mode == 3);
}

double counter_input_rate(const struct board_state *state, unsigned counter)
{
	double divisor = 1;

	while (counter_clock(state, counter) == CLOCK_CASCADE) {
		if (!counter_divides(&state->counter[--counter]))
			return -1;
		divisor *= state->counter[counter].preset;
	}
	return counter_clock(state, counter) == CLOCK_INTERNAL
		       ? counter_internal_hz(state, counter) / divisor
		       : -1;
}

double counter_output_rate(const struct board_state *state, unsigned counter)
{
	const struct counter_state *const own = &state->counter[counter];

	for (unsigned i = counter; counter_clock(state, i) == CLOCK_CASCADE; i--)
		if (!state->counter[i - 1].preset)
			return 0;
	return counter_divides(own) ? counter_input_rate(state, counter) / own->preset : 0;
}

int counter_check_free(const struct board_state *state, unsigned counter, struct error *err)
{
	static const char *const why[] = {
		[USE_USER] = "is programmed; write none to its mode to free it",
		[USE_DIVIDER] =
			"divides the clock of the next counter; write 0 to that one's frequency",
		[USE_TOTAL] = "is keeping a total; write stop to its total",
		[USE_GATE] = "holds the gate of counter0 open; write stop to counter0/total",
		[USE_MEASURE] = "is taken by a measurement, which ends within 3 s",
		[USE_PACER] = "paces adc/stream; close the stream first",
	};
	const unsigned use = state->counter[counter].use;

	return use == USE_FREE ? 0 : error_set(err, EBUSY, "counter%u %s", counter, why[use]);
}

int counter_check_unclaimed(const struct board_state *state, unsigned counter, struct error *err)
{
	return state->counter[counter].use >= USE_TOTAL ? counter_check_free(state, counter, err)
							: 0;
}
