// SPDX-License-Identifier: MIT
#include "boardfs/state/analog_decide_analog_lines.h"

#include <inttypes.h>
#include <stdio.h>

#include "boardfs/state/analog.h"
#include "boardfs/state/outputs.h"
#include "boardfs/util/text.h"

int analog_line_write(struct draft *draft, const struct analog_line *line, int64_t value)
{
	const int code = analog_line_code(draft->state->model, line, value, draft->err);

	if (code >= 0)
		aout_write(draft, line->channel, (unsigned)code);
	return MIN(code, 0);
}

uint64_t analog_line_fingerprint(const struct model *model, const struct analog_line *line)
{
	const struct optional_value *const threshold = line->threshold;
	struct error unused;
	char text[192];

	/* A new name or unit is no reason to move an output. */
	if (line->output)
		snprintf(text, sizeof(text), "aout%u initial %d", line->channel,
			 line->initial.given
				 ? analog_line_code(model, line, line->initial.value, &unused)
				 : -1);
	else
		snprintf(text, sizeof(text),
			 "ain%u %s %d=%" PRId64 " %d=%" PRId64 " above %" PRId64 " below %" PRId64,
			 line->channel, line->name, line->volts[0], line->range[0], line->volts[1],
			 line->range[1],
			 threshold[ABOVE].given ? threshold[ABOVE].value : INT64_MAX,
			 threshold[BELOW].given ? threshold[BELOW].value : INT64_MIN);
	return hash_string(0, text);
}

int analog_line_begin(struct draft *draft, const struct analog_line *line)
{
	struct ain_state *ain;

	if (line->output)
		return line->initial.given ? analog_line_write(draft, line, line->initial.value)
					   : 0;
	ain = ain_of(draft->state, line->channel);
	ain->line_muted = false;
	ain->threshold[ABOVE].line_tripped = ain->threshold[BELOW].line_tripped = false;
	return 0;
}

/* The configuration was refused unless each safe value can be written. */
void analog_lines_make_safe(struct draft *draft)
{
	for_each_analog_line(line, draft->state->settings)
		if (line->safe.given)
			analog_line_write(draft, line, line->safe.value);
}

int analog_lines_watch(struct draft *draft, unsigned channels)
{
	struct board_state *const state = draft->state;

	for (unsigned channel = 0; channel < state->model->ains; channel++)
		if ((channels & BIT(channel)) && adc_check_reachable(state, channel, draft->err))
			return -EBUSY;
	for (unsigned channel = 0; channel < state->model->ains; channel++)
		ain_of(state, channel)->line_muted =
			(state->settings->threshold_lines & ~channels) >> channel & 1;
	draft->orders.listen = true;
	return 0;
}
