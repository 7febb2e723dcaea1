// SPDX-License-Identifier: MIT
#include "boardfs/observe/analog.h"

#include <stdio.h>

#include "boardfs/board/saved.h"
#include "boardfs/model/analog.h"
#include "boardfs/observe/report.h"

void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause)
{
	char fields[48];

	snprintf(fields, sizeof(fields), "channel=%u raw=%u", channel, code);
	irq_report(board, SOURCE_ADC, cause, fields);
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
	const int32_t volts = ain_volts(board->model, code);
	/* The default hysteresis is twice the converter's own error of one step either way. */
	const int32_t usual = ain_volts(board->model, 4) - ain_volts(board->model, 0);

	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++) {
		struct thresholds *const threshold = &board->state->analog.threshold[kind];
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
