// SPDX-License-Identifier: MIT
/* A board's state, and questions about its ports, named lines and event sources. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define DEFAULT_SAMPLE_RATE 1000

void adc_reset_scan(struct board_state *state)
{
	state->scan.first = state->scan.last = 0;
	split_divisor((double)state->model->pacer_hz / DEFAULT_SAMPLE_RATE, 2,
		      state->scan.pacer_divisor);
}

static size_t size_for(const struct board_settings *settings)
{
	return sizeof(struct board_state) + settings->model.ports * sizeof(struct port_state) +
	       settings->named_ports * sizeof(struct blink[8]) +
	       settings->ruled_ports * sizeof(struct port_timing) +
	       settings->model.ains * sizeof(struct ain_state) +
	       settings->model.aouts * sizeof(struct aout_state) +
	       settings->meter_count * sizeof(struct meter_state);
}

struct board_state *state_new(const struct board_settings *settings)
{
	struct board_state *const state = calloc(1, size_for(settings));

	if (!state)
		return NULL;
	*state = (struct board_state){ .settings = settings,
				       .model = &settings->model,
				       .paused = -1 };
	state_reset(state);
	return state;
}

void state_copy(struct board_state *to, const struct board_state *from)
{
	memcpy(to, from, size_for(from->settings));
}

void state_take_jumpers(struct board_state *state)
{
	const struct jumpers *const jumpers = state->settings->jumpers;

	for (unsigned port = 0; port < state->model->ports; port++)
		state->port[port].pull = jumpers->pull[port];
	for (unsigned i = 0; i < COUNTERS && state->model->counter; i++)
		if (state->model->counter[i].clock_jumper)
			state->counter[i].clock = (uint8_t)jumpers->clock[i];
	state->gate_cascade = (uint8_t)jumpers->gate_cascade;
}

void state_reset(struct board_state *state)
{
	const struct model *const model = state->model;
	const unsigned ruled = state->settings->ruled_ports;
	uint8_t latched[MAX_PORTS];

	for (unsigned port = 0; port < ruled; port++)
		latched[port] = timing_of(state, port)->latched;
	memset(&state->watchdog_period, 0,
	       (size_t)((char *)meter_of(state, 0) - (char *)&state->watchdog_period));
	for (unsigned i = 0; i < state->settings->meter_count; i++)
		meter_of(state, i)->counter_total = 0;
	/* Only the user may clear a latch. */
	for (unsigned port = 0; port < ruled; port++)
		timing_of(state, port)->latched = latched[port];
	for (unsigned port = 0; port < model->ports; port++) {
		state->port[port].watch = 0xff;
		state->port[port].outputs =
			model->port[port].granularity == FIXED_OUTPUT ? port_lines(model, port) : 0;
	}
	for (unsigned i = 0; i < COUNTERS; i++) {
		state->counter[i].mode = COUNTER_MODE_NONE;
		state->counter[i].clock =
			model->counter ? (uint8_t)model->counter[i].factory_clock : 0;
	}
	state->gpio_base = (uint16_t)state->settings->gpio_base;
	state_take_jumpers(state);
	if (model->pacer_hz)
		adc_reset_scan(state);
}

int64_t state_next_deadline(const struct board_state *state)
{
	int64_t next = state->watchdog_due ? state->watchdog_due : NEVER;

	for (const struct port_state *port = state->port; port < state->port + state->model->ports;
	     port++)
		for (unsigned lines = port->pulsing; lines; lines &= lines - 1)
			next = MIN(next, port->pulse_end[__builtin_ctz(lines)]);
	return next;
}

uint8_t port_reserved(const struct board_state *state, unsigned port)
{
	return state->model->ops->reserved ? state->model->ops->reserved(state, port) : 0;
}

uint8_t port_writable(const struct board_state *state, unsigned port)
{
	return state->port[port].outputs & (uint8_t)~port_reserved(state, port);
}

uint8_t port_driven_lines(const struct board_state *state, unsigned port)
{
	const struct port_state *const own = &state->port[port];

	if (own->mode != PORT_BASIC)
		return 0;
	return port_writable(state, port) & (uint8_t)~port_floating(own) &
	       (uint8_t)~merge_bits(own->open_source, own->level, own->open_drain);
}

void port_mark_unconfirmed(struct board_state *state, unsigned port, uint8_t lines)
{
	state->port[port].unconfirmed |= lines;
	state->pending.levels |= lines ? BIT64(port) : 0;
}

uint8_t port_byte_lines(const struct board_state *state, unsigned port)
{
	return port_writable(state, port) ? port_writable(state, port) : 0xff;
}

