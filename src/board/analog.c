// SPDX-License-Identifier: MIT
/* From conversions to events and threshold crossings. */
#include <stdio.h>
#include <syslog.h>

#include "internal.h"

struct analog_reading analog_reading_of(const struct model *model, const struct analog_line *line,
					unsigned code)
{
	return (struct analog_reading){ .volts = ain_volts(model, code),
					.clipped = analog_line_clips(model, line, code) };
}

int analog_reading_check(const struct model *model, const struct analog_line *line,
			 struct analog_reading reading, struct error *err)
{
	if (!analog_line_is_valid(line, reading.volts))
		return error_set(
			err, EIO,
			"ain%u is at %s, outside the valid %s to %s; check the sensor and its wire",
			line->channel, analog_text(model, reading.volts).text,
			analog_text(model, line->valid[0]).text,
			analog_text(model, line->valid[1]).text);
	if (reading.clipped)
		return error_set(
			err, EIO,
			"ain%u reached the converter's limit, so its value is not known; check the sensor, choose a wider ain_range, or include the limit in valid",
			line->channel);
	return 0;
}

static void note_validity(struct board *board, const struct analog_line *line,
			  struct analog_reading reading)
{
	struct analog_tracker *const tracker = &board->inputs->analog_line[line->channel];
	struct error why;

	if (tracker->invalid != analog_line_is_valid(line, reading.volts))
		return;
	tracker->invalid = !tracker->invalid;
	if (tracker->invalid && analog_reading_check(board->model, line, reading, &why))
		board_log(board, LOG_WARNING, "%s raises no events for now: %s", line->name,
			  why.text);
	else
		board_log(board, LOG_NOTICE, "%s is valid again", line->name);
}

/* A clipped reading is certainly beyond the threshold, but nobody knows how far. */
static void report_line_crossing(struct board *board, const struct analog_line *line,
				 enum threshold_kind kind, struct analog_reading reading)
{
	board_event(board, &(struct event){ .keys = reading.clipped ? 0 : EVENT_QUANTITY,
					    .source = line->name,
					    .crossed = threshold_name(kind),
					    .value = analog_line_value(line, reading.volts) });
}

/*
 * While a broken wire enters or leaves an average, the mean sweeps through values that the line
 * never had. That is over within two periods, whereas hum beyond the valid voltages goes on.
 */
static bool passes(struct board *board, const struct analog_line *line, enum threshold_kind kind,
		   struct analog_reading reading)
{
	int64_t *const believe_at = &board->inputs->analog_line[line->channel].believe_at[kind];
	const bool tripped = ain_of(board->state, line->channel)->threshold[kind].line_tripped;
	const int64_t excess = analog_line_value(line, reading.volts) - line->threshold[kind].value;
	const bool flips = analog_line_is_valid(line, reading.volts) &&
			   threshold_flips(kind, excess, line->hysteresis[kind], tripped);

	if (flips && reading.tainted) {
		if (!*believe_at)
			*believe_at = clock_now(&board->clock) + 2 * line->average;
		if (clock_now(&board->clock) < *believe_at)
			return false;
	}
	*believe_at = 0;
	return flips;
}

/* A line that has been invalid must come back by the usual hysteresis, or noise would flood the
 * log. */
static bool is_valid_again(const struct model *model, const struct analog_line *line, int32_t volts)
{
	const int32_t margin = ain_volts(model, USUAL_HYSTERESIS) - ain_volts(model, 0);

	return analog_line_is_valid(line, MAX(volts - margin, ain_volts(model, 0))) &&
	       analog_line_is_valid(line,
				    MIN(volts + margin, ain_volts(model, analog_codes(model) - 1)));
}

static unsigned level_key(const struct board *board)
{
	return board->model->analog_registers ? EVENT_REGISTER : EVENT_VOLTAGE;
}

static void report_fault(struct board *board, const struct analog_line *line,
			 struct analog_reading reading)
{
	uint8_t *const invalid = &ain_of(board->state, line->channel)->line_invalid;

