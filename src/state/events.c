// SPDX-License-Identifier: MIT
/* Deciding which sources raise events. */
#include "internal.h"

struct source_choice irq_sources(const struct board_state *state)
{
	struct source_choice choice = { .fixed = state->sources };

	for (unsigned port = 0; port < state->model->ports; port++)
		choice.lines[port] = port_source_lines(state, port);
	return choice;
}

static int check_source(struct draft *draft, unsigned source)
{
	char name[16];

	source_name(draft->state->model, source, name);
	if (!source_detection(draft->state, source))
		return error_set(draft->err, EOPNOTSUPP, "%s %s", name,
				 draft->state->model->ext_hint);
	if (source < SOURCE_COUNTER && port_floating(&draft->state->port[source]) == 0xff)
		return error_set(draft->err, EBUSY, "%s is floating; write 0 to %s/float first",
				 name, name);
	if (source >= SOURCE_COUNTER && source < SOURCE_EXT &&
	    draft->state->counter[source - SOURCE_COUNTER].use == USE_PACER)
		return counter_check_unclaimed(draft->state, source - SOURCE_COUNTER, draft->err);
	return source >= SOURCE_AIN
		       ? adc_check_reachable(draft->state, source - SOURCE_AIN, draft->err)
		       : 0;
}

static int check_line(struct draft *draft, const struct line_settings *line)
{
	const struct port_state *const port = &draft->state->port[line->port];

	if (port_reserved(draft->state, line->port) & BIT(line->bit))
		return port_check_write(draft, line->port, (uint8_t)BIT(line->bit));
	if (port->mode == PORT_BASIC && !(port_floating(port) & BIT(line->bit)))
		return 0;
	return error_set(draft->err, EBUSY, "%s is on port%u, which is strobed or floating",
			 line->name, line->port);
}

int irq_set_sources(struct draft *draft, const struct source_choice *choice)
{
	struct board_state *const state = draft->state;
	const struct board_settings *const settings = state->settings;
	int rc = 0;

	for (unsigned source = 0; source < SOURCES && !rc; source++)
		if (sources_have(&choice->fixed, source) && !sources_have(&state->sources, source))
			rc = check_source(draft, source);
	for (const struct line_settings *line = settings->lines;
	     line < settings->lines + settings->line_count && !rc; line++)
		if (choice->lines[line->port] & state->port[line->port].lines_muted &
		    BIT(line->bit))
			rc = check_line(draft, line);
	for (unsigned port = 0; port < state->model->ports; port++) {
		state->port[port].lines_muted =
			settings->edge_lines[port] & (uint8_t)~choice->lines[port];
		if (choice->fixed.ports & ~state->sources.ports & BIT64(port))
			state->port[port].matched = false;
	}
	state->sources = choice->fixed;
	draft->hw.flush_first = draft->hw.listen = true;
	return rc;
}

void port_set_watch(struct draft *draft, unsigned port, uint8_t watch, int match)
{
	struct port_state *const state = &draft->state->port[port];

	state->watch = watch;
	state->matching = match >= 0;
	state->match = (uint8_t)match;
	state->matched = false;
	draft->hw.flush_first = draft->hw.listen = true;
}