bool port_handshakes(const struct board_state *state, unsigned port)
{
	return state->port[port].mode != PORT_BASIC && state->model->ops->reserved;
}

uint8_t port_inputs(const struct board_state *state, unsigned port)
{
	if (port_handshakes(state, port))
		return 0;
	return port_lines(state->model, port) &
	       (uint8_t) ~(state->port[port].outputs | port_reserved(state, port) |
			   port_floating(&state->port[port]));
}

uint8_t port_watched(const struct board_state *state, unsigned port)
{
	return state->sources.ports & BIT64(port)
		       ? state->port[port].watch & port_inputs(state, port)
		       : 0;
}

uint8_t port_source_lines(const struct board_state *state, unsigned port)
{
	return state->settings->edge_lines[port] & (uint8_t)~state->port[port].lines_muted;
}

uint8_t port_needed_lines(const struct board_state *state, unsigned port)
{
	const struct port_pins *const pins = &state->port[port].pins;

	return port_source_lines(state, port) | state->settings->required_lines[port] |
	       state->settings->metered_lines[port] | state->settings->logged_lines[port] |
	       pins->polled | pins->rising | pins->falling;
}

bool port_matches(const struct board_state *state, unsigned port, uint8_t value)
{
	const uint8_t mask = state->port[port].matching ? port_watched(state, port) : 0;

	return mask && !((value ^ state->port[port].match) & mask);
}

uint8_t port_glitches(const struct port_state *old, const struct port_state *next, uint8_t via)
{
	const uint8_t pulled = merge_bits(next->level, old->pull.up | old->pull.down, old->pull.up);
	const uint8_t before =
		merge_bits(pulled, old->outputs & ~(unsigned)port_floating(old), old->level);

	return (uint8_t)(next->outputs & ~port_floating(next) & ~(before ^ next->level) &
			 (via ^ next->level));
}

const struct choice rule_names[] = {
	{ "excludes", RULE_EXCLUDES }, { "requires", RULE_REQUIRES }, { "max_on", RULE_MAX_ON },
	{ "min_off", RULE_MIN_OFF },   { "latch", RULE_LATCH },	      { 0 },
};

static bool is_plain(const struct board_state *state, const struct line_settings *line)
{
	const struct port_state *const port = &state->port[line->port];

	return port->mode == PORT_BASIC && !(port_floating(port) & BIT(line->bit));
}

bool line_is_driven(const struct board_state *state, const struct line_settings *line)
{
	return is_plain(state, line) && (port_writable(state, line->port) & BIT(line->bit));
}

bool line_is_sensed(const struct board_state *state, const struct line_settings *line)
{
	return is_plain(state, line) && !state->port[line->port].slow_clock &&
	       (port_inputs(state, line->port) & BIT(line->bit));
}

bool line_is_on(const struct board_state *state, const struct line_settings *line)
{
	return line_is_driven(state, line) && line_value(line, state->port[line->port].level);
}

bool line_is_claimed(const struct board_state *state, const struct line_settings *line)
{
	return line_is_on(state, line) ||
	       (line_is_driven(state, line) && (state->port[line->port].pulsing & BIT(line->bit)));
}

int64_t line_since(const struct board_state *state, const struct line_settings *line)
{
	return timing_of(state, line->port)->since[line->bit];
}

bool line_is_leaving(const struct board_state *state, const struct line_settings *line)
{
	return timing_of(state, line->port)->leaving & BIT(line->bit);
}

bool line_is_latched(const struct board_state *state, const struct line_settings *line)
{
	return line->latch && (timing_of(state, line->port)->latched & BIT(line->bit));
}

bool line_is_on_by_port_safe(const struct board_state *state, const struct line_settings *line)
{
	const struct port_state *const port = &state->port[line->port];

	return line->safe < 0 && (port->safe_mask & BIT(line->bit)) && line_value(line, port->safe);
}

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
		       model->port[source].granularity != FIXED_OUTPUT;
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
	const struct model_ops *const model_ops = state->model->ops;

	return source >= SOURCE_AIN || !model_ops->detect ? DETECT_SAMPLE
							  : model_ops->detect(state, source);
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

const struct analog_line *analog_line_compared(const struct board_state *state, unsigned channel)
{
	const struct analog_line *line;

	if (!analog_line_is_watched(state, channel) &&
	    !(state->settings->required_ains & BIT(channel)))
		return NULL;
	line = analog_line_at(state->settings, false, channel);
	return line->average ? NULL : line;
}

bool ain_is_watched(const struct board_state *state, unsigned channel)
{
	return ain_has_thresholds(state, channel) || analog_line_is_watched(state, channel) ||
	       (state->settings->required_ains & BIT(channel));
}
