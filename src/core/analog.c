// SPDX-License-Identifier: MIT
/* Single conversions, thresholds and analog outputs. */
#include "boardfs/analog.h"

#include <stdio.h>

unsigned ain_count(const struct board *board)
{
	return board->model->ains / (board->settings->jumpers.differential ? 2 : 1);
}

int32_t ain_volts(const struct board *board, unsigned code)
{
	const struct ain_range range = board->settings->jumpers.ain_range;
	const double steps = range.bipolar ? 2.0 * code - ANALOG_CODES : code;

	return (int32_t)round_nearest(steps * range.full_scale / ANALOG_CODES);
}

int ain_read(struct board *board, unsigned channel, bool announce)
{
	if (board->capture)
		return capture_latest(board, channel);
	/* The board has one latch, which the conversion before may still hold. */
	if (irq_enabled(board, SOURCE_ADC))
		irq_flush(board);
	return board->driver->analog->convert(board, channel,
					      announce && irq_enabled(board, SOURCE_ADC));
}

void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause)
{
	char fields[48];

	snprintf(fields, sizeof(fields), "channel=%u raw=%u", channel, code);
	irq_report(board, SOURCE_ADC, cause, fields);
}

bool ain_is_watched(const struct board *board, unsigned channel)
{
	const struct thresholds *const threshold = board->state.threshold;

	return irq_enabled(board, SOURCE_AIN + channel) &&
	       ((threshold[ABOVE].set | threshold[BELOW].set) & BIT(channel));
}

int ain_set_threshold(struct board *board, unsigned channel, enum threshold_kind kind,
		      const int32_t *level, int32_t hysteresis)
{
	struct thresholds *const threshold = &board->state.threshold[kind];
	const int32_t lowest = ain_volts(board, 0);
	const int32_t highest = board->settings->jumpers.ain_range.full_scale;

	if (level && (*level < lowest || *level > highest))
		return error_set(&board->error, ERANGE, "the input range is %g V to %g V",
				 lowest / 1e6, highest / 1e6);
	if (level && adc_check_reachable(board, channel))
		return -EBUSY;
	threshold->set &= ~BIT(channel);
	threshold->tripped &= ~BIT(channel);
	if (level) {
		threshold->set |= BIT(channel);
		threshold->level[channel] = *level;
		threshold->hysteresis[channel] = hysteresis;
		board->state.sources |= BIT(SOURCE_AIN + channel);
	} else if (!ain_is_watched(board, channel)) {
		board->state.sources &= ~BIT(SOURCE_AIN + channel);
	}
	irq_update(board, false);
	return 0;
}

static void report_crossing(struct board *board, unsigned channel, enum threshold_kind kind,
			    int32_t volts)
{
	struct text fields = { 0 };

	text_printf(&fields, "crossed=%s voltage=", kind == ABOVE ? "above" : "below");
	text_decimal(&fields, volts, 6);
	irq_report(board, SOURCE_AIN + channel, CAUSE_SAMPLE, text_string(&fields));
	text_free(&fields);
}

void ain_observed(struct board *board, unsigned channel, unsigned code)
{
	const int32_t volts = ain_volts(board, code);
	/* The default hysteresis is twice the converter's own error of one step either way. */
	const int32_t usual = ain_volts(board, 4) - ain_volts(board, 0);

	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++) {
		struct thresholds *const threshold = &board->state.threshold[kind];
		const int64_t beyond =
			((int64_t)volts - threshold->level[channel]) * (kind == ABOVE ? 1 : -1);
		const bool tripped = threshold->tripped & BIT(channel);
		const int32_t given = threshold->hysteresis[channel];
		const bool flips =
			tripped ? beyond <= -(int64_t)(given < 0 ? usual : given) : beyond > 0;

		if (!(threshold->set & BIT(channel)) || !flips)
			continue;
		threshold->tripped ^= BIT(channel);
		if (!tripped)
			report_crossing(board, channel, kind, volts);
		board_save(board);
	}
}

/* The converter inverts its reference. */
static int32_t full_scale(const struct board *board, unsigned channel)
{
	const struct jumpers *const jumpers = &board->settings->jumpers;

	return -(jumpers->aout_reference[channel] ? jumpers->aout_reference[channel]
						  : jumpers->internal_reference);
}

int32_t aout_volts(const struct board *board, unsigned channel, unsigned code)
{
	return (int32_t)round_nearest((double)code * full_scale(board, channel) / ANALOG_CODES);
}

int aout_code(struct board *board, unsigned channel, int32_t volts)
{
	const int32_t top = full_scale(board, channel);
	const int64_t code = round_nearest((double)volts * ANALOG_CODES / top);

	if (volts < 0 || volts > top)
		return error_set(&board->error, ERANGE, "aout%u gives 0 V to %g V", channel,
				 top / 1e6);
	return (int)MIN(code, ANALOG_CODES - 1);
}

void aout_write(struct board *board, unsigned channel, unsigned code)
{
	board->state.aout[channel] = (uint16_t)code;
	if (board->rehearsal)
		return;
	board_intend(board, PENDING_AOUT(channel));
	if (board->state.health != HEALTH_OK)
		return;
	board->driver->analog->output(board, channel);
	board_done(board, PENDING_AOUT(channel));
}
