// SPDX-License-Identifier: MIT
#include "boardfs/state/state_model_source.h"

#include <string.h>

#include "boardfs/state/analog_model_analog_line.h"
#include "boardfs/state/state_model_port.h"

void sources_put(struct source_set *set, unsigned source, bool member)
{
	uint64_t *const word = source < SOURCE_COUNTER ? &set->ports : &set->others;

	*word = (*word & ~BIT64(source % MAX_PORTS)) | (uint64_t)member << source % MAX_PORTS;
}

bool source_exists(const struct board_state *state, unsigned source)
{
	const struct model *const model = state->model;

	if (source < SOURCE_COUNTER)
		return source < model->ports && port_lines(model, source) &&
		       model->port[source].grain != GRAIN_FIXED_OUT;
	if (source < SOURCE_EXT)
		return model->counters;
	if (source < SOURCE_ADC)
		return source - SOURCE_EXT < model->exts;
	return source == SOURCE_ADC ? model->pacer_hz != 0 : source - SOURCE_AIN < model->ains;
}

void source_name(const struct model *model, unsigned source, char name[static 16])
{
	if (source < SOURCE_COUNTER)
		put_decimal(stpcpy(name, "port"), source - SOURCE_PORT, 1);
	else if (source < SOURCE_EXT)
		put_decimal(stpcpy(name, "counter"), source - SOURCE_COUNTER, 1);
	else if (source < SOURCE_ADC && model->exts > 1)
		put_decimal(stpcpy(name, "ext"), source - SOURCE_EXT + 1, 1);
	else if (source < SOURCE_AIN)
		stpcpy(name, source == SOURCE_ADC ? "adc" : "ext");
	else
		put_decimal(stpcpy(name, "ain"), source - SOURCE_AIN, 1);
}

unsigned source_detection(const struct board_state *state, unsigned source)
{
	const struct traits *const traits = state->model->traits;

	return source >= SOURCE_AIN || !traits->detect ? DETECT_SAMPLE
						       : traits->detect(state, source);
}

bool irq_enabled(const struct board_state *state, unsigned source)
{
	return sources_have(&state->sources, source) && (int)source != state->paused;
}

bool irq_wanted(const struct board_state *state, unsigned source)
{
	if (source >= SOURCE_AIN)
		return ain_has_thresholds(state, source - SOURCE_AIN) ||
		       analog_line_compared(state, source - SOURCE_AIN);
	if (source >= SOURCE_COUNTER || port_handshakes(state, source))
		return irq_enabled(state, source);
	return state->port[source].monitored;
}

unsigned irq_wired(const struct board_state *state, unsigned index)
{
	return state->wired & BIT(index) ? DETECT_LINE : 0;
}

bool ain_has_thresholds(const struct board_state *state, unsigned channel)
{
	const struct threshold *const threshold = ain_of(state, channel)->threshold;

	return irq_enabled(state, SOURCE_AIN + channel) &&
	       (threshold[ABOVE].set || threshold[BELOW].set);
}

bool ain_is_watched(const struct board_state *state, unsigned channel)
{
	return ain_has_thresholds(state, channel) || analog_line_is_watched(state, channel);
}