	if ((*invalid ? !is_valid_again(board->model, line, reading.volts)
		      : analog_line_is_valid(line, reading.volts)) ||
	    board_confirm(board))
		return;
	*invalid = !*invalid;
	board_event(board, &(struct event){ .keys = *invalid ? level_key(board) : EVENT_QUANTITY,
					    .source = line->name,
					    .state = *invalid ? "invalid" : "valid",
					    .voltage = reading.volts,
					    .value = analog_line_value(line, reading.volts) });
}

void analog_line_required(struct board *board, const struct analog_line *line,
			  struct analog_reading reading)
{
	const int64_t value = analog_line_value(line, reading.volts);
	/* A broken wire would drag a mean through valid values, so one bad sample is enough. */
	const bool usable =
		analog_line_is_valid(line, reading.volts) && !reading.clipped && !reading.tainted;

	conditions_see_analog(board, line->channel, usable ? &value : NULL);
}

void analog_line_observed(struct board *board, const struct analog_line *line,
			  struct analog_reading reading)
{
	analog_line_required(board, line, reading);
	if (!analog_line_is_watched(board->state, line->channel))
		return;
	note_validity(board, line, reading);
	if (line->fault_events)
		report_fault(board, line, reading);
	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++) {
		uint8_t *const tripped =
			&ain_of(board->state, line->channel)->threshold[kind].line_tripped;

		if (!line->threshold[kind].given || !passes(board, line, kind, reading) ||
		    board_confirm(board))
			continue;
		*tripped = !*tripped;
		if (*tripped)
			report_line_crossing(board, line, kind, reading);
		board_save(board);
	}
}

void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause)
{
	irq_report(board, SOURCE_ADC, cause,
		   (struct event){ .keys = EVENT_CONVERSION, .channel = channel, .raw = code });
}

static void compare(struct board *board, unsigned channel, unsigned code)
{
	const int32_t volts = ain_volts(board->model, code);
	const int32_t usual =
		ain_volts(board->model, USUAL_HYSTERESIS) - ain_volts(board->model, 0);

	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++) {
		struct threshold *const threshold = &ain_of(board->state, channel)->threshold[kind];
		const bool tripped = threshold->tripped;
		const int32_t given = threshold->hysteresis;

		if (!threshold->set || !threshold_flips(kind, (int64_t)volts - threshold->level,
							given < 0 ? usual : given, tripped))
			continue;
		threshold->tripped = !tripped;
		if (!tripped)
			irq_report(board, SOURCE_AIN + channel, CAUSE_SAMPLE,
				   (struct event){ .keys = level_key(board),
						   .crossed = threshold_name(kind),
						   .voltage = volts });
		board_save(board);
	}
}

void ain_observed(struct board *board, unsigned channel, unsigned code)
{
	const struct analog_line *const line = analog_line_compared(board->state, channel);

	if (ain_has_thresholds(board->state, channel))
		compare(board, channel, code);
	if (line)
		analog_line_observed(board, line, analog_reading_of(board->model, line, code));
}

void read_required_ains(struct board *board)
{
	for_each_analog_line(line, board->settings) {
		const struct analog_tracker *const tracker =
			&board->inputs->analog_line[line->output ? 0 : line->channel];
		int code;

		/* A capture and an average keep their lines up to date. */
		if (line->output || !(board->settings->required_ains & BIT(line->channel)) ||
		    board->capture || board->state->health != HEALTH_OK ||
		    (line->average && tracker->average.count))
			continue;
		/* The board has one latch, and its poll keeps the line up to date. */
		if (irq_enabled(board->state, SOURCE_ADC) && tracker->usable != TRUTH_UNKNOWN)
			continue;
		code = board_result(board, board->driver->analog->convert(&board->device,
									  line->channel, false));
		if (code < 0)
			conditions_see_analog(board, line->channel, NULL);
		else
			analog_line_required(board, line,
					     analog_reading_of(board->model, line, (unsigned)code));
	}
}
